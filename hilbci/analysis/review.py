"""A session's calibration trials, and training again without those that were dropped."""

from dataclasses import dataclass
from itertools import count
from pathlib import Path

from hilbci.analysis.dataset import narrow
from hilbci.analysis.guarding import guarded_by_files
from hilbci.config.settings import validate
from hilbci.core.errors import HilbciError, cannot
from hilbci.core.events import Epoch
from hilbci.decoding.cleaning import eye_channels
from hilbci.decoding.examples import Labelled
from hilbci.decoding.model_file import save_model
from hilbci.decoding.training import train
from hilbci.decoding.verdict import confound_warnings, verdict_lines
from hilbci.engine.paradigm import Paradigm
from hilbci.recording.exclusions import read_exclusions
from hilbci.recording.people import subject_of
from hilbci.recording.stored import StoredSession, read_session
from hilbci.session.setup.configuration import method_for


@dataclass(frozen=True)
class CalibrationTrial:
    number: int
    cue: str
    cue_sample: int
    epochs: list[Epoch]


def calibration_trials(session: StoredSession) -> list[CalibrationTrial]:
    """Those of the session's last calibration."""
    first = max((entry["sample"] for entry in session.entries("calibration_restarted")), default=0)
    return [
        CalibrationTrial(
            entry["trial"],
            entry["cue"],
            entry["cue_sample"],
            [Epoch(e["label"], e["start"], e["stop"]) for e in entry["epochs"]],
        )
        for entry in session.entries("trial")
        if entry["outcome"] == "recorded" and entry["start_sample"] >= first
    ]


def train_again(folder: Path) -> tuple[Path, list[str]]:
    """A new model beside the session, trained as the session would have, and what to say of it."""
    session, dropped = read_session(folder), read_exclusions(folder)
    if not (
        trials := [t.epochs for t in calibration_trials(session) if t.cue_sample not in dropped]
    ):
        raise HilbciError(f"{folder} has no calibration trial left to train on. Restore some.")
    settings, decoded = session.start["settings"], session.start["decoded_channels"]
    paradigm = validate(Paradigm, settings["paradigm"], folder)
    method = method_for(paradigm, Path(settings["prior"]) if settings["prior"] else None)
    eyes = eye_channels(session.file.all_names, decoded)
    subject = subject_of(session.file)
    part = Labelled(session.file.load([*decoded, *eyes]), trials, subject, subject=subject)
    trained = train([narrow(part, decoded)], method, paradigm.classes)
    model = guarded_by_files(trained.model, [(session.file, trials)])
    path = next(
        p for p in (folder / f"reviewed-{number}.json" for number in count(1)) if not p.exists()
    )
    try:
        save_model(model, path)
    except OSError as error:
        raise cannot("write", path, error) from None
    return path, [*verdict_lines(model), *trained.warnings, *confound_warnings(model)]
