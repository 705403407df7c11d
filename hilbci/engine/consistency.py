"""What a paradigm's sections must agree on."""

import math
from collections.abc import Collection, Iterator

from hilbci.core.errors import suggest
from hilbci.core.events import REST, TARGET, UNDECIDED, UNKNOWN
from hilbci.core.flicker import coincidence
from hilbci.core.scene import JOINT_SPANS, REPLACEABLE
from hilbci.engine.definition import MOST_OPTIONS, Definition
from hilbci.engine.sections import STAGES, StageName

_MOST_LETTERS = 100
_LONGEST_PHRASE = 40
_COMMONEST_FLASH = 0.3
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
    yield from _stimulus_problems(paradigm)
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
    awaits_letters = paradigm.speller.enabled and not paradigm.speller.letters
    for stage in () if awaits_letters else STAGES:
        cues = paradigm.dealt_in(stage)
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


def _stimulus_problems(paradigm: Definition) -> Iterator[str]:
    cues = paradigm.cues
    shown = {paradigm.phases[name].show for stage in STAGES for name in paradigm.sequence(stage)}
    if not paradigm.has_stimuli:
        if paradigm.control == "flashes" or "stimuli" in shown:
            yield f"Stimuli need cues with odds, of which one is named {TARGET}"
        return
    odds = [cue.odds or math.nan for cue in cues.values()]
    if TARGET not in cues or not math.isclose(sum(odds), 1, abs_tol=0.011):
        yield f"Give every cue its odds, which must add up to 1, and name one cue {TARGET}"
    if paradigm.frequencies or REST in cues:
        yield "Stimuli have no frequency, and no cue named rest. Remove that"
    if paradigm.stimuli.duration >= paradigm.stimuli.interval:
        yield "stimuli.duration must be shorter than stimuli.interval"
    yield from _stream_problems(paradigm, shown)


def _stream_problems(paradigm: Definition, shown: Collection[str]) -> Iterator[str]:
    cues = paradigm.cues
    if paradigm.control != "flashes":
        if paradigm.has_feedback or paradigm.control != "cued":
            yield 'Stimuli give feedback only with control = "flashes". Set feedback.trials to 0'
        if paradigm.cue_phase("calibration").sound != "cue" and "stimuli" not in shown:
            yield 'No stimulus would be noticed. Give their phase sound = "cue" or show = "stimuli"'
    elif len(cues) != 2 or (cues[TARGET].odds or 0) > _COMMONEST_FLASH:
        yield f"Flashes need two cues, and the odds of {TARGET} must be {_COMMONEST_FLASH} at most"
    elif any(paradigm.cue_phase(stage).show != "stimuli" for stage in STAGES):
        yield 'Flashes need show = "stimuli" in each phase with task = "cue"'


def _picture_problems(paradigm: Definition) -> Iterator[str]:
    shown: set[str] = set()
    for stage in STAGES:
        shown.update(paradigm.phases[name].show for name in paradigm.sequence(stage))
    cues = {name: cue for name, cue in paradigm.active_cues.items() if name != REST}
    directions = [cue.points for cue in cues.values()]
    if "options" in shown and not paradigm.selects:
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
        if cue.picture and shown.isdisjoint((*REPLACEABLE, "stimuli")):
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
    if (paradigm.options or paradigm.speller.enabled) and paradigm.control not in (
        "scan",
        "flashes",
    ):
        yield '[options] need control = "scan" or "flashes", and so does a speller'
    if paradigm.speller.copy and not paradigm.speller.enabled:
        yield "speller.copy needs a speller. Use the paradigm speller, or speller_scan"
    waits = paradigm.phases[paradigm.sequence("feedback")[0]].wait
    if paradigm.call.enabled and not (paradigm.scans and waits):
        yield "A call needs a scan whose first phase waits. Use the paradigm choose, or yes_no_scan"
    if paradigm.asks_questions:
        yield from _question_problems(paradigm)


def _question_problems(paradigm: Definition) -> Iterator[str]:
    if paradigm.selects:
        yield from _option_problems(paradigm)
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


def _option_problems(paradigm: Definition) -> Iterator[str]:
    options = paradigm.answers
    speller = paradigm.speller
    if speller.enabled and (paradigm.options or len(options) > _MOST_LETTERS):
        yield f"A speller has no [options], and at most {_MOST_LETTERS} letters and phrases"
    if any(len(letter) != 1 or letter.isspace() for letter in speller.letters):
        yield "Each of speller.letters must be one letter. Put words into speller.phrases"
    if any(len(text) > _LONGEST_PHRASE for text in speller.phrases):
        yield f"Each of speller.phrases may have {_LONGEST_PHRASE} letters at most"
    if not (speller.enabled or 2 <= len(options) <= MOST_OPTIONS):
        yield f"A choice needs 2 to {MOST_OPTIONS} [options], and has {len(options)}"
    for name in options.keys() & {REST, UNDECIDED, UNKNOWN}:
        yield f"options.{name} takes a reserved name. Rename it; its label may stay"
    words = {paradigm.word(name).strip().casefold() for name in (*options, UNDECIDED)}
    if len(words - {""}) <= len(options):
        yield "Each option needs a label of its own, which also differs from answer.undecided"
    if paradigm.answer.confirm:
        yield "A choice has no answer.confirm. For more certainty, lower answer.error_rate"
    if paradigm.control == "flicker" and not (paradigm.frequencies and REST in paradigm.cues):
        yield 'control = "flicker" needs cues with frequencies, and one named rest'
    if paradigm.scans:
        yield from _scan_problems(paradigm)


def _scan_problems(paradigm: Definition) -> Iterator[str]:
    answer = paradigm.answer
    if len(paradigm.active_cues) != 1 or len(paradigm.classes) != 2 or paradigm.frequencies:
        yield 'A scan needs one cue to imagine, and a phase with task = "rest" in its calibration'
    needed = math.ceil(math.log(2 / answer.error_rate, _MOST_GAIN_IN_A_ROUND))
    if answer.rounds < needed:
        yield (
            f"answer.rounds is {answer.rounds}, and answer.error_rate needs at least "
            f"{needed}. Raise it"
        )
