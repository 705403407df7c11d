"""Trains inside each fold, then plays the test recordings through the live decoder."""

from collections.abc import Sequence
from dataclasses import dataclass

from threadpoolctl import threadpool_limits

from hilbci.analysis.dataset import narrow
from hilbci.analysis.splits import Fold
from hilbci.core.errors import HilbciError
from hilbci.core.events import Epoch
from hilbci.decoding.decoder import decode_recording
from hilbci.decoding.examples import Labelled
from hilbci.decoding.method import Method
from hilbci.decoding.model import Model
from hilbci.decoding.scores import epoch_evidence, most_likely
from hilbci.decoding.training import train


@dataclass(frozen=True)
class Job:
    fold: Fold
    method: Method
    classes: Sequence[str]
    channels: Sequence[str] = ()
    # Samples from an epoch's start at which the output is noted, for kappa over time.
    offsets: Sequence[int] = ()


@dataclass(frozen=True)
class Prediction:
    """What the decoder made of one test trial. None is undecided."""

    person: str
    truth: str
    guess: str | None
    windows_right: int
    windows: int
    over_time: tuple[str | None, ...]


@dataclass(frozen=True)
class FoldResult:
    answers: Sequence[Prediction]
    warnings: Sequence[str]


def check_job(job: Job) -> None:
    """Refuse before any work starts."""
    _, recipe = _method(job).recipe(job.classes)
    if recipe.min_trials and not job.fold.train:
        raise HilbciError(
            f"Testing on {job.fold.test[0].recording.source} leaves nothing to train on. Add files "
            "(each person's in a folder of their own), or use --split kfold."
        )
    for person in job.fold.unseen_people:
        if job.method.prior_knows(person):
            raise HilbciError(
                f"The prior was trained on {person}, so they would be no new person to the "
                "decoder. Train the prior without them, or use --split file."
            )
    job.method.check_prior_never_saw([part.recording for part in job.fold.test])


def run_job(job: Job) -> FoldResult:
    training, testing = (
        [narrow(part, job.channels) if job.channels else part for part in parts]
        for parts in (job.fold.train or job.fold.test, job.fold.test)
    )
    with threadpool_limits(1):
        try:
            trained = train(training, _method(job), job.classes, validate=False)
        except HilbciError as error:
            raise HilbciError(f"Training to test {testing[0].recording.source}: {error}") from None
        answers = [answer for part in testing for answer in _test(trained.model, part, job)]
    return FoldResult(answers, [f"{testing[0].person}: {text}" for text in trained.channel_notes])


def _method(job: Job) -> Method:
    return job.method if job.fold.train else job.method.without_training()


def _test(model: Model, part: Labelled, job: Job) -> list[Prediction]:
    epochs = [epoch for epoch in part.epochs if epoch.label in job.classes]

    def moments(epoch: Epoch) -> list[int]:
        # An output holds until the next decision.
        return [(epoch.start + offset) // model.hop * model.hop for offset in job.offsets]

    def window_ends(epoch: Epoch) -> range:
        return range(
            epoch.stop // model.hop * model.hop, epoch.start + model.window - 1, -model.hop
        )

    wanted = {sample for epoch in epochs for sample in (*window_ends(epoch), *moments(epoch))}
    decisions = decode_recording(model, part.recording, only=wanted)
    output = {d.sample: most_likely(d.probabilities, job.classes) for d in decisions}
    return [
        Prediction(
            part.person,
            epoch.label,
            most_likely(epoch_evidence(decisions, epoch, model.window), job.classes),
            sum(output.get(sample) == epoch.label for sample in window_ends(epoch)),
            len(window_ends(epoch)),
            tuple(map(output.get, moments(epoch))),
        )
        for epoch in epochs
    ]
