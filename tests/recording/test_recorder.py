"""The session's XDF file: its bytes, and what is left of it after a crash."""

from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hilbci.core.errors import HilbciError
from hilbci.recording import xdf
from hilbci.recording.folder import check_subject, create_folder
from hilbci.recording.recorder import Recorder
from support.small_xdf import EEG, INFO, read


def test_a_marker_has_the_bytes_of_the_specification():
    expected = "01 16 03 00 02 00 00 00 01 01 08 7B 14 AE 47 E1 7A 84 3F 01 03 37 36 39"
    assert xdf.string_samples(2, [0.01], ["769"]) == bytes.fromhex(expected)


def test_what_is_written_is_read(written):
    recording = read(written)
    assert np.array_equal(recording.eeg, EEG)
    assert (recording.ch_names, recording.sfreq, recording.warnings) == (INFO.ch_names, 10, ())
    assert [event.sample for event in recording.events] == list(range(0, 100, 10))


@given(st.data())
def test_a_damaged_file_is_read_or_refused_by_name(written, draws):
    at = draws.draw(st.integers(0, len(written)))
    damage = draws.draw(st.binary(min_size=1, max_size=8))
    try:
        recording = read(written[:at] + damage + written[at + len(damage) :])
    except HilbciError as error:
        message = str(error)
        assert "copy.xdf" in message
    else:
        assert len(recording.eeg) == 100 or recording.warnings


def test_a_later_format_is_refused(written):
    with pytest.raises(HilbciError, match="Upgrade hilbci"):
        read(written.replace(b"<hilbci_format>1<", b"<hilbci_format>9<"))


def test_a_recording_is_never_overwritten(tmp_path):
    now = datetime.now()
    assert len({create_folder(tmp_path, "P01", "rehab_hand", now) for _ in range(3)}) == 3
    Path("session.xdf").write_text("precious", "utf-8")
    with pytest.raises(FileExistsError):
        Recorder(Path("session.xdf"), INFO, now)


@pytest.mark.parametrize("subject", ["P01", "ผู้ป่วย1", "환자-2", "a_b"])
def test_a_pseudonym_may_be_in_any_script(tmp_path, subject):
    check_subject(subject)
    assert create_folder(tmp_path, subject, "../x", datetime.now()).parent == tmp_path / subject
