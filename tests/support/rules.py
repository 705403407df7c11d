"""Models, periods and decisions as plain values, for testing a rule with no session."""

from types import SimpleNamespace

from scipy.special import expit

from hilbci.config.catalog import find_file
from hilbci.config.overrides import apply_overrides, parse_overrides
from hilbci.core.decision import Decision, Quality
from hilbci.core.events import REST
from hilbci.decoding.model.rests import RestScores
from hilbci.engine.paradigm import load_paradigm
from hilbci.evidence.choice import rule_for

STEP = 0.04
RESTS = RestScores(level=0.0, spread=1.0, period_spread=0.8, watching=0.0, attempts=3.0, periods=30)


def decision(score, cue="left", others=("right",)):
    """One that has these log-odds of imagery against rest, nearly all of them for `cue`."""
    imagery = float(expit(score))
    chances = {**dict.fromkeys(others, 1e-9 * imagery), cue: imagery}
    return Decision(0, Quality.CLEAN, {REST: 1 - imagery, **chances})


def model(**changes):
    """All that a rule reads of a model whose person has shown control."""
    fields = {
        "hop": 10,
        "window": 200,
        "sfreq": 250,
        "classes": (REST, "left", "right"),
        "rests": RESTS,
        "proof": SimpleNamespace(shown=True),
        "tells_cues_apart": False,
        "validation": None,
    }
    return SimpleNamespace(**fields | changes)


def rule_of(name, *assignments):
    paradigm = load_paradigm(find_file("paradigms", name))
    return rule_for(apply_overrides(paradigm, parse_overrides(assignments)))


def play(rule, period, decisions):
    """Give the rule one period's decisions from its start, and return their intents."""
    rule.begin(period)
    intents = []
    for index, each in enumerate(decisions):
        taken_at = period.began + STEP * index
        intents.append(rule.intent(each, taken_at))
        rule.observe(each, taken_at)
    return intents


def seconds_acting(intents):
    return STEP * sum(bool(intent) and not intent.gathering for intent in intents)
