"""Other programs' LSL marker streams, also those that start later."""

import threading
import time
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from hilbci.core.errors import HilbciError
from hilbci.core.events import marker_text
from hilbci.core.signal import OutsideMarker
from hilbci.devices.live import LinkLostError
from hilbci.devices.lsl_connection import LslConnection
from hilbci.transport.liblsl import OWN_SOURCES, load_pylsl

_POLL_SECONDS = 0.02
_CLOSE_SECONDS = 1.0


class MarkerListener:
    """Collects markers from LSL streams on a thread of its own, until `take` fetches them."""

    def __init__(self, wanted: Sequence[str]) -> None:
        """`wanted` holds names or source ids, or `*` for every marker stream."""
        self._wanted = wanted
        self._pylsl = load_pylsl()
        self._resolver: Any = None
        if wanted:
            self._resolver = self._pylsl.ContinuousResolver()
        self._connections: dict[str, LslConnection | None] = {}
        self._heard: deque[tuple[str, str, float]] = deque()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._listen, name="markers", daemon=True)

    def start(self) -> None:
        """Start the thread, unless no stream is wanted."""
        if self._wanted:
            self._thread.start()

    def take(self, origin: float) -> tuple[OutsideMarker, ...]:
        """Return the markers heard since the last call, with times on the session's clock.

        `origin` is what `time.perf_counter` read when that clock read 0.
        """
        markers = []
        for _ in range(len(self._heard)):
            stream, name, at = self._heard.popleft()
            if name:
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
        self._connections.clear()

    def _is_wanted(self, stream: Any) -> bool:
        if stream.name() in self._wanted or stream.source_id() in self._wanted:
            return True
        is_text = stream.channel_format() == self._pylsl.cf_string
        has_markers = stream.nominal_srate() == 0 and (is_text or "marker" in stream.type().lower())
        return (
            "*" in self._wanted and has_markers and not stream.source_id().startswith(OWN_SOURCES)
        )

    def _join(self, stream: Any) -> LslConnection | None:
        if self._is_wanted(stream):
            with suppress(LinkLostError, HilbciError):
                connection = LslConnection(stream)
                connection.open()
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
            self._heard += [
                (connection.name, marker_text(row), at)
                for row, at in zip(rows, stamps.tolist(), strict=True)
            ]
