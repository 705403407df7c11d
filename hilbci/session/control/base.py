"""What a decision asks the actuators to do, in the engine's present state."""

from hilbci.core.decision import Decision, Intent
from hilbci.core.events import REST
from hilbci.engine.agenda import State
from hilbci.engine.machine import Engine


def intent_of(engine: Engine, decision: Decision, taken_at: float) -> Intent | None:
    paradigm, label = engine.paradigm, decision.label
    if label is None or label == REST or label not in paradigm.active_cues:
        return None
    chances, name = decision.probabilities, paradigm.intent(label)
    if engine.state == State.SELF_PACED:
        return Intent(name, chances[label], taken_at, label)
    if not engine.giving_feedback or paradigm.control == "answer":
        return None
    if paradigm.control == "switch":
        return Intent(name, chances[label], taken_at, label, once=True)
    if label != engine.cue or taken_at < engine.decoded_from:
        return None
    # Another cue's class would move nothing now, so it is rest that must be ruled out.
    rival = chances.get(REST, 1 - chances[label])
    return Intent(name, chances[label] / (chances[label] + rival), taken_at, label)
