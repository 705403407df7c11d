"""An arm's task goes step by step through the supervisor, which can end it anywhere."""

import math
from itertools import pairwise

import pytest

from hilbci.actuators.arm_sim import ArmSimSettings, SimulatedArm
from hilbci.actuators.places import keep_place, recall_places
from hilbci.actuators.supervisor import Supervisor
from hilbci.config.preferences import SafetySettings
from hilbci.core.clock import VirtualClock
from hilbci.core.decision import Intent
from hilbci.core.errors import HilbciError
from hilbci.recording import entries
from support.environment import ROOT


class Table:
    def __init__(self):
        self.clock = VirtualClock(math.inf)
        self.arm = SimulatedArm(ArmSimSettings(), self.clock)
        self.supervisor = Supervisor({"arm_sim": self.arm}, SafetySettings(), self.clock)
        self.supervisor.allow(self.arm.intents)
        self.supervisor.beat()

    def choose(self, task, seconds=90):
        self.supervisor.submit_answer(Intent(task, 1.0, self.clock.now()))
        self.wait(seconds)

    def wait(self, seconds):
        for _ in range(round(seconds / 0.1)):
            self.clock.wait_until(self.clock.now() + 0.1)
            self.supervisor.beat()
            self.supervisor.submit(None)

    def logged(self, kind):
        return [each for each in self.supervisor.entries if isinstance(each, kind)]


def test_a_block_is_carried_in_checked_steps_and_above_the_table():
    table = Table()
    table.choose("pick_a")
    assert table.arm.is_gripping
    table.choose("put_b")
    assert not table.arm.is_gripping
    assert [each.reason for each in table.logged(entries.TaskEnded)] == [None, None]
    commands = table.logged(entries.CommandSent)
    path = [tuple(each.targets.values()) for each in commands]
    assert max(math.dist(*pair) for pair in pairwise(path)) <= 15 + 1e-9
    assert min(b.at - a.at for a, b in pairwise(commands)) >= SafetySettings().refractory - 1e-6
    assert all(z >= 80 for _, y, z in path if abs(y) < 59)
    for place in table.arm.places.values():
        assert min(math.dist(place, each) for each in path) < 1e-6


@pytest.mark.parametrize("seconds", [0, 0.2, 2.5, 5.5, 9])
@pytest.mark.parametrize("ending", ["stop", "pause", "hold"])
def test_nothing_of_a_task_follows_its_end(ending, seconds):
    table = Table()
    supervisor = table.supervisor
    table.choose("pick_a", seconds)
    assert supervisor.has_task
    if ending == "stop":
        supervisor.stop("a test")
        supervisor.arm()
    elif ending == "pause":
        supervisor.halt("a test", everything=True)
    else:
        supervisor.allow(())
    sent, place = supervisor.commands, table.arm.poll().positions
    table.wait(20)
    assert supervisor.commands == sent
    assert table.arm.poll().positions == place


@pytest.mark.parametrize(
    ("first", "seconds", "second", "reason"),
    [
        ("pick_a", 3, "release", "busy"),
        ("pick_a", 90, "pick_b", "it holds something"),
    ],
)
def test_no_choice_drops_what_is_carried(first, seconds, second, reason):
    table = Table()
    table.choose(first, seconds)
    table.choose(second)
    assert table.logged(entries.Refused)[-1].reason.startswith(reason)
    assert table.arm.is_gripping


def test_a_place_outside_the_limits_is_refused_before_any_step():
    table = Table()
    table.arm.learn({"a": (225.0, 400.0, 40.0)})
    table.choose("pick_a")
    assert table.supervisor.commands == 0
    assert table.logged(entries.Refused)[-1].reason == "the place a is outside its limits"


def test_an_arm_that_does_not_move_is_not_asked_for_ever(monkeypatch):
    table = Table()
    monkeypatch.setattr(table.arm, "send", lambda command: None)
    table.choose("pick_a")
    assert table.supervisor.commands == 1
    assert table.logged(entries.TaskEnded)[-1].reason == "it does not follow its commands"


def test_places_are_kept_for_each_arm(tmp_path):
    keep_place(tmp_path, "arm_sim", "cup", (210.0, 5.0, 6.0))
    keep_place(tmp_path, "dobot", "plate", (220.0, 0.0, 9.0))
    arm = Table().arm
    recall_places({"arm_sim": arm}, tmp_path)
    assert arm.places["cup"] == (210.0, 5.0, 6.0)
    assert "plate" not in arm.places
    (tmp_path / "places.json").write_text('{"format": 1, "arms": {"arm_sim": {"a": [1, 2]}}}')
    with pytest.raises(HilbciError, match=r"places\.json"):
        recall_places({"arm_sim": arm}, tmp_path)


def test_the_first_format_of_places_opens():
    arm = Table().arm
    recall_places({"arm_sim": arm}, ROOT / "tests/samples/places-1")
    assert arm.places["cup"] == (225.0, 15.0, 75.0)
