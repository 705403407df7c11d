"""The manual's own device, decoder and actuator, installed and run."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import hilbci
from support.environment import ROOT
from support.processes import finish
from support.sessions import NO_WAITS, sets


def blocks_of(page):
    return re.findall(r"```\w+\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.DOTALL)


def install(project, module, driver, monkeypatch):
    Path("plugin").mkdir()
    Path("plugin/pyproject.toml").write_text(project, "utf-8")
    Path("plugin", module).write_text(driver, "utf-8")
    pip = "-m pip install --quiet --no-index --no-deps --no-build-isolation --target site ./plugin"
    subprocess.run([sys.executable, *pip.split()], check=True)
    monkeypatch.setenv("PYTHONPATH", str(Path("site").resolve()))
    monkeypatch.syspath_prepend("site")


def test_the_documented_device_installs_and_records(cli, monkeypatch):
    project, driver, command, check = blocks_of("your-device.md")
    install(project, "hilbci_noise.py", driver, monkeypatch)
    result = cli(*shlex.split(command)[1:], "--no-report", *sets("device.block_interval=1")).json
    eeg = hilbci.read_recording(result["session"]).eeg
    assert (eeg.shape, eeg.std()) == ((500, 3), pytest.approx(20, rel=0.1))
    assert "noise" in cli("list").json["devices"]
    exec(check.replace("20)", "20, block_interval=1)"))


def test_the_documented_decoder_runs_the_graz_session(cli, data):
    source, commands = blocks_of("your-decoder.md")
    Path("mine.py").write_text(source, "utf-8")
    shutil.copyfile(data / "graz/sample.gdf", Path("sample.gdf"))
    live, replay, evaluate, train = (shlex.split(line)[1:] for line in commands.splitlines())
    session = cli(*live, "--no-report").json
    assert (session["status"], session["feedback_trials"]) == ("completed", 20)
    assert session["accuracy"] > session["chance_limit"]
    assert session["trials_moved"] > 0
    replayed = cli(replay[0], session["session"], *replay[2:]).json
    assert (replayed["mismatches"], replayed["decisions"] > 4000) == (0, True)
    conditions = cli(*evaluate, "--folds", 2, "--jobs", 1).json["conditions"]
    assert [each["accuracy"] > each["chance_limit"] for each in conditions] == [True, True]
    assert cli(*train).json["decoder"] == "mine:make"


def test_the_documented_actuator_installs_and_runs(spawn, monkeypatch, visit):
    project, driver, by_hand, in_session, check = blocks_of("plugins.md")
    install(project, "hilbci_lift.py", driver, monkeypatch)
    patient = ("--json", *sets("safety.watchdog=2"))

    result = finish(spawn(*shlex.split(by_hand)[1:], *patient))[1]
    assert (result["commands"], result["refused"]) == (3, 1)
    assert Path("lift.txt").read_text("utf-8") == "go to 10\ngo to 20\ngo to 10\nstop\n"
    short = sets(*NO_WAITS, "feedback.trials=2", "device.skill=1")
    session = spawn(
        *shlex.split(in_session)[1:],
        *patient,
        *short,
        "--headless",
        "--no-report",
        "--seed",
        1,
        "--model",
        visit.folder,
    )
    assert finish(session)[1]["commands"] > 0
    exec(check)
