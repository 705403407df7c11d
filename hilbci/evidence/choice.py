"""The one place where a paradigm's rule is chosen."""

from hilbci.engine.definition import Definition
from hilbci.evidence.rule import Rule
from hilbci.evidence.selection.flashes import FlashRule
from hilbci.evidence.selection.flicker import FlickerRule
from hilbci.evidence.selection.hands import HandsRule
from hilbci.evidence.selection.scan import ScanRule
from hilbci.evidence.steering import SteeringRule
from hilbci.evidence.trials import TrialRule
from hilbci.evidence.windows import SwitchRule, WindowRule

_BY_CONTROL: dict[str, type[Rule]] = {
    "cued": WindowRule,
    "switch": SwitchRule,
    "answer": HandsRule,
    "scan": ScanRule,
    "flashes": FlashRule,
    "flicker": FlickerRule,
}


def rule_for(paradigm: Definition) -> Rule:
    """A new one, which has no model yet."""
    if not paradigm.judges_trials:
        return _BY_CONTROL[paradigm.control](paradigm)
    return SteeringRule(paradigm) if paradigm.mode == "self_paced" else TrialRule(paradigm)
