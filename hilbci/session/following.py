"""A recording cannot answer cues, so a session that plays one follows the cues in it."""

from collections.abc import Mapping

from hilbci.core.errors import HilbciError, suggest
from hilbci.core.events import REST
from hilbci.decoding.training import MIN_TRIALS_PER_CLASS
from hilbci.engine.agenda import Item, follow
from hilbci.engine.paradigm import Paradigm
from hilbci.recording.cues import check_event_names, find_cues
from hilbci.recording.recording import RecordingFile
from hilbci.session.configuration import Configuration
from hilbci.session.request import Request


def follow_recording(
    request: Request, config: Configuration, recording: RecordingFile, warnings: list[str]
) -> list[Item]:
    paradigm, end = config.paradigm, recording.n_samples / recording.sfreq
    found, notes = find_cues(recording, _event_classes(request, paradigm, recording))
    warnings += notes
    cues = [(c.name, c.sample / recording.sfreq) for c in found if c.name in paradigm.active_cues]
    room = paradigm.phases[paradigm.trial[paradigm.cue_index]].decode_from + paradigm.decoder.window
    breaks = [sample / recording.sfreq for sample in recording.breaks()]
    cues = [
        (name, at)
        for name, at in cues
        if at >= 0 and at + room < end and not any(at <= gap < at + room for gap in breaks)
    ]
    if not cues:
        raise HilbciError(
            f"{recording.source} has no whole trial for {' or '.join(paradigm.active_cues)}. "
            "Check `side` and --events."
        )
    n_calibration = (
        0 if config.model else _calibration_share(request, paradigm, len(cues), warnings)
    )
    for label in paradigm.active_cues if n_calibration else ():
        if (
            count := [name for name, _ in cues[:n_calibration]].count(label)
        ) < MIN_TRIALS_PER_CLASS:
            raise HilbciError(
                f"The file's first {n_calibration} trials have {count} of '{label}', and training "
                f"needs {MIN_TRIALS_PER_CLASS}. Raise calibration.trials, or check --events."
            )
    used = n_calibration + paradigm.feedback.trials
    if "feedback.trials" in request.overrides and used > len(cues):
        warnings.append(f"The file has only {len(cues) - n_calibration} trials for feedback.")
    return follow(paradigm, cues[:used], n_calibration, cues[used][1] if used < len(cues) else end)


def _event_classes(
    request: Request, paradigm: Paradigm, recording: RecordingFile
) -> Mapping[str, str]:
    if not request.events:
        return {key: name for name, cue in paradigm.cues.items() for key in (name, cue.marker)}
    check_event_names(request.events, [recording])
    for label in request.events.values():
        if label not in (known := [*paradigm.cues, REST]):
            raise HilbciError(
                f"--events: the paradigm has no cue '{label}'. {suggest(label, known)}"
            )
    return request.events


def _calibration_share(
    request: Request, paradigm: Paradigm, n_cues: int, warnings: list[str]
) -> int:
    wanted = paradigm.calibration.trials
    if wanted < n_cues or (wanted == n_cues and "calibration.trials" in request.overrides):
        return wanted
    if "calibration.trials" in request.overrides:
        raise HilbciError(
            f"calibration.trials is {wanted}, but the file has only {n_cues} trials. Lower it."
        )
    warnings.append(
        f"The file has only {n_cues} trials, so the first {n_cues // 2} calibrate. "
        "Choose another number with --set calibration.trials=N."
    )
    return n_cues // 2 or 1
