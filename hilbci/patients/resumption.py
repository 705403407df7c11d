"""What a visit's recordings say of how to go on with it."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any

from hilbci.core.errors import HilbciError
from hilbci.decoding.fit.examples import TrialEpochs
from hilbci.engine.agenda import State
from hilbci.engine.remainder import Progress
from hilbci.engine.sections import StageName
from hilbci.patients.earlier_limits import limits_in
from hilbci.patients.kinds import Limits, narrowest
from hilbci.patients.visits import is_subject_folder, listed, visits_in
from hilbci.recording import entries
from hilbci.recording.folder import RECORDING, read_exclusions
from hilbci.recording.people import known
from hilbci.recording.recording import RecordingFile
from hilbci.recording.stored import AnyEntry, StoredSession, read_session

_WRITING_SECONDS = 0.6  # a running session writes more often than this
SAME_SITTING = timedelta(hours=4)
_CLOCK_SLACK = timedelta(minutes=2)


@dataclass(frozen=True)
class RecordedTrials:
    """Calibration trials that an earlier part of the visit has recorded."""

    file: RecordingFile
    trials: Sequence[TrialEpochs]


@dataclass(frozen=True)
class Resumption:
    """A session and its resumptions so far, in order. The last one's settings go on."""

    visit: str
    parts: Sequence[StoredSession]
    folders: Sequence[Path]  # of the parts, and of any that was killed before its first entry

    @property
    def last(self) -> StoredSession:
        return self.parts[-1]

    @property
    def settings(self) -> Mapping[str, Any]:
        return dict(self.last.start.settings)

    @cached_property
    def model(self) -> Path | None:
        """The file of the last model. None if there is a calibration to finish, or to train on."""
        return None if self.must_train_again else self._last_model

    @cached_property
    def must_train_again(self) -> bool:
        """Whether trials have been dropped or restored since the model was trained on them."""
        # A training that gave no model, since it failed or was cut short, does not count.
        both = self._since_restart(entries.TrainingBegun, entries.ModelStarted)
        trainings = [
            (part, entry)
            for (part, entry), (source, later) in pairwise(both)
            if isinstance(entry, entries.TrainingBegun) and isinstance(later, entries.ModelStarted)
            if source is part
        ]
        if self._last_model is None or not trainings:
            return False
        trained_in, entry = trainings[-1]
        used = {trained_in.folder.name: entry.dropped, **entry.dropped_before}
        return any(
            set(dropped) != read_exclusions(trained_in.folder.with_name(name))
            for name, dropped in used.items()
        )

    @cached_property
    def _last_model(self) -> Path | None:
        for part, entry in reversed(self._since_restart(entries.ModelStarted)):
            return part.folder / Path(entry.file).name
        given = self.parts[0].start.settings["model"]
        return Path(given) if given and not self._entries(entries.CalibrationRestarted) else None

    @property
    def progress(self) -> Progress:
        calibration = self.calibration_trials if self.model is None else None
        return Progress(
            seed=self.parts[0].start.seed,
            began_with_calibration=not self.parts[0].start.settings["model"],
            calibration=calibration,
            feedback=_last_number(self._entries(entries.ScoredTrial), "feedback"),
            steered=sum(map(_seconds_steered, self.parts)),
        )

    @property
    def calibration_trials(self) -> int:
        """The number of the last calibration's last trial."""
        return _last_number(self._since_restart(entries.ScoredTrial), "calibration")

    @property
    def dropped(self) -> dict[str, list[int]]:
        """The trials that are dropped in review just now, by each part's folder."""
        return {part.folder.name: sorted(read_exclusions(part.folder)) for part in self.parts}

    @property
    def calibration(self) -> list[RecordedTrials]:
        """The trials of the last calibration, without any that are dropped in review."""
        every = self._since_restart(entries.ScoredTrial, entries.WatchTrial)
        recorded = []
        for part in self.parts:
            dropped = read_exclusions(part.folder)
            own = [entry for source, entry in every if source is part]
            trials = [entry.epochs for entry in own if _can_teach(entry, dropped)]
            if trials:
                recorded.append(RecordedTrials(part.file, trials))
        return recorded

    @property
    def risk_spent(self) -> float:
        """The chance that the release test has so far given to a person with no control."""
        return next((entry.spent for _, entry in reversed(self._entries(entries.RiskSpent))), 0.0)

    @property
    def false_movement_rate(self) -> float | None:
        """The rate that the operator last chose with a key, if they did."""
        return next((e.rate for e in reversed(self.last.entries(entries.RateChosen))), None)

    @property
    def model_was_accepted(self) -> bool:
        return bool(self._entries(entries.MismatchAccepted))

    @property
    def limits(self) -> Limits:
        """Those that the last session ended with."""
        later = [entry.limits for entry in self.last.entries(entries.LimitsNarrowed)]
        at_start = limits_in(self.last.start)
        return {key: narrowest(at_start, *later)[key] for key in at_start}

    @property
    def narrowed_ranges(self) -> dict[str, tuple[float, float]]:
        """The joints that resistance has narrowed, and the operator has not restored."""
        ranges: Mapping[str, Sequence[float]] = {}
        for _, entry in self._entries(entries.RangeNarrowed, entries.RangeRestored):
            ranges = entry.ranges if isinstance(entry, entries.RangeNarrowed) else {}
        return {joint: (float(low), float(high)) for joint, (low, high) in ranges.items()}

    def warnings(self) -> list[str]:
        """Of a cap that may have been off since."""
        last = self.last
        started = datetime.fromisoformat(last.start.started).astimezone()
        ended = started + timedelta(seconds=last.file.n_samples / last.file.sfreq)
        now = datetime.now().astimezone()
        doubt = ""
        if _latest_visit(last.folder.parent) not in (*self.folders, None) and known(
            last.start.subject
        ):
            doubt = "A later visit has come since this one."
        elif now < started - _CLOCK_SLACK:
            doubt = f"The computer's clock is behind this visit of {started:%Y-%m-%d at %H:%M}."
        elif now - ended >= SAME_SITTING:
            doubt = f"This visit broke off on {ended:%Y-%m-%d at %H:%M}."
        advice = (
            "If the cap has been off since, stop, and start a new session with a calibration of "
            "its own."
        )
        return [f"{doubt} {advice}"] if doubt else []

    def check_nothing_follows(self) -> None:
        """Raise HilbciError if another command has resumed the visit since it was read."""
        if _folders_of_visit(self.last.folder) != self.folders:
            raise HilbciError("This visit has just been resumed by another command. Try again.")

    def _entries(self, *kinds: type[AnyEntry]) -> list[tuple[StoredSession, AnyEntry]]:
        return [(part, entry) for part in self.parts for entry in part.entries(*kinds)]

    def _since_restart(self, *kinds: type[AnyEntry]) -> list[tuple[StoredSession, AnyEntry]]:
        found: list[tuple[StoredSession, Any]] = []
        for part, entry in self._entries(entries.CalibrationRestarted, *kinds):
            found.append((part, entry))
            if isinstance(entry, entries.CalibrationRestarted):
                found.clear()
        return found


def read_resumption(path: Path) -> Resumption:
    """`path` is any part of a visit, or a subject's folder for their latest.

    Raises HilbciError if that visit cannot go on.
    """
    if is_subject_folder(path):
        latest = _latest_visit(path)
        if latest is None:
            raise HilbciError(f"{path} holds no visit. Start one with `hilbci paradigm`.")
        path = latest
    folder = read_session(path).folder.resolve()
    folders = _folders_of_visit(folder)
    parts = _parts_in(folders)
    for unbegun in set(folders) - {part.folder for part in parts}:
        _refuse_if_running(unbegun)
    resumption = Resumption(listed(folder).visit, parts, folders)
    _check(resumption)
    return resumption


def read_visit(folder: Path) -> list[StoredSession]:
    """Every session of the visit that this one is part of, in order. Raises HilbciError."""
    return _parts_in(_folders_of_visit(folder.resolve()))


def can_resume(start: entries.Start) -> bool:
    """Whether a session of this kind could go on: it has a paradigm, and plays no recording."""
    if "paradigm" not in start.settings:
        return False
    return start.settings["device"]["driver"] not in ("playback", "recorded_person")


def unfinished_visit(subject_folder: Path) -> Path | None:
    """The last session of the subject's last visit, if that broke off and could go on."""
    visits = [parts for parts in visits_in(subject_folder) if "paradigm" in parts[0].settings]
    if not visits:
        return None
    last = visits[-1][-1]
    return None if last.is_completed or not can_resume(last.start) else last.folder


def _latest_visit(subject_folder: Path) -> Path | None:
    visits = [parts for parts in visits_in(subject_folder) if "paradigm" in parts[0].settings]
    return visits[-1][0].folder if visits else None


def _folders_of_visit(folder: Path) -> list[Path]:
    visit = listed(folder).visit
    for sessions in visits_in(folder.parent):
        if sessions[0].visit == visit:
            return [session.folder for session in sessions]
    return [folder]


def _parts_in(folders: Sequence[Path]) -> list[StoredSession]:
    """A resumption that was killed before its first entry holds nothing, and is passed over."""
    return [read_session(folders[0]), *filter(None, map(_read_if_begun, folders[1:]))]


def _read_if_begun(folder: Path) -> StoredSession | None:
    if not (folder / RECORDING).stat().st_size:
        return None
    part = read_session(folder)
    return part if part.entries(entries.Start) else None


def _check(resumption: Resumption) -> None:
    last = resumption.last
    settings = resumption.settings
    if "paradigm" not in settings:
        raise HilbciError(f"{last.folder} has no paradigm to resume. Run `hilbci record` again.")
    if not can_resume(last.start):
        raise HilbciError(f"{last.folder} played a recording. Play that again from its start.")
    endings = [entry.status for entry in last.entries(entries.End)]
    if "completed" in endings:
        raise HilbciError(
            f"{last.folder} is complete, so nothing is left to resume. For more trials, run "
            "`hilbci paradigm` with --model and that folder."
        )
    if not endings:
        _refuse_if_running(last.folder)
    numbers = [part.start.part for part in resumption.parts]
    if numbers != list(range(1, len(numbers) + 1)):
        raise HilbciError(
            f"The visit {resumption.visit} does not have each of its sessions once in "
            f"{last.folder.parent}. Put them back there, or start a new session."
        )


def _refuse_if_running(folder: Path) -> None:
    file = folder / RECORDING
    size = file.stat().st_size
    time.sleep(_WRITING_SECONDS)
    if file.stat().st_size > size:
        raise HilbciError(f"{folder} is still being recorded. Stop that session first.")


def _last_number(
    trials: Sequence[tuple[StoredSession, entries.ScoredTrial]], stage: StageName
) -> int:
    """A void trial is given again, unless the operator skipped it."""
    own = [trial for _, trial in trials if trial.stage == stage]
    over = [trial.trial for trial in own if trial.void_reason in (None, "skipped")]
    return max(over, default=0)


def _seconds_steered(part: StoredSession) -> float:
    states = part.entries(entries.StateEntered)
    ends = [*(entry.sample for entry in states[1:]), part.file.n_samples]
    samples = 0
    for entry, end in zip(states, ends, strict=False):
        if entry.name == State.SELF_PACED:
            samples += max(end - entry.sample, 0)
    return samples / part.file.sfreq


def _can_teach(trial: entries.WatchTrial, dropped: frozenset[int]) -> bool:
    counts = not trial.void_reason and trial.cue_sample not in dropped
    return counts and trial.stage == "calibration" and bool(trial.epochs)
