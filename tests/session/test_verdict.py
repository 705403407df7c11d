"""What the verdict on control makes of questions that got no answer."""

from types import SimpleNamespace

from hilbci.session.verdict import Tally, tally_of


def test_an_undecided_question_is_neither_right_nor_a_guess():
    outcomes = ["correct"] * 8 + ["undecided"] * 12
    trials = [
        SimpleNamespace(cue="left", outcome=outcome, signal_changed=False, repeated=False)
        for outcome in outcomes
    ]
    tally = tally_of(trials, 2, asks=True)
    assert tally == Tally(8, 20, 2, abstained=12)
    assert (tally.accuracy, tally.chance_limit, tally.above_chance) == (0.4, 0.3, True)
