"""Other programs' LSL marker streams, also those that start later."""

import threading
import time
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from hilbci.core.errors import HilbciError
from hilbci.core.markers import MarkerNamer, is_marker_type
from hilbci.core.signal import OutsideMarker
from hilbci.devices.live import LinkLostError
from hilbci.devices.lsl.connection import LslConnection
from hilbci.transport.liblsl import OWN_SOURCES, load_pylsl

_POLL_SECONDS = 0.02
_CLOSE_SECONDS = 1.0
_JOIN_SECONDS = 3.0


class MarkerListener:
    """Collects markers from LSL streams on a thread of its own, until `take` fetches them."""

    def __init__(self, wanted: Sequence[str]) -> None:
        """`wanted` holds names or source ids, or `*` for every marker stream."""
        self._wanted = wanted
        self._pylsl = load_pylsl()
        self._resolver: Any = self._pylsl.ContinuousResolver() if wanted else None
        self._connections: dict[str, LslConnection | None] = {}
        self._namers: dict[str, MarkerNamer] = {}
        self._has_joined_all = threading.Event()
        self._heard: deque[tuple[str, str, float]] = deque()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._listen, name="markers", daemon=True)
        if wanted:
            self._thread.start()

    def wait_until_joined(self) -> None:
        """Return once every stream in sight has been joined, or after three seconds."""
        if self._wanted:
            self._has_joined_all.clear()
            self._has_joined_all.wait(_JOIN_SECONDS)

    def forget_heard(self) -> None:
        """Drop the markers that have come so far, since they precede the recording."""
        self._heard.clear()

    def take(self, origin: float) -> tuple[OutsideMarker, ...]:
        """Return the markers heard since the last call, with times on the session's clock.

        `origin` is what `time.perf_counter` read when that clock read 0.
        """
        markers = []
        for _ in range(len(self._heard)):
            stream, name, at = self._heard.popleft()
            markers.append(OutsideMarker(stream, name, at - origin))
        return tuple(markers)

    def close(self) -> None:
        """End the thread, waiting a second at most."""
        self._closing.set()
        if self._thread.is_alive():
            self._thread.join(_CLOSE_SECONDS)
        self._resolver = None

    def _listen(self) -> None:
        resolver: Any = self._resolver
        while not self._closing.wait(_POLL_SECONDS):
            for stream in resolver.results():
                if stream.uid() not in self._connections:
                    self._connections[stream.uid()] = self._join(stream)
            for connection in filter(None, list(self._connections.values())):
                self._pull(connection)
            if all(stream.uid() in self._connections for stream in resolver.results()):
                self._has_joined_all.set()
        self._connections.clear()

    def _is_wanted(self, stream: Any) -> bool:
        if stream.name() in self._wanted or stream.source_id() in self._wanted:
            return True
        is_text = stream.channel_format() == self._pylsl.cf_string
        has_markers = is_marker_type(stream.type()) or (is_text and stream.nominal_srate() == 0)
        return (
            "*" in self._wanted and has_markers and not stream.source_id().startswith(OWN_SOURCES)
        )

    def _join(self, stream: Any) -> LslConnection | None:
        if self._is_wanted(stream):
            with suppress(LinkLostError, HilbciError):
                connection = LslConnection(stream, open_at_once=True)
                self._namers[connection.uid] = MarkerNamer(connection.sfreq)
                return connection
        return None

    def _pull(self, connection: LslConnection) -> None:
        try:
            rows, stamps = connection.pull(0.0)
        except LinkLostError:
            del self._connections[connection.uid]
        except UnicodeDecodeError:
            self._heard.append((connection.name, "(not UTF-8)", time.perf_counter()))
        else:
            namer = self._namers[connection.uid]
            for row, at in zip(rows, stamps.tolist(), strict=True):
                if name := namer.name(row, at):
                    self._heard.append((connection.name, name, at))
