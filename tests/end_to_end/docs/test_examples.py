"""The scripts in examples/ run."""

import re
import runpy
import sys

import pytest

from support.environment import ROOT

EXAMPLES = ROOT / "examples"
PRINTED = {
    "run_a_session": r"completed.*moved in [34] of 4",
    "read_tables": r"left +[01]\.\d+.*windows were clean",
    "train_and_stream": r"accuracy (0\.9|1\.0).*'left': \d+",
    "compare_decoders": r"auto: (0\.9|1\.0).*tangent space: (0\.9|1\.0)",
    "cross_validate_epochs": r"Accuracy: (0\.9|1\.0)",
    "score_with_moabb": r"hilbci auto +0\.[3-6].*pyRiemann +0\.[3-6]",
}


# MOABB and the libraries under it warn of their own affairs.
@pytest.mark.filterwarnings("ignore:::moabb", "ignore:::mne", "ignore:::pyriemann")
@pytest.mark.parametrize("name", sorted({file.stem for file in EXAMPLES.glob("*.py")} - {"mine"}))
def test_an_example_runs(name, visit, monkeypatch, capsys, tmp_path):
    monkeypatch.setenv("_MNE_FAKE_HOME_DIR", str(tmp_path))
    monkeypatch.setenv("MNE_DATA", str(tmp_path))
    monkeypatch.syspath_prepend(EXAMPLES)
    monkeypatch.delitem(sys.modules, "mine", raising=False)
    monkeypatch.setattr(sys, "argv", [name, str(visit.folder)])
    runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")
    assert re.search(PRINTED[name], capsys.readouterr().out, re.DOTALL)
