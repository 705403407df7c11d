"""A tap on an electrode marks its name and number in the signal check."""

import base64

import numpy as np
import pytest
from PySide6.QtWidgets import QApplication

from hilbci.cli.quality_view import quality_lines
from hilbci.console.monitor import Monitor
from hilbci.core.channels import TAPPED
from hilbci.core.scene import Action
from hilbci.core.signal import SignalInfo
from hilbci.devices.person import Person, PersonSettings
from hilbci.devices.profiles import load_profile
from hilbci.session.quality.taps import TapDetector
from hilbci.session.request import SignalRequest
from hilbci.tools.check import check
from outside_stream import SFREQ, noise, streaming
from support import Therapist, run

CAP_32 = load_profile("gnautilus_32").settings.channels
LABELS = ("6", "7", "15", "16", "17", "25")  # F3 Fz C3 Cz C4 Pz
TAP = 400 * np.exp(-np.arange(40) / 10) * np.sin(np.arange(40) / 2.5)
PATIENT = "device.block_interval=1"


def marks(names, eeg, block):
    """The marked electrode after each block."""
    detector = TapDetector(SignalInfo("", SFREQ, names))
    found = []
    for start in range(0, len(eeg), block):
        detector.add(eeg[start : start + block])
        found.append(detector.tapped)
    return found


@pytest.mark.parametrize("names", [("O1", "O2"), CAP_32], ids=len)
@pytest.mark.parametrize("scale", [1, 1e-6])
def test_each_electrode_is_marked_within_a_fifth_of_a_second(names, scale):
    eeg = Person(PersonSettings(), names, SFREQ, 1).read(SFREQ * (len(names) + 4))
    onsets = SFREQ * np.arange(1, len(names) + 1) + 10
    for column, onset in enumerate(onsets):
        eeg[onset : onset + len(TAP), column] += TAP
        # The cap passes some of the tap on to a neighbour.
        eeg[onset : onset + len(TAP), column - 1] += TAP / 4
    found = marks(names, (eeg - 150_000) * scale, block=10)
    assert tuple(found[onset // 10 + 4] for onset in onsets) == names
    assert found[-1] is None


def test_blinks_closed_eyes_and_bad_electrodes_are_no_taps():
    person = Person(PersonSettings(skill=1), CAP_32, SFREQ, 2)
    person.see("eyes_closed", 30 * SFREQ)
    eeg = person.read(60 * SFREQ)
    eeg[:, 5] = 0
    eeg[:, 6] = np.inf
    eeg[:, 7] += noise(1)(0, len(eeg))[:, 0] * 30
    assert set(marks(CAP_32, eeg, block=8)) == {None}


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

    source = SignalRequest(device="gnautilus_32", seed=1, overrides={"device.block_interval": 1})
    with streaming(LABELS, finger.read):
        found = check(source, 60, show)
    assert found.tapped == "C3"
    assert [line.split()[:4] for line in quality_lines(found) if line.startswith(">")] == [
        [">", "15", "C3", TAPPED]
    ]


def test_the_console_marks_a_tap_on_the_head():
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
