"""Trains inside each fold and tests with the live decoder, on this computer or a Dask cluster."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import redirect_stdout
from dataclasses import dataclass, field, replace

from joblib import Parallel, cpu_count, delayed
from threadpoolctl import threadpool_limits

from hilbci.analysis.evaluate.dataset import narrow
from hilbci.analysis.evaluate.splits import Fold
from hilbci.core.errors import HilbciError
from hilbci.core.events import Epoch
from hilbci.decoding.decoder import decode_recording
from hilbci.decoding.fit.examples import Labelled
from hilbci.decoding.fit.training import train
from hilbci.decoding.method import Method
from hilbci.decoding.model.model import Model
from hilbci.decoding.scores import LogChances, mean_log_chances, most_likely
from hilbci.decoding.sensorimotor.makers import makers_in
from hilbci.recording.recording import as_file
from hilbci.system.libraries import install_advice

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 60


@dataclass(frozen=True)
class Job:
    """One method to train and test on one fold. It may be sent to another process or machine.

    If `channels` are named, only those are used.
    """

    fold: Fold
    method: Method
    classes: Sequence[str]
    channels: Sequence[str] = ()
    # Samples from an epoch's start at which the output is noted, for kappa over time.
    offsets: Sequence[int] = ()


@dataclass(frozen=True)
class Prediction:
    """What the decoder made of one test epoch. A guess of None means undecided.

    `windows_right` of its `windows` were decoded rightly by themselves. `over_time` has the guess
    at each of the job's offsets.
    """

    person: str
    truth: str
    guess: str | None
    windows_right: int
    windows: int
    over_time: tuple[str | None, ...]
    log_chances: LogChances = field(default_factory=dict)


@dataclass(frozen=True)
class FoldResult:
    """What one job found: a prediction for each test epoch, and notes on bad channels."""

    answers: Sequence[Prediction]
    warnings: Sequence[str]


def check_job(job: Job) -> None:
    """Raise HilbciError if the job has nothing to train on, or its prior has seen the test."""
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
    """Train and test on one core. Raises HilbciError if the training fails."""
    # A decoder that learns nothing is still built from some recording.
    training = _narrowed(job.fold.train or job.fold.test, job.channels)
    testing = _narrowed(job.fold.test, job.channels)
    method = replace(_method(job), movements=training[0].recording.movements)
    if method.recipe(job.classes)[1].is_focused:
        tested = (as_file(part.recording) for part in job.fold.test)
        method = replace(method, left_out=makers_in(tested))
    # A researcher's decoder may print, and a worker shares the command's standard output.
    with threadpool_limits(1), redirect_stdout(sys.stderr):
        try:
            trained = train(training, method, job.classes, validate=False)
        except HilbciError as error:
            raise HilbciError(f"Training to test {testing[0].recording.source}: {error}") from None
        answers = []
        for part in testing:
            answers += predictions(trained.model, part, job.classes, job.offsets)
    return FoldResult(answers, [f"{testing[0].person}: {text}" for text in trained.channel_notes])


def _narrowed(parts: Sequence[Labelled], channels: Sequence[str]) -> Sequence[Labelled]:
    if not channels:
        return parts
    return [narrow(part, channels) for part in parts]


def _method(job: Job) -> Method:
    return job.method if job.fold.train else job.method.without_training()


def predictions(
    model: Model, part: Labelled, classes: Sequence[str], offsets: Sequence[int] = ()
) -> list[Prediction]:
    """One for each of the part's epochs of these classes. `offsets` are as in a `Job`."""
    epochs = [epoch for epoch in part.epochs if epoch.label in classes]
    follows_stimuli = model.recipe.follows_stimuli

    def moments(epoch: Epoch) -> list[int]:
        # An output holds until the next decision.
        return [(epoch.start + offset) // model.hop * model.hop for offset in offsets]

    def window_ends(epoch: Epoch) -> range:
        if follows_stimuli:
            return range(epoch.start + model.window, epoch.start + model.window + 1)
        last = epoch.stop // model.hop * model.hop
        return range(last, epoch.start + model.window - 1, -model.hop)

    wanted: set[int] = set()
    for epoch in epochs:
        wanted.update(window_ends(epoch), moments(epoch))
    onsets = sorted({epoch.start for epoch in epochs})
    decisions = decode_recording(model, part.recording, only=wanted, onsets=onsets)
    output = {d.sample: most_likely(d.probabilities, classes) for d in decisions}
    found = []
    for epoch in epochs:
        ends = window_ends(epoch)
        own = replace(epoch, stop=ends[0]) if follows_stimuli else epoch
        evidence = mean_log_chances(decisions, own, model.window)
        prediction = Prediction(
            person=part.person,
            truth=epoch.label,
            guess=most_likely(evidence, classes),
            windows_right=sum(output.get(sample) == epoch.label for sample in ends),
            windows=len(ends),
            over_time=tuple(output.get(sample) for sample in moments(epoch)),
            log_chances=evidence,
        )
        found.append(prediction)
    return found


def run_jobs(
    jobs: Sequence[Job],
    processes: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> list[FoldResult]:
    """Run the jobs, and return their results in the jobs' order, however they were run.

    They run on the Dask cluster at `scheduler` if there is one, and otherwise in `processes` local
    processes, by default one for each core. `progress(done, total)` is called on the caller's
    thread. Raises HilbciError if a job is refused or fails, or the cluster does.
    """
    for job in jobs:
        check_job(job)
    findings = []
    progress(0, len(jobs))
    results = _on_cluster(jobs, scheduler) if scheduler else _locally(jobs, processes)
    for finding in results:
        findings.append(finding)
        progress(len(findings), len(jobs))
    return findings


def _locally(jobs: Sequence[Job], processes: int | None) -> Iterable[FoldResult]:
    parallel = Parallel(min(processes or cpu_count(), len(jobs)), return_as="generator")
    findings: Iterable[FoldResult] = parallel(delayed(run_job)(job) for job in jobs)
    return findings


def _on_cluster(jobs: Sequence[Job], address: str) -> Iterator[FoldResult]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise HilbciError(f"--scheduler needs Dask. {install_advice('cluster')}") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise HilbciError(
            f"No Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`, "
            "and give its address as tcp://HOST:PORT."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
            # The recordings travel with the jobs, so workers need no shared disk.
            for future in client.map(run_job, client.scatter(list(jobs), hash=False), pure=False):
                yield future.result()
        except (OSError, ImportError, KilledWorker, CancelledError) as error:
            raise HilbciError(
                f"The cluster at {address} failed ({error!r}). It needs running workers with this "
                "version of hilbci installed."
            ) from None
