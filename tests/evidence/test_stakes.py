"""The one bound on a choice, with flashes and flicker. A scan's has its own tests."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.special import expit

from hilbci.config.catalog import find_file
from hilbci.config.overrides import apply_overrides
from hilbci.core.decision import Decision, Period, Quality
from hilbci.engine.paradigm import load_paradigm
from hilbci.engine.stimuli import next_stimulus
from hilbci.evidence.selection.flashes import FlashStakes
from hilbci.evidence.selection.stakes import Stakes
from support.rules import play, rule_of

YES_NO = load_paradigm(find_file("paradigms", "yes_no_flash"))
SPELLER = apply_overrides(
    load_paradigm(find_file("paradigms", "speller")), {"speller.letters": tuple("ABCDEFGHIJKL")}
)
LOOK = Period("cue", "yes", 0.0, 1.0, 5.0, in_feedback=True)


def stream(paradigm, meant, rng, count):
    flash = None
    for _ in range(count):
        flash = next_stimulus(paradigm, meant, flash, rng)
        yield flash


def choice(paradigm, meant, log_odds, rng):
    stakes = FlashStakes(paradigm.choices, 0.05)
    for index, flash in enumerate(stream(paradigm, meant, rng, 60)):
        stakes.add(flash, expit(log_odds(index, flash.cue == "target")))
        if stakes.answer:
            break
    return stakes.answer


@pytest.mark.parametrize("paradigm", [YES_NO, SPELLER], ids=["two", "many"])
def test_a_signal_that_is_sure_and_says_nothing_gives_few_answers(paradigm):
    rng = np.random.default_rng(1)
    meant = paradigm.choices[0]

    def drifting(index, is_target):
        return 4 * np.sin(index / 7) + rng.normal(0, 3)

    answers = [choice(paradigm, meant, drifting, rng) for _ in range(1000)]
    assert sum(map(bool, answers)) <= 0.05 * 1000


def test_responses_without_a_target_give_far_fewer():
    rng = np.random.default_rng(1)

    def idle(index, is_target):
        return -2 + 2 * rng.normal()

    assert sum(bool(choice(SPELLER, "A", idle, rng)) for _ in range(400)) <= 0.01 * 400


def test_a_person_who_attends_gets_their_own_choice():
    rng = np.random.default_rng(2)

    def attending(index, is_target):
        return 6.25 * (is_target - 0.5) + 2.5 * rng.normal()

    answers = [choice(SPELLER, "C", attending, rng) for _ in range(60)]
    assert answers.count("C") >= 55
    assert answers.count("C") + answers.count(None) >= 59


@pytest.mark.parametrize("paradigm", [YES_NO, SPELLER], ids=["two", "many"])
def test_flashes_keep_their_odds_and_never_light_a_tile_twice_in_a_row(paradigm):
    flashes = list(stream(paradigm, paradigm.choices[0], np.random.default_rng(3), 3000))
    assert np.mean([each.cue == "target" for each in flashes]) == pytest.approx(1 / 6, abs=0.015)
    assert not any(each.lit & each.barred for each in flashes)
    assert [each.barred for each in flashes[1:]] == [each.lit for each in flashes[:-1]]
    assert len({len(each.lit) for each in flashes}) == 1, "every flash is equally bright"


def test_two_options_that_both_reach_the_goal_give_no_answer():
    stakes = Stakes(("yes", "no"), 0.05)
    stakes.logs = {"yes": 9.0, "no": 8.0}
    assert stakes.answer is None


def looking(label, seconds):
    chances = {**dict.fromkeys(("rest", "yes", "no"), 0.0005), label: 0.999}
    return [Decision(0, Quality.CLEAN, chances)] * round(seconds / 0.04)


@pytest.mark.parametrize(
    ("decisions", "answer"),
    [
        (looking("rest", 3) + looking("no", 2), "no"),
        (looking("rest", 3.5) + looking("yes", 0.8) + looking("rest", 0.7), "undecided"),
        (looking("yes", 2.9) + looking("rest", 2.1), "undecided"),
    ],
    ids=["a look", "a glance", "before the window lies inside"],
)
def test_flicker_needs_a_lasting_look(decisions, answer):
    rule = rule_of("yes_no_flicker", "answer.rounds=1")
    rule.start(SimpleNamespace(window=500, hop=10, sfreq=250))
    play(rule, LOOK, decisions)
    assert rule.next_turn(was_held=False) is None
    assert rule.begin(Period()).answer == answer
