"""A disk that fills or hangs, and a file that another program has locked."""

import errno
import os
import sys
import threading
from contextlib import suppress
from pathlib import Path

import pytest

import hilbci
from hilbci.core.errors import FaultError
from hilbci.recording.appender import Appender
from support.environment import needs_posix
from support.hardware import eventually
from support.processes import finish
from support.sessions import FAST, simulate, trial_rows


@needs_posix
@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on the size of files")
def test_a_disk_that_fills_in_the_middle_of_a_write(spawn):
    cap = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (400_000, 400_000))"
    code, result = finish(
        spawn("paradigm", "rehab_hand", "--device", "simulated", *FAST, "--json", prepare=cap)
    )
    assert (code, result["status"], "Free some space" in result["reason"]) == (3, "fault", True)
    assert len(hilbci.read_recording(result["session"]).eeg) > 4000


def test_a_disk_that_hangs_is_a_fault(monkeypatch):
    released = threading.Event()
    monkeypatch.setattr(os, "fsync", lambda descriptor: released.wait())
    monkeypatch.setattr("hilbci.recording.appender._DEADLINE", 0.05)
    file = Appender(Path("a"))
    with pytest.raises(FaultError, match="does not answer"):
        eventually(lambda: file.append(b"x"))
    released.set()
    with suppress(FaultError):
        file.close()


def test_a_locked_trial_table_does_not_end_the_visit(tmp_path, monkeypatch):
    attempts, append = [], hilbci.session.log.trials.append_row

    def locked_at_first(path, row):
        attempts.append(row)
        if len(attempts) < 4:
            raise PermissionError
        append(path, row)

    monkeypatch.setattr("hilbci.session.log.trials.append_row", locked_at_first)
    session = simulate(tmp_path, "calibration.trials=6", "feedback.trials=0")
    assert [row["trial"] for row in trial_rows(session.folder)] == list("123456")
    assert (session.outcome.status, "is locked" in session.outcome.warnings[0]) == (
        "completed",
        True,
    )


def test_a_full_disk_ends_the_session_and_keeps_what_was_written(tmp_path, monkeypatch):
    def sync_until_full(descriptor):
        if os.fstat(descriptor).st_size > 200_000:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", sync_until_full)
    session = simulate(tmp_path)
    assert session.outcome.status == "fault"
    assert "No space left" in session.outcome.reason
    assert len(session.stored.file.load().eeg) > 2000
