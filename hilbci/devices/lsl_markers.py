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
    def __init__(self, wanted: Sequence[str]) -> None:
        """`wanted` holds names or source ids, or `*` for every marker stream."""
        self._wanted, self._pylsl = wanted, load_pylsl()
        self._resolver = self._pylsl.ContinuousResolver() if wanted else None
        self._links: dict[str, LslConnection | None] = {}
        self._heard: deque[tuple[str, str, float]] = deque()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._listen, name="markers", daemon=True)

    def start(self) -> None:
        if self._wanted:
            self._thread.start()

    def take(self, origin: float) -> tuple[OutsideMarker, ...]:
        heard = (self._heard.popleft() for _ in range(len(self._heard)))
        return tuple(OutsideMarker(stream, name, at - origin) for stream, name, at in heard if name)

    def close(self) -> None:
        self._closing.set()
        if self._thread.is_alive():
            self._thread.join(_CLOSE_SECONDS)
        self._resolver = None

    def _listen(self) -> None:
        resolver: Any = self._resolver
        while not self._closing.wait(_POLL_SECONDS):
            for stream in resolver.results():
                if stream.uid() not in self._links:
                    self._links[stream.uid()] = self._join(stream)
            for link in filter(None, list(self._links.values())):
                self._pull(link)
        self._links.clear()

    def _join(self, stream: Any) -> LslConnection | None:
        named = stream.name() in self._wanted or stream.source_id() in self._wanted
        text = stream.channel_format() == self._pylsl.cf_string
        markers = stream.nominal_srate() == 0 and (text or "marker" in stream.type().lower())
        if named or (
            "*" in self._wanted and markers and not stream.source_id().startswith(OWN_SOURCES)
        ):
            with suppress(LinkLostError, HilbciError):
                link = LslConnection(stream)
                link.open()
                return link
        return None

    def _pull(self, link: LslConnection) -> None:
        try:
            rows, stamps = link.pull(0.0)
        except LinkLostError:
            del self._links[link.uid]
        except UnicodeDecodeError:
            self._heard.append((link.name, "(not UTF-8)", time.perf_counter()))
        else:
            self._heard += [
                (link.name, marker_text(row), at)
                for row, at in zip(rows, stamps.tolist(), strict=True)
            ]
