"""A researcher's code runs outside the session's process, so it cannot delay a stop."""

import os
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import hilbci
from hilbci.analysis.replay import replay
from hilbci.core.scene import Action
from hilbci.recording.stored import read_session
from support import own_decoders
from support.environment import ROOT, needs_posix
from support.hardware import eventually, machine
from support.processes import finish
from support.sessions import NO_WAITS, Therapist, heading, sets, simulate, stored_entries

SHORT = ("device.skill=1", "device.channels=C3,Cz,C4", "side=left", "watch.calibration=0")
SHORT += ("calibration.trials=14", *NO_WAITS)

SCRIPT = """
import pickle
import hilbci
from support.own_decoders import stall

class Mine:
    def fit(self, X, y):
        pickle.dumps(self)
        stall()

    def predict(self, X):
        pass

print("begun", flush=True)
hilbci.run_session("rehab_hand", "simulated", decoder=lambda: Mine(), headless=True)
"""


@pytest.fixture(autouse=True)
def importable(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT / "tests"), prepend=os.pathsep)


@needs_posix
def test_the_trigger_goes_low_while_the_decoder_is_stalled_in_c(spawn, plug, visit):
    decoder = "support.own_decoders:obedient"
    hilbci.train(visit.folder, length=0.8, decoder=decoder, channels="C3,C4").save("m.json")
    Path("processes").unlink()
    box = machine("trigger")
    session = spawn(
        *("paradigm", "rehab_hand", "--device", "simulated", "--seed", 2, "--model", "m.json"),
        *("--decoder", decoder, "--actuator", "trigger", "--arm"),
        *("--headless", "--no-report", "--json"),
        *sets(*NO_WAITS, "device.skill=1", f"trigger.port={plug(box)}", "trigger.longest_on=10"),
        *sets("safety.watchdog=1"),
    )
    eventually(lambda: box.level, seconds=120)
    Path("stall").touch()
    eventually(Path("stalled").exists)
    eventually(lambda: not box.level)
    _, outcome = finish(session)
    stored = read_session(Path(outcome["session"]))
    # The watchdog's stop, which did not wait until the decoder was given up.
    assert "hung" in stored_entries(stored, "supervisor")[-1]["reason"]
    assert stored_entries(stored, "decoder_failed")
    assert str(session.pid) not in Path("processes").read_text("utf-8").split()


def test_after_a_crash_a_later_model_works_and_no_fit_ran_in_the_session(tmp_path):
    therapist = Therapist(
        (lambda scene: True, Path("crash").touch),
        (heading("Paused"), Action.RETRAIN),
        (lambda scene: len(list(tmp_path.rglob("model*.json"))) == 2, Action.TOGGLE_PAUSE),
    )
    settings = (*SHORT, "feedback.trials=8", "runs.trials=4", "runs.break_duration=1")
    session = simulate(tmp_path, *settings, decoder=own_decoders.obedient, therapist=therapist)
    assert "crashed, with the exit status 7" in stored_entries(session.stored, "fault")[0]["cause"]
    assert session.outcome.status == "completed"
    (failure,) = stored_entries(session.stored, "decoder_failed")
    assert stored_entries(session.stored, "command")[-1]["sample"] > failure["sample"]
    assert stored_entries(session.stored, "learning")
    assert str(os.getpid()) not in Path("processes").read_text("utf-8").split()
    assert replay(session.folder, None, own_decoders.obedient).mismatches == 0


@needs_posix
def test_a_script_s_lambda_that_is_stalled_in_c_ends_with_a_killed_session():
    Path("script.py").write_text(SCRIPT, "utf-8")
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "script.py"], text=True, **pipes) as script:
        try:
            eventually(Path("stalled").exists, seconds=60)
        finally:
            script.kill()
        # The pipes close only once every process that has them is gone.
        assert script.communicate(timeout=30) == ("begun\n", "")


def test_what_a_program_has_set_in_the_function_s_module_holds(tmp_path, monkeypatch):
    monkeypatch.setattr(own_decoders, "SETTING", "changed")
    with pytest.raises(hilbci.HilbciError, match="returned 'changed'"):
        simulate(tmp_path, *SHORT, decoder=own_decoders.tells_its_setting)


def test_one_that_cannot_be_sent_works_here_with_a_warning(tmp_path):
    lock = threading.Lock()

    def make():
        with lock:
            return own_decoders.make()

    session = simulate(tmp_path, *SHORT, "feedback.trials=1", decoder=make)
    assert session.outcome.trials_moved == 1
    assert "CAN DELAY EVERY STOP" in " ".join(session.outcome.warnings)
