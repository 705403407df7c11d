"""A session's calibration trials, and training again without those that were dropped."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path

from hilbci.analysis.evaluate.dataset import narrow
from hilbci.analysis.evaluate.from_files import guarded_by_files
from hilbci.config.settings import validate
from hilbci.core.errors import HilbciError, cannot
from hilbci.core.events import Epoch
from hilbci.decoding.fit.examples import Labelled
from hilbci.decoding.fit.training import train
from hilbci.decoding.model.file import load_model, save_model
from hilbci.decoding.model.sentences import confound_warnings, proof_lines, verdict_lines
from hilbci.decoding.sensorimotor.makers import makers_in
from hilbci.decoding.stream.cleaning import eye_channels
from hilbci.engine.paradigm import Paradigm
from hilbci.recording import entries
from hilbci.recording.folder import read_exclusions
from hilbci.recording.people import subject_of
from hilbci.recording.stored import StoredSession, read_session
from hilbci.session.setup.configuration import method_for


@dataclass(frozen=True)
class CalibrationTrial:
    """One recorded calibration trial. Its `cue_sample` is what names it when it is dropped."""

    number: int
    cue: str
    cue_sample: int
    epochs: Sequence[Epoch]


def calibration_trials(session: StoredSession) -> list[CalibrationTrial]:
    """The trials that were recorded in the session's last calibration, in order."""
    first = _last_calibration_start(session)
    return [
        CalibrationTrial(entry.trial, str(entry.cue), entry.cued_at, entry.epochs)
        for entry in session.entries(entries.ScoredTrial)
        if entry.outcome == "recorded" and entry.start_sample >= first
    ]


def train_again(folder: Path) -> tuple[Path, list[str]]:
    """Train as the session did, but without the dropped trials, and save the model beside it.

    Returns the new file and the lines to show to the user. It takes as long as the session's own
    training. Raises HilbciError if no trial is left, or training or writing fails.
    """
    session = read_session(folder)
    dropped = read_exclusions(folder)
    trials = [t.epochs for t in calibration_trials(session) if t.cue_sample not in dropped]
    if not trials:
        raise HilbciError(f"{folder} has no calibration trial left to train on. Restore some.")
    settings = session.start.settings
    decoded = session.start.decoded_channels
    paradigm = validate(Paradigm, settings["paradigm"], folder)
    prior = Path(settings["prior"]) if settings["prior"] else None
    method = replace(method_for(paradigm, prior), left_out=makers_in([session.file]))
    eyes = eye_channels(session.file.all_names, decoded)
    subject = subject_of(session.file)
    every = sorted([*trials, *_watched(session)], key=lambda epochs: epochs[0].start)
    part = Labelled(session.file.load([*decoded, *eyes]), every, subject, subject=subject)
    trained = train([narrow(part, decoded)], method, paradigm.classes)
    model = guarded_by_files(trained.model, [(session.file, trials)])
    with suppress(HilbciError):
        model = model.with_confounds_of(load_model(folder))
    candidates = (folder / f"reviewed-{number}.json" for number in count(1))
    path = next(candidate for candidate in candidates if not candidate.exists())
    try:
        save_model(model, path)
    except OSError as error:
        raise cannot("write", path, error) from None
    lines = [*verdict_lines(model), *proof_lines(model)]
    return path, [*lines, *trained.warnings, *confound_warnings(model)]


def _last_calibration_start(session: StoredSession) -> int:
    restarts = [entry.sample for entry in session.entries(entries.CalibrationRestarted)]
    return max(restarts, default=0)


def _watched(session: StoredSession) -> list[Sequence[Epoch]]:
    """The epochs of each just-watch trial in the last calibration."""
    first = _last_calibration_start(session)
    return [
        entry.epochs
        for entry in session.entries(entries.WatchTrial)
        if entry.stage == "calibration" and entry.start_sample >= first
        if not entry.void_reason
    ]
