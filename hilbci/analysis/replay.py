"""Decodes a recorded session again, and compares with what was decided at the time."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from heapq import merge
from itertools import groupby, pairwise
from pathlib import Path

from hilbci.analysis.would_move import MovementReplay, ReplayedTrial, cued_paradigm
from hilbci.core.decision import Decision, DecoderChoice
from hilbci.core.errors import HilbciError
from hilbci.core.events import STREAM, Epoch
from hilbci.decoding.decoder import decode_file
from hilbci.decoding.model.file import load_to_decode
from hilbci.decoding.model.model import Model
from hilbci.decoding.scores import mean_log_chances, most_likely, rivals, share
from hilbci.patients.study import is_still_blind
from hilbci.recording import entries
from hilbci.recording.people import same_person, subject_of
from hilbci.recording.recording import RecordingFile
from hilbci.recording.stored import StoredSession, read_session
from hilbci.session.counts import MovementCounts

# Other processors and library versions round differently.
_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Replay:
    """The fields are the JSON keys of `hilbci replay`."""

    decisions: int
    mismatches: int
    accuracy: float | None
    warnings: Sequence[str]
    false_movement_rate: float | None = None
    movement: MovementCounts | None = None
    trials: Sequence[ReplayedTrial] = ()


def replay(
    path: Path,
    other_model: Path | None,
    decoder: DecoderChoice | None = None,
    rate: float | None = None,
) -> Replay:
    """Decode a session with its own models, or with `other_model`, and count the differences.

    With its own models the probabilities must match; with another, only the likeliest class. Its
    trials are judged again too, with another false-movement `rate` if one is given. Decisions are
    taken as they come, so that memory does not fill with them. Raises HilbciError if the session
    or a model cannot be read, or they do not fit each other.
    """
    session = read_session(path)
    if is_still_blind(session.folder, session.start):
        raise HilbciError("A replay would show this patient's arm. Wait until they are unblinded.")
    file = session.file
    used = session.entries(entries.ModelStarted)
    paradigm = cued_paradigm(session, rate)
    if not used and not other_model:
        note = "The session ended before it had a model, so it made no decisions."
        return Replay(0, 0, None, [*file.warnings, note])
    paths = [other_model] if other_model else [session.folder / Path(e.file).name for e in used]
    models = [load_to_decode(path, decoder) for path in paths]
    if rate is not None and not models[-1].rests:
        raise HilbciError(
            "The model does not know this person's rests, so no false-movement rate holds for it. "
            "Make one that does with `hilbci train`, and name it with --model."
        )
    trials = _Trials(session, models[-1])
    movement = None
    if paradigm:
        movement = MovementReplay(session, paradigm, rate is None, not other_model)
    same = _same_class if other_model else _same_values
    count = 0
    mismatches = 0
    made = _decode_again(session, models, not other_model, movement)
    for now, then in _paired(made, session.decisions()):
        # A session without a model made no decisions to differ from.
        mismatches += bool(used) and not (now and then and same(now, then))
        if now:
            count += 1
            trials.add(now)
    warnings = [*file.warnings, *(_misfits(models[0], file) if other_model else ())]
    found = Replay(count, mismatches, trials.accuracy(), warnings)
    if movement is None:
        return found
    counts, attempts = movement.result()
    rate = movement.rule.false_movement_rate
    return replace(found, false_movement_rate=rate, movement=counts, trials=attempts)


def _decode_again(
    session: StoredSession, models: Sequence[Model], are_own: bool, movement: MovementReplay | None
) -> Iterator[Decision]:
    """Each model decodes from its first sample until the next one takes over."""
    file = session.file
    used = session.entries(entries.ModelStarted)
    starts = [entry.first_sample for entry in used[: len(models)]] or [0]
    learning = {entry.first_sample: entry.learning for entry in session.entries(entries.Adaptation)}
    # A researcher's decoder that was given up made no decisions from then on.
    failures = [entry.first_sample for entry in session.entries(entries.DecoderGivenUp) if are_own]
    onsets = [entry.sample for entry in session.entries(entries.StimulusGiven)]
    for index, (start, stop) in enumerate(pairwise([*starts, file.n_samples])):
        continued = are_own and used[index].continued
        end = min([stop, *(sample for sample in failures if sample >= start)])
        if movement:
            movement.start(models[index])
        for decision in decode_file(models[index], file, start, end, continued, learning, onsets):
            if movement:
                movement.add(decision)
            yield decision


def _misfits(model: Model, file: RecordingFile) -> Iterator[str]:
    if model.was_trained_on(file):
        yield "The model was trained on trials of this session, so its accuracy may flatter it."
    subject = subject_of(file)
    owners = model.origin.subjects
    if subject and owners and not any(same_person(subject, owner) for owner in owners):
        yield f"The model is from {', '.join(owners)}, and this session is {subject}'s."


def _paired(
    made: Iterator[Decision], recorded: Iterator[Decision]
) -> Iterator[tuple[Decision | None, Decision | None]]:
    """By sample, with None where one side has no decision."""
    made_side = ((0, decision) for decision in made)
    recorded_side = ((1, decision) for decision in recorded)
    both = merge(made_side, recorded_side, key=lambda entry: entry[1].sample)
    for _, pair in groupby(both, lambda entry: entry[1].sample):
        sides = dict(pair)
        yield sides.get(0), sides.get(1)


def _same_class(a: Decision, b: Decision) -> bool:
    return a.label == b.label


def _same_values(a: Decision, b: Decision) -> bool:
    return (
        a.quality == b.quality
        and a.probabilities.keys() == b.probabilities.keys()
        and all(
            abs(p - b.probabilities[label]) <= _TOLERANCE for label, p in a.probabilities.items()
        )
    )


class _Trials:
    """Scores each feedback trial once its decisions have come."""

    def __init__(self, session: StoredSession, model: Model) -> None:
        cues = session.start.cues
        self._classes: tuple[str, ...] = rivals(cues) if cues else ()
        missing = [label for label in self._classes if label not in model.classes]
        if missing:
            raise HilbciError(f"The model does not know {', '.join(missing)}. Use one that does.")
        self._epochs = deque(_cued_feedback_epochs(session))
        self._window = model.window
        self._decisions: list[Decision] = []
        self._hits: list[bool] = []

    def add(self, decision: Decision) -> None:
        while self._epochs and decision.sample > self._epochs[0].stop:
            self._score()
        if self._epochs and decision.sample >= self._epochs[0].start:
            self._decisions.append(decision)

    def accuracy(self) -> float | None:
        while self._epochs:
            self._score()
        return share(self._hits)

    def _score(self) -> None:
        epoch = self._epochs.popleft()
        log_chances = mean_log_chances(self._decisions, epoch, self._window)
        self._hits.append(most_likely(log_chances, self._classes) == epoch.label)
        self._decisions.clear()


def _cued_feedback_epochs(session: StoredSession) -> list[Epoch]:
    epochs = []
    for trial in session.entries(entries.ScoredTrial):
        if trial.stage != "feedback" or trial.outcome == "void" or not trial.cue:
            continue
        if trial.offers or trial.epochs[-1].label == STREAM:
            continue  # what comes next depends on the evidence, so no model can redo these
        epochs.append(next(epoch for epoch in trial.epochs if epoch.task == "cue"))
    return epochs
