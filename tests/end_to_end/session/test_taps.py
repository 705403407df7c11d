"""A tap on an electrode shows in the terminal, the console and a session's signal check."""

import base64

import numpy as np

from hilbci.cli.quality_view import quality_lines
from hilbci.core.channels import TAPPED
from hilbci.core.scene import Action
from hilbci.core.signal import SignalInfo
from hilbci.session.request import RecordingRequest
from hilbci.tools.check import check
from support.environment import require_qt
from support.outside_stream import SFREQ, noise, streaming
from support.sessions import Therapist, run
from support.taps import TAP

LABELS = ("6", "7", "15", "16", "17", "25")  # F3 Fz C3 Cz C4 Pz
PATIENT = "device.block_interval=1"


class Finger:
    """Taps one column twice a second, for as long as `column` is set."""

    def __init__(self):
        self.column = None
        self._background = noise(len(LABELS))
        self._taps = np.pad(TAP, (0, SFREQ // 2 - len(TAP)))

    def read(self, first, count):
        eeg = self._background(first, count)
        if (column := self.column) is not None:
            eeg[:, column] += self._taps.take(range(first, first + count), mode="wrap")
        return eeg


def test_the_terminal_marks_a_tapped_electrode_beside_its_number():
    finger = Finger()

    def show(found):
        finger.column = 2 if found.channels else None
        return not (found.tapped and found.channels)

    source = RecordingRequest(device="gnautilus_32", seed=1, overrides={"device.block_interval": 1})
    with streaming(LABELS, finger.read):
        found = check(source, 60, show)
    assert found.tapped == "C3"
    assert [line.split()[:4] for line in quality_lines(found) if line.startswith(">")] == [
        [">", "15", "C3", TAPPED]
    ]


def test_the_console_marks_a_tap_on_the_head():
    require_qt()
    from PySide6.QtWidgets import QApplication

    from hilbci.console.monitor import Monitor

    application = QApplication.instance() or QApplication(["test", "-platform", "offscreen"])
    monitor = Monitor()
    cap = {"ch_names": ["C3", "Cz", "C4"], "ch_numbers": [15, 16, 17]}
    monitor.begin({"sfreq": SFREQ, "rails": SignalInfo.rails, **cap})
    eeg = noise(3)(0, 2 * SFREQ).astype(np.float32)
    eeg[-len(TAP) :, 2] += TAP
    for block in np.split(eeg, 20):
        monitor.add_signal({"eeg": base64.b64encode(block.tobytes())})
    application.processEvents()
    labels = [label.toPlainText() for label in monitor.head.labels.values()]
    assert labels == ["C3", "Cz", "17: C4\ntapped"]


def test_the_session_s_check_marks_a_tap_and_waits_for_the_next(tmp_path):
    finger = Finger()
    therapist = Therapist(
        (lambda scene: scene.channels, lambda: setattr(finger, "column", 4)),
        (lambda scene: scene.channels.get("17: C4") == TAPPED, lambda: None),
        (lambda scene: "while electrodes are tapped" in " ".join(therapist.told), Action.STOP),
    )
    with streaming(LABELS, finger.read):
        run(tmp_path, "gnautilus_32", PATIENT, "safety.watchdog=2", therapist=therapist)
    shown = therapist.scenes[-1].channels
    assert list(shown) == ["6: F3", "7: Fz", "15: C3", "16: Cz", "17: C4", "25: Pz"]
