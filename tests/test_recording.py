"""The session's XDF file: its bytes, and what is left of it after a crash."""

import errno
import os
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hilbci
from hilbci.core.errors import HilbciError
from hilbci.core.signal import Chunk, SignalInfo
from hilbci.recording import xdf
from hilbci.recording.folder import check_subject, create_folder
from hilbci.recording.recorder import Recorder
from support import simulate

EEG = np.random.default_rng(0).normal(size=(100, 2)).astype(np.float32)
INFO = SignalInfo("test", 10.0, ("<C3>", "é&"))


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    path = tmp_path_factory.mktemp("xdf") / "session.xdf"
    recorder = Recorder(path, INFO, datetime.now())
    for start in range(0, 100, 10):
        recorder.add_chunk(Chunk(EEG[start : start + 10], np.arange(start, start + 10) / 10, 0.0))
        recorder.mark("769", start / 10, start)
        recorder.commit_if_due(start / 10 + 1)
    recorder.close()
    return path.read_bytes()


def read(raw):
    Path("copy.xdf").write_bytes(raw)
    return hilbci.read_recording("copy.xdf")


def test_a_marker_has_the_bytes_of_the_specification():
    expected = "01 16 03 00 02 00 00 00 01 01 08 7B 14 AE 47 E1 7A 84 3F 01 03 37 36 39"
    assert xdf.string_samples(2, [0.01], ["769"]) == bytes.fromhex(expected)


def test_what_is_written_is_read(written):
    recording = read(written)
    assert np.array_equal(recording.eeg, EEG)
    assert (recording.ch_names, recording.sfreq, recording.warnings) == (INFO.ch_names, 10, ())
    assert [event.sample for event in recording.events] == list(range(0, 100, 10))


@pytest.mark.parametrize("tail", [b"", bytes(4096)], ids=["cut", "zero-filled"])
def test_a_file_cut_at_any_byte_holds_right_values(written, tail):
    first = written.index(xdf.BOUNDARY) + len(xdf.BOUNDARY)
    for size in range(first, written.rindex(xdf.BOUNDARY) + len(xdf.BOUNDARY) + 1):
        recording = read(written[:size] + tail)
        batches = written[:size].count(xdf.BOUNDARY) - 1
        assert np.array_equal(recording.eeg, EEG[: 10 * batches])
        assert [event.name for event in recording.events] == ["769"] * batches
        assert "never closed" in recording.warnings[0]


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
    Path("session.xdf").write_text("precious")
    with pytest.raises(FileExistsError):
        Recorder(Path("session.xdf"), INFO, now)


@pytest.mark.parametrize("subject", ["P01", "ผู้ป่วย1", "환자-2", "a_b"])
def test_a_pseudonym_may_be_in_any_script(tmp_path, subject):
    check_subject(subject)
    assert create_folder(tmp_path, subject, "../x", datetime.now()).parent == tmp_path / subject


def test_a_full_disk_ends_the_session_and_keeps_what_was_written(tmp_path, monkeypatch):
    def sync_until_full(descriptor):
        if os.fstat(descriptor).st_size > 200_000:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", sync_until_full)
    session = simulate(tmp_path)
    assert session.outcome.status == "fault"
    assert "No space left" in session.outcome.reason
    assert len(session.stored.file.load().eeg) > 2000
