"""What a paradigm's sections must agree on."""

import math
from collections.abc import Iterator

from hilbci.core.errors import suggest
from hilbci.core.events import REST, UNDECIDED, UNKNOWN
from hilbci.core.flicker import coincidence
from hilbci.core.scene import JOINT_SPANS, REPLACEABLE
from hilbci.engine.definition import Definition
from hilbci.engine.sections import STAGES, StageName

_MOST_OPTIONS = 8
_MOST_GAIN_IN_A_ROUND = 1.9  # the factor on the evidence, between two options


def problems(paradigm: Definition) -> Iterator[str]:
    """A sentence for each way in which the paradigm contradicts itself.

    Take only the first: each check relies on the earlier ones having passed.
    """
    yield from _unknown_names(paradigm)
    for stage in STAGES:
        yield from _trial_problems(paradigm, stage)
    for stage in STAGES:
        too_short = paradigm.too_short_for(max(paradigm.window, 0.4), stage)
        if too_short:
            yield too_short
    yield from _cue_problems(paradigm)
    yield from _picture_problems(paradigm)
    yield from _own_picture_problems(paradigm)
    yield from _control_problems(paradigm)


def _unknown_names(paradigm: Definition) -> Iterator[str]:
    lists = {"trial": paradigm.trial, "prelude.steps": paradigm.prelude.steps}
    lists |= {f"{stage}.trial": paradigm.stage(stage).trial for stage in STAGES}
    for key, names in lists.items():
        for name in names:
            if name not in paradigm.phases:
                hint = suggest(name, paradigm.phases)
                yield f"{key} names '{name}', which is not under [phases]. {hint}"
    for stage, cues in zip(STAGES, (tuple(paradigm.active_cues), paradigm.choices), strict=True):
        for name in paradigm.stage(stage).order:
            if name not in cues:
                yield f"{stage}.order names '{name}', which is no cue here. {suggest(name, cues)}"
    if any(paradigm.phases[name].task != "none" for name in paradigm.prelude.steps):
        yield "prelude.steps names a phase with a task, and a prelude decodes nothing. Remove it"


def _trial_problems(paradigm: Definition, stage: StageName) -> Iterator[str]:
    names = paradigm.sequence(stage)
    key = f"{stage}.trial" if paradigm.stage(stage).trial else "trial"
    tasks = [task for task, _, _ in paradigm.periods(stage)]
    if len(set(names)) < len(names):
        yield f"{key} names a phase twice. Give the second one its own name"
    if tasks.count("cue") != 1 or len(set(tasks)) < len(tasks):
        yield f'{key} needs one with task = "cue" among its phases, and each task in one stretch'
    may_confirm = paradigm.control == "answer" and stage == "feedback"
    if "confirm" in tasks and not (may_confirm and tasks[-1] == "confirm"):
        yield f'{key} has task = "confirm", which only follows the cue of a question. Remove it'
    if any(paradigm.phases[name].wait and paradigm.phases[name].task != "none" for name in names):
        yield f"{key} has a phase that both waits and has a task. Split it in two"


def _cue_problems(paradigm: Definition) -> Iterator[str]:
    cues = paradigm.active_cues
    if not cues.keys() - {REST}:
        yield f"side is '{paradigm.side}', and no cue is for it. Add one under [cues]"
    if len(paradigm.classes) < 2:
        yield 'One cue has nothing to be told from. Add a cue, or a phase with task = "rest"'
    if UNKNOWN in paradigm.cues:
        yield f"cues.{UNKNOWN} takes a reserved name. Rename it"
    markers = [cue.marker for cue in paradigm.cues.values()]
    others: set[str] = set()
    for phase in paradigm.phases.values():
        others.update(phase.markers)
    if len(set(markers) - others) < len(markers):
        yield "a cue shares its marker. Give each cue a marker of its own"
    frequencies = paradigm.frequencies
    if frequencies and frequencies.keys() != cues.keys() - {REST}:
        yield "Give every cue but rest a frequency, or none of them"
    clash = coincidence(frequencies)
    if clash:
        yield clash


def _picture_problems(paradigm: Definition) -> Iterator[str]:
    shown: set[str] = set()
    for stage in STAGES:
        shown.update(paradigm.phases[name].show for name in paradigm.sequence(stage))
    cues = {name: cue for name, cue in paradigm.active_cues.items() if name != REST}
    directions = [cue.points for cue in cues.values()]
    if "options" in shown and not paradigm.scans:
        yield 'show = "options" needs control = "scan"'
    if paradigm.scans and shown & {"hands", "smiley", "ball", "targets"}:
        yield 'A scan cannot show hands, a smiley, a ball or targets. Use show = "options"'
    if "hands" in shown:
        for name, cue in cues.items():
            if not cue.side or cue.movement not in JOINT_SPANS:
                yield f'show = "hands" needs cues.{name} to have a side and a movement of the arm'
    if shown & {"smiley", "ball"} and sorted(map(str, directions)) != ["left", "right"]:
        yield "The smiley and the ball need one cue to the left and one to the right"
    each_has_a_direction = None not in directions and len(set(directions)) == len(cues)
    if "targets" in shown and not (each_has_a_direction and paradigm.frequencies):
        yield 'show = "targets" needs each cue to have a frequency and a direction of its own'


def _own_picture_problems(paradigm: Definition) -> Iterator[str]:
    drawings = ", ".join(REPLACEABLE)
    for name, phase in paradigm.phases.items():
        if phase.picture and phase.show not in REPLACEABLE:
            yield (
                f"phases.{name}.picture would hide the {phase.show}. It can stand in only for: "
                f"{drawings}"
            )
    shown = {phase.show for phase in paradigm.phases.values() if phase.cued}
    for name, cue in paradigm.active_cues.items():
        if cue.picture and shown.isdisjoint(REPLACEABLE):
            yield f"cues.{name}.picture would never be shown. It can stand in only for: {drawings}"


def _control_problems(paradigm: Definition) -> Iterator[str]:
    can_steer = paradigm.control == "cued" and REST in paradigm.classes
    if paradigm.mode == "self_paced" and not can_steer:
        yield 'mode = "self_paced" needs control = "cued", and a phase or a cue for rest'
    if paradigm.decoder.hemisphere == "damaged" and paradigm.side == "both":
        yield (
            "decoder.hemisphere is 'damaged', and both sides are trained. Give the patient a side, "
            "or add --set side=left or side=right"
        )
    if paradigm.options and not paradigm.scans:
        yield '[options] need control = "scan". Set that, or remove them'
    if not paradigm.asks_questions:
        return
    if paradigm.scans:
        yield from _scan_problems(paradigm)
    elif sorted(str(cue.side) for cue in paradigm.active_cues.values()) != ["left", "right"]:
        yield "Questions need one cue with each side"
    if paradigm.phases[paradigm.sequence("feedback")[-1]].cued:
        yield "A question needs a last phase, after the cue, in which to show the answer"
    tasks = [task for task, _, _ in paradigm.periods("feedback")]
    if paradigm.answer.confirm and "confirm" not in tasks:
        yield 'answer.confirm needs a phase with task = "confirm"'
    words = (paradigm.answer.yes, paradigm.answer.no, paradigm.answer.undecided)
    if len({word.strip().casefold() for word in words} - {""}) < len(words):
        yield "answer.yes, answer.no and answer.undecided must be three different words"


def _scan_problems(paradigm: Definition) -> Iterator[str]:
    options = paradigm.options
    answer = paradigm.answer
    if not 2 <= len(options) <= _MOST_OPTIONS:
        yield f"A scan needs 2 to {_MOST_OPTIONS} [options], and has {len(options)}"
    for name in options.keys() & {REST, UNDECIDED, UNKNOWN}:
        yield f"options.{name} takes a reserved name. Rename it; its label may stay"
    words = {paradigm.word(name).strip().casefold() for name in (*options, UNDECIDED)}
    if len(words - {""}) <= len(options):
        yield "Each option needs a label of its own, which also differs from answer.undecided"
    if len(paradigm.active_cues) != 1 or len(paradigm.classes) != 2 or paradigm.frequencies:
        yield 'A scan needs one cue to imagine, and a phase with task = "rest" in its calibration'
    if answer.confirm:
        yield "A scan has no answer.confirm. For more certainty, lower answer.error_rate"
    needed = math.ceil(math.log(2 / answer.error_rate, _MOST_GAIN_IN_A_ROUND))
    if answer.rounds < needed:
        yield (
            f"answer.rounds is {answer.rounds}, and answer.error_rate needs at least "
            f"{needed}. Raise it"
        )
