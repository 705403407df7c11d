"""The order of a scan's offers, the known questions, and what a scan's file must have."""

import pytest

from hilbci.config.catalog import find_file
from hilbci.config.overrides import apply_overrides
from hilbci.config.settings import validate
from hilbci.core.errors import HilbciError
from hilbci.engine.agenda import Trial, count_trials, plan
from hilbci.engine.paradigm import Paradigm, load_paradigm

CHOOSE = load_paradigm(find_file("paradigms", "choose"))


def questions(**changes):
    overrides = {key.replace("_", ".", 1): value for key, value in changes.items()}
    agenda = plan(apply_overrides(CHOOSE, overrides), False, 0)
    return [item for item in agenda if isinstance(item, Trial)]


def test_every_round_offers_each_option_once_in_a_fresh_order():
    rounds = [trial.offers[at : at + 4] for trial in questions() for at in range(0, 60, 4)]
    assert all(sorted(each) == sorted(CHOOSE.options) for each in rounds)
    assert len(set(rounds)) == 24


@pytest.mark.parametrize(("rate", "n_known"), [(0, 0), (0.2, 4), (0.5, 10), (1, 20)])
def test_known_questions_come_on_top_at_their_rate(rate, n_known):
    trials = questions(answer_known_rate=rate)
    assert (count_trials(trials), sum(trial.known for trial in trials)) == (20, n_known)


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"options": {"pain": {}}}, "needs 2 to 8"),
        ({"options": {f"o{n}": {} for n in range(9)}}, "needs 2 to 8"),
        ({"options": {"pain": {}, "rest": {}}}, "options.rest takes a reserved name"),
        ({"options": {"a": {"label": "Tea"}, "b": {"label": "tea "}}}, "a label of its own"),
        ({"answer": {"rounds": 5}}, "at least 6"),
        ({"answer": {"rounds": 9, "confirm": True}}, "no answer.confirm"),
        ({"feedback": {"trials": 2, "order": ["wter"]}}, "Did you mean 'water'"),
        ({"control": "cued"}, 'control = "scan"'),
    ],
)
def test_a_scan_that_could_not_work_is_refused(change, expected):
    with pytest.raises(HilbciError, match=expected):
        validate(Paradigm, CHOOSE.model_dump() | change, "mine.toml")
