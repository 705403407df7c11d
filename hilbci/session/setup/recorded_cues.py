"""A recording cannot answer cues, so a session that plays one follows the cues in it."""

from collections import Counter
from collections.abc import Mapping, Sequence

from hilbci.core.errors import HilbciError
from hilbci.core.events import Event, watched_cues
from hilbci.decoding.fit.training import trials_needed
from hilbci.engine.agenda import Interlude, Item, State
from hilbci.engine.paradigm import Paradigm
from hilbci.engine.recorded_agenda import follow
from hilbci.recording.cues import check_event_names, find_cues
from hilbci.recording.recording import RecordingFile
from hilbci.session.request import Request
from hilbci.session.setup.configuration import Configuration

Cues = Sequence[tuple[str, float]]  # each one's class, and its time in seconds


def follow_recording(
    request: Request, config: Configuration, file: RecordingFile, warnings: list[str]
) -> list[Item]:
    """The agenda for playing `file`. What the operator should know is added to `warnings`."""
    paradigm = config.paradigm
    if paradigm.selects or paradigm.has_stimuli:
        what = "a scan" if paradigm.scans else "this paradigm"
        raise HilbciError(
            f"A recording cannot follow {what}. Use --device recorded_person with "
            "--set device.files=FILE."
        )
    if paradigm.answer.confirm:
        raise HilbciError("A recording cannot confirm an answer. Leave out answer.confirm.")
    is_self_paced = paradigm.mode == "self_paced"
    cues: Cues = []
    if not (is_self_paced and config.model):
        cues = _whole_cues(request, paradigm, file, warnings)
    n_calibration = _calibration_share(request, config, cues, warnings) if not config.model else 0
    n_used = n_calibration
    if not is_self_paced:
        n_used += paradigm.feedback.trials
    if "feedback.trials" in request.overrides and n_used > len(cues):
        warnings.append(f"The file has only {len(cues) - n_calibration} trials for feedback.")

    file_end = file.n_samples / file.sfreq
    trials_end = file_end
    if n_used < len(cues):
        _, trials_end = cues[n_used]
    watched: Cues = []
    if n_used and paradigm.trials_per_watching("calibration"):
        seen = _with_room(watched_cues(file.events), paradigm, file)
        watched = [(cue, at) for cue, at in seen if at < trials_end]
    agenda = follow(paradigm, cues[:n_used], n_calibration, trials_end, watched)
    if is_self_paced:
        return [*agenda, Interlude(State.SELF_PACED, file_end, "feedback", recorded=True)]
    return agenda


def _whole_cues(
    request: Request, paradigm: Paradigm, file: RecordingFile, warnings: list[str]
) -> Cues:
    found, notes = find_cues(file, _event_classes(request, paradigm, file))
    warnings += notes
    cues = _with_room(found, paradigm, file)
    if not cues:
        raise HilbciError(
            f"{file.source} has no whole trial for {' or '.join(paradigm.active_cues)}. "
            "Check `side` and --events."
        )
    return cues


def _with_room(found: Sequence[Event], paradigm: Paradigm, file: RecordingFile) -> Cues:
    """The paradigm's cues that are followed by enough unbroken signal for one decision."""
    room = paradigm.cue_phase("feedback").decode_from + paradigm.window
    latest = file.n_samples / file.sfreq - room
    breaks = [sample / file.sfreq for sample in file.breaks()]
    cues = []
    for cue in found:
        at = cue.sample / file.sfreq
        is_broken = any(at <= moment < at + room for moment in breaks)
        if cue.name in paradigm.active_cues and 0 <= at < latest and not is_broken:
            cues.append((cue.name, at))
    return cues


def _event_classes(request: Request, paradigm: Paradigm, file: RecordingFile) -> Mapping[str, str]:
    if not request.events:
        return {key: name for name, cue in paradigm.cues.items() for key in (name, cue.marker)}
    check_event_names(request.events, [file])
    return request.events


def _calibration_share(
    request: Request, config: Configuration, cues: Cues, warnings: list[str]
) -> int:
    """How many of the file's first trials calibrate."""
    paradigm = config.paradigm
    asked = "calibration.trials" in request.overrides
    count = paradigm.calibration.trials
    _, recipe = config.method.recipe(paradigm.classes)
    needed = trials_needed(recipe)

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
    fewest, label = scarcest(count)
    if fewest < needed:
        raise HilbciError(
            f"The file's first {count} trials have {fewest} of '{label}', and training "
            f"needs {needed}. Raise calibration.trials, or check --events."
        )
    return count
