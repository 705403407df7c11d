"""The manual's plugin, installed and run."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

from support.environment import ROOT
from support.processes import finish
from support.sessions import sets


def test_the_documented_plugin_installs_and_runs(spawn, monkeypatch, visit):
    page = (ROOT / "docs/plugins.md").read_text()
    (project, driver, by_hand, in_session) = re.findall(r"```\w+\n(.*?)```", page, re.DOTALL)
    Path("lift").mkdir()
    Path("lift/pyproject.toml").write_text(project)
    Path("lift/hilbci_lift.py").write_text(driver)
    install = (
        "-m pip install --quiet --no-index --no-deps --no-build-isolation --target site ./lift"
    )
    subprocess.run([sys.executable, *install.split()], check=True)
    monkeypatch.setenv("PYTHONPATH", str(Path("site").resolve()))
    patient = ("--json", *sets("safety.watchdog=2"))

    result = finish(spawn(*shlex.split(by_hand)[1:], *patient))[1]
    assert (result["commands"], result["refused"]) == (3, 1)
    assert Path("lift.txt").read_text() == "go to 10\ngo to 20\ngo to 10\nstop\n"
    short = sets("feedback.trials=2", "feedback.intro_duration=0", "device.skill=1")
    session = spawn(
        *shlex.split(in_session)[1:],
        *patient,
        *short,
        "--headless",
        "--seed",
        1,
        "--model",
        visit.folder,
    )
    assert finish(session)[1]["commands"] > 0
