"""The manual's commands and its Python example run."""

import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

from hilbci.actuators.places import keep_place
from support.environment import PAGES, ROOT
from support.gdf import gdf_bytes
from support.hardware import machine
from support.sessions import sets, trial_rows

TESTED_APART = ("console", "plugins", "your-decoder", "your-device")
COMMANDS = [
    (page.stem, line)
    for page in PAGES
    for block in re.findall(r"```sh\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
    for line in block.splitlines()
    if line.startswith("hilbci ") and page.stem not in TESTED_APART
]
QUICK = ("--headless", "--speed", "max", "--no-report", *sets("feedback.trials=1"))
CALIBRATION = {"eye_state": 4, "ssvep": 15, "arm_hybrid": 15, "arm_mi": 12, "choose_flicker": 15}
CALIBRATION |= dict.fromkeys(("speller", "yes_no_flash", "arm_tasks", "oddball"), 3)


def lay_out_files(line, visit, request):
    """Stand-ins for the files that the manual supposes the reader to have."""
    Path("feet.toml").write_text(
        re.findall(
            r"```toml\n(.*?)```", (ROOT / "docs/writing-paradigms.md").read_text("utf-8"), re.DOTALL
        )[0],
        "utf-8",
    )
    lay_out_competition(line)
    if "recordings/P0" in line or "recordings --csv" in line:
        shutil.copytree(visit.folder, "recordings/P01/FOLDER")
    for subject in ("P02", "P03") if "P02" in line else ():
        request.getfixturevalue("cli")(
            "paradigm",
            "rehab_hand",
            "--device",
            "simulated",
            "--subject",
            subject,
            *QUICK,
            *sets("calibration.trials=6"),
        )
    for place in re.findall(r"(?:pick|put)_(a|b)", line) or "ab" * ("arm_tasks" in line):
        keep_place(Path("recordings"), "dobot", place, (225, 0, 55))
    for run in re.findall(r"flashes(\d)\.edf", line):
        file = request.getfixturevalue("data") / f"evoked/speller/run{run}.edf"
        shutil.copyfile(file, f"flashes{run}.edf")
    if "--prior" in line:
        shutil.copy(visit.folder / "model.json", "clinic.json")
    if re.search(r"(run\d|R\d\d|\*)\.edf --events|raw\.fif --", line):
        data = request.getfixturevalue("data")
        Path("study/A").mkdir(parents=True)
        for run, names in (
            ("04", ["run1.edf", "S001R04.edf", "study/A/1.edf"]),
            ("08", ["run2.edf", "S001R08.edf", "study/A/2.edf"]),
            ("12", ["S001R12.edf"]),
        ):
            for name in names:
                shutil.copyfile(data / f"physionet/S001/S001R{run}.edf", Path(name))
        for file in (data / "ssvep/subject03").glob("session1*"):
            shutil.copyfile(file, Path(file.name))


def lay_out_competition(line):
    for seed, name in enumerate(re.findall(r"B01\w+\.gdf", line)):
        counts = np.random.default_rng(seed).integers(-200, 200, (12_000, 4)).astype("<i2")
        cues = [(1000 + 1800 * trial, 769 + trial % 2) for trial in range(6)]
        Path(name).write_bytes(gdf_bytes(counts, ["C3", "Cz", "C4", "EOG:ch01"], 250, cues))


def expanded(word):
    return sorted(Path().glob(word)) if "*" in str(word) else [word]


def without_hardware(words, request):
    """The simulated person wears the cap, an emulator is on the port, and a visit is short."""
    line = shlex.join(words)
    if {"arm_scan", "arm_tasks"} & set(words) and "dobot" in words:
        return [*words[1:], "--describe"]  # in real time, its calibration alone takes minutes
    if re.search(r"socket://|COM5", line):
        line = re.sub(r"socket://\S+|COM5", request.getfixturevalue("plug")(machine("dobot")), line)
        line += " --set dobot.reply_timeout=2 --set safety.watchdog=2"
    elif words[1] == "emulate":
        line += " --port 0 --seconds 0.1" if "--port" in words else ""
    elif words[1:4] == ["check", "--device", "esp32"]:
        line += (
            " --seconds 1 --set "
            f"device.port={request.getfixturevalue('emulate')(name='esp32').port}"
        )
    elif "--latency" in words:
        return ["doctor"]
    words = shlex.split(
        re.sub("--device (gnautilus|esp32)", "--device simulated", line)
        if words[1] == "paradigm"
        else line
    )
    if words[1] == "evaluate":
        words += ["--jobs", "1"]
    if "dobot" in words and words[1] == "paradigm":
        words += ["--headless", "--no-report", "--model", request.getfixturevalue("visit").folder]
        words += sets("feedback.trials=1", "feedback.intro_duration=0", "signal.check_duration=1")
    elif words[1] == "paradigm" and "--speed" not in words and "--describe" not in words:
        words += [
            *QUICK,
            *sets(f"calibration.trials={CALIBRATION.get(words[2], 9)}", "self_paced.duration=5"),
            *sets("call.duration=60", *["feedback.trials=0"] * (words[2] == "oddball")),
        ]
    elif words[1] == "paradigm" and "--speed" in words:
        words.append("--no-report")
    return [found for word in words[1:] for found in expanded(word)]


@pytest.mark.parametrize(
    ("page", "line"), COMMANDS, ids=[f"{page}-{n}" for n, (page, _) in enumerate(COMMANDS)]
)
def test_a_command_of_the_manual_runs(cli, visit, request, page, line):
    lay_out_files(line, visit, request)
    result = cli(*without_hardware(shlex.split(line), request))
    assert result.code == 0, result.err


def test_the_python_page_s_examples_run(visit, capsys):
    shutil.copytree(visit.folder, "recordings/P01/FOLDER")
    page = (ROOT / "docs/python.md").read_text("utf-8")
    names = {}
    exec("".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
    assert "(30, 3, 751)" in capsys.readouterr().out
    assert list(names["trials"].stage) == ["calibration"] * 12 + ["feedback"] * 2
    assert list(names["trials"].columns) == list(trial_rows(names["result"].folder)[0])
    clean = names["decisions"].query("quality == 'clean'")
    assert np.allclose(clean[["p_rest", "p_left", "p_right"]].sum(axis=1), 1)
    assert names["score"].accuracy > names["score"].chance_limit
    assert (names["decision"].sample, names["decision"].quality) == (500, "clean")
