"""Turns a session's messages into the live pictures."""

import base64
from collections.abc import Mapping
from typing import Any

import numpy as np

from hilbci.console.plots import Evidence, HeadMap, Spectra, Traces
from hilbci.core.signal import SignalInfo
from hilbci.session.quality import RecentSignal

_SHOWN_SECONDS, _SETTLING_SECONDS = 8, 2


class Monitor:
    def __init__(self) -> None:
        self.traces = Traces()
        self.spectra = Spectra()
        self.evidence = Evidence()
        self.head = HeadMap()
        self._info = SignalInfo("", 1.0, ())
        self._eeg = np.empty((0, 0), np.float32)
        self._stale = False

    def begin(self, message: Mapping[str, Any]) -> None:
        self._info = info = SignalInfo(
            "", message["sfreq"], tuple(message["ch_names"]), rails=tuple(message["rails"])
        )
        self._eeg = np.empty((0, len(info.ch_names)), np.float32)
        self._recent = RecentSignal(info, calibrated=False)
        self.spectra.begin(info.ch_names)
        self.head.begin(info.ch_names)
        self.evidence.begin()

    def add_signal(self, message: Mapping[str, Any]) -> None:
        eeg = np.frombuffer(base64.b64decode(message["eeg"]), np.float32).reshape(
            -1, len(self._info.ch_names)
        )
        kept = round((_SHOWN_SECONDS + _SETTLING_SECONDS) * self._info.sfreq)
        self._eeg, self._stale = np.vstack([self._eeg, eeg])[-kept:], True
        if self._recent.add(eeg):
            self.head.draw(self._recent.channels)

    def add_decisions(self, message: Mapping[str, Any]) -> None:
        self.evidence.add(
            [(sample / self._info.sfreq, chances) for sample, chances in message["rows"]]
        )

    def draw(self) -> None:
        if not self._stale:
            return
        self._stale, sfreq = False, self._info.sfreq
        skip = max(0, len(self._eeg) - round(_SHOWN_SECONDS * sfreq))
        self.traces.draw(
            self._eeg, self._info.ch_names, sfreq, (skip - len(self._eeg)) / sfreq, skip
        )
        self.spectra.draw(self._eeg[-round(4 * sfreq) :], sfreq)
        self.evidence.draw()
