"""A recording cannot answer cues, so a session that plays one follows the cues in it."""

from collections import Counter
from collections.abc import Mapping, Sequence

from hilbci.core.errors import HilbciError
from hilbci.decoding.training import trials_needed
from hilbci.engine.agenda import Interlude, Item, State, follow
from hilbci.engine.paradigm import Paradigm
from hilbci.recording.cues import check_event_names, find_cues
from hilbci.recording.recording import RecordingFile
from hilbci.session.request import Request
from hilbci.session.setup.configuration import Configuration

Cues = Sequence[tuple[str, float]]


def follow_recording(
    request: Request, config: Configuration, file: RecordingFile, warnings: list[str]
) -> list[Item]:
    paradigm, end = config.paradigm, file.n_samples / file.sfreq
    if paradigm.answer.confirm:
        raise HilbciError("A recording cannot confirm an answer. Leave out answer.confirm.")
    free = paradigm.mode == "self_paced"
    cues = [] if free and config.model else _whole_cues(request, paradigm, file, warnings)
    n_calibration = 0 if config.model else _calibration_share(request, config, cues, warnings)
    used = n_calibration + (0 if free else paradigm.feedback.trials)
    if "feedback.trials" in request.overrides and used > len(cues):
        warnings.append(f"The file has only {len(cues) - n_calibration} trials for feedback.")
    agenda = follow(
        paradigm, cues[:used], n_calibration, cues[used][1] if used < len(cues) else end
    )
    return (
        [*agenda, Interlude(State.SELF_PACED, end, "feedback", recorded=True)] if free else agenda
    )


def _whole_cues(
    request: Request, paradigm: Paradigm, file: RecordingFile, warnings: list[str]
) -> Cues:
    found, notes = find_cues(file, _event_classes(request, paradigm, file))
    warnings += notes
    room = paradigm.cue_phase("feedback").decode_from + paradigm.window
    stops = [sample / file.sfreq for sample in file.breaks()]
    cues = [
        (cue.name, at)
        for cue in found
        if cue.name in paradigm.active_cues
        and 0 <= (at := cue.sample / file.sfreq) < file.n_samples / file.sfreq - room
        and not any(at <= stop < at + room for stop in stops)
    ]
    if not cues:
        raise HilbciError(
            f"{file.source} has no whole trial for {' or '.join(paradigm.active_cues)}. "
            "Check `side` and --events."
        )
    return cues


def _event_classes(request: Request, paradigm: Paradigm, file: RecordingFile) -> Mapping[str, str]:
    if not request.events:
        return {key: name for name, cue in paradigm.cues.items() for key in (name, cue.marker)}
    check_event_names(request.events, [file])
    return request.events


def _calibration_share(
    request: Request, config: Configuration, cues: Cues, warnings: list[str]
) -> int:
    paradigm, asked = config.paradigm, "calibration.trials" in request.overrides
    count = paradigm.calibration.trials
    needed = trials_needed(config.method.recipe(paradigm.classes)[1])

    def scarcest(first: int) -> tuple[int, str]:
        seen = Counter(name for name, _ in cues[:first])
        return min((seen[label], label) for label in paradigm.active_cues)

    if asked and count > len(cues):
        raise HilbciError(
            f"calibration.trials is {count}, but the file has only {len(cues)} trials. Lower it."
        )
    if not asked and count >= len(cues) and not paradigm.has_feedback:
        count = len(cues)
    elif not asked and count >= len(cues):
        half = len(cues) // 2 or 1
        count = next((n for n in range(half, len(cues)) if scarcest(n)[0] >= needed), half)
        warnings.append(
            f"The file has only {len(cues)} trials, so the first {count} calibrate. "
            "Choose another number with --set calibration.trials=N."
        )
    if (fewest := scarcest(count))[0] < needed:
        raise HilbciError(
            f"The file's first {count} trials have {fewest[0]} of '{fewest[1]}', and training "
            f"needs {needed}. Raise calibration.trials, or check --events."
        )
    return count
