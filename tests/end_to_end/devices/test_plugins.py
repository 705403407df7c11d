"""A plugin that is broken gets one message, which names it."""

import time
from pathlib import Path

import numpy as np
import pytest

import hilbci
from hilbci.testing import check_actuator, check_device

HEAD = "import hilbci, numpy, time\nclass Plugin(hilbci.Device):\n"
WHOLE = f"{HEAD}    sfreq = 100\n    ch_names = ['C3', 'C4']\n    def read(self):\n        "


@pytest.fixture
def install(monkeypatch, request):
    def lay_out(group, source):
        module = f"plugin_{abs(hash(request.node.name))}"
        Path(f"{module}.py").write_text(source, "utf-8")
        Path("theirs-1.dist-info").mkdir()
        Path("theirs-1.dist-info/METADATA").write_text("Name: theirs\nVersion: 1\n", "utf-8")
        points = f"[hilbci.{group}]\ntheirs = {module}:Plugin\n"
        Path("theirs-1.dist-info/entry_points.txt").write_text(points, "utf-8")
        monkeypatch.syspath_prepend(Path.cwd())

    return lay_out


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("class Plugin: pass", "not a subclass of hilbci.Device"),
        ("1 / 0", "ZeroDivisionError"),
        (f"{HEAD}    pass", "lacks read()"),
        (WHOLE.replace("sfreq", "rate") + "pass", "lacks sfreq"),
        (WHOLE.replace("'C4'", "'C3'") + "pass", "lacks ch_names"),
        (f"{WHOLE}pass\n    schema = dict", "subclass of DeviceSettings"),
        (f"{WHOLE}pass\n    def __init__(self): pass", "TypeError"),
    ],
)
def test_a_device_that_cannot_work_is_refused(install, refusal, source, words):
    install("devices", source)
    message = refusal("record", "--device", "theirs", "--seconds", 1)
    assert ("'theirs'" in message, words in message) == (True, True)


@pytest.mark.parametrize(
    ("body", "words"),
    [("return numpy.ones((2, 9))", "samples x 2 channels"), ("return 1 / 0", "while reading")],
)
def test_a_device_that_reads_badly_ends_the_recording_by_name(install, cli, body, words):
    install("devices", WHOLE + body)
    result = cli("record", "--device", "theirs", "--seconds", 1, "--no-report")
    assert (result.code, words in result.json["reason"]) == (3, True)


def test_a_device_that_hangs_counts_as_silent(install, cli):
    install("devices", f"{WHOLE}time.sleep(2.5)")
    advice = cli("check", "--device", "theirs", "--seconds", 2).json["advice"]
    assert any("does not return from read()" in line for line in advice)


def test_an_actuator_that_lacks_a_method_is_refused(install, refusal):
    install("actuators", "import hilbci\nclass Plugin(hilbci.Actuator): pass")
    assert "'theirs' lacks send() and stop()" in refusal("actuate", "theirs", "up")


def test_the_contract_names_the_rule_that_is_broken():
    class InVolts(hilbci.Device):
        sfreq = 100
        ch_names = ("C3",)

        def read(self):
            time.sleep(0.01)
            return np.random.default_rng().normal(0, 1e-5, (1, 1))

    class TooFast(hilbci.Actuator):
        limits = {"x": hilbci.Limits(0, 9, 1, 1)}  # noqa: RUF012
        send = stop = lambda *_: None

        def plan(self, intent, state):
            return hilbci.Command(intent, {"x": 1}, speed=5)

        def poll(self):
            return hilbci.ActuatorState({"x": 0})

    with pytest.raises(AssertionError, match="must be in microvolts"):
        check_device(InVolts, block_interval=1)
    with pytest.raises(AssertionError, match="too fast for x"):
        check_actuator(TooFast)
