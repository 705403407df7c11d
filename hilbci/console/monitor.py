"""Turns a session's messages into the live pictures."""

import base64
from collections.abc import Mapping
from typing import Any

import numpy as np

from hilbci.console.plots import EvidencePlot, HeadMap, MusclePlot, SpectraPlot, Traces
from hilbci.console.source_map import SourceMap
from hilbci.core.channels import numbered_name
from hilbci.core.signal import SignalInfo
from hilbci.session.quality.electrodes import RecentSignal
from hilbci.session.quality.taps import TapDetector

_SHOWN_SECONDS = 8
_SETTLING_SECONDS = 2


class Monitor:
    """Keeps the last seconds of signal and decisions, and the plots that show them."""

    def __init__(self) -> None:
        self.traces = Traces()
        self.spectra = SpectraPlot()
        self.evidence = EvidencePlot()
        self.head = HeadMap()
        self.source = SourceMap()
        self.muscles = MusclePlot()
        self._info = SignalInfo("", 1.0, ())
        self._eeg = np.empty((0, 0), np.float32)
        self._stale = False

    def begin(self, message: Mapping[str, Any]) -> None:
        """Start afresh for the device that a "connected" message describes."""
        info = SignalInfo(
            "",
            message["sfreq"],
            tuple(message["ch_names"]),
            rails=tuple(message["rails"]),
            ch_numbers=tuple(message.get("ch_numbers", ())),
        )
        self._info = info
        self._eeg = np.empty((0, len(info.ch_names)), np.float32)
        self._recent = RecentSignal(info, calibrated=False)
        self._taps = TapDetector(info)
        self.spectra.begin(info.ch_names)
        self.head.begin(info.numbers_by_name)
        self.source.show_source({}, ())
        self.evidence.begin()
        self.muscles.begin()

    def clear(self) -> None:
        """Show nothing, as before any device has answered."""
        self.traces.clear()
        self.traces.curves = []
        self.traces.getAxis("left").setTicks([[]])
        self.spectra.begin(())
        self.head.begin({})
        self.head.draw({}, None, {})
        self.source.show_source({}, ())
        self.evidence.begin()
        self.muscles.begin()
        self._stale = False

    def add_signal(self, message: Mapping[str, Any]) -> None:
        """Take a "signal" message, which holds samples x channels of float32, in base64."""
        values = np.frombuffer(base64.b64decode(message["eeg"]), np.float32)
        eeg = values.reshape(-1, len(self._info.ch_names))
        kept = round((_SHOWN_SECONDS + _SETTLING_SECONDS) * self._info.sfreq)
        self._eeg = np.vstack([self._eeg, eeg])[-kept:]
        self._stale = True
        tapped_before = self._taps.tapped
        self._taps.add(eeg)
        if self._recent.add(eeg) or self._taps.tapped != tapped_before:
            self.head.draw(self._recent.channels, self._taps.tapped, message.get("impedances", {}))

    def add_decisions(self, message: Mapping[str, Any]) -> None:
        self.evidence.add(
            [(sample / self._info.sfreq, chances) for sample, chances in message["rows"]]
        )

    def draw(self) -> None:
        """Redraw the plots if any signal has come since the last call."""
        if not self._stale:
            return
        self._stale = False
        sfreq = self._info.sfreq
        skip = max(0, len(self._eeg) - round(_SHOWN_SECONDS * sfreq))
        rows = [numbered_name(name, number) for name, number in self._info.numbers_by_name.items()]
        self.traces.draw(self._eeg, rows, sfreq, (skip - len(self._eeg)) / sfreq, skip)
        self.spectra.draw(self._eeg[-round(4 * sfreq) :], sfreq)
        self.evidence.draw()
