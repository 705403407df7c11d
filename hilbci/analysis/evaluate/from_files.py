"""Training and evaluating from files. The command line and the Python API both call these."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path

from threadpoolctl import threadpool_limits

from hilbci.analysis.evaluate import splits
from hilbci.analysis.evaluate.choices import Choices, check_band
from hilbci.analysis.evaluate.conditions import ELECTRODE_GROUPS, Study, run_study
from hilbci.analysis.evaluate.dataset import Dataset, load_dataset, with_watching
from hilbci.analysis.evaluate.folds import run_jobs
from hilbci.analysis.evaluate.sifting import recordings_among
from hilbci.core.channels import find_channels
from hilbci.core.decision import DecoderChoice
from hilbci.core.errors import HilbciError
from hilbci.core.events import REST
from hilbci.decoding.fit.examples import TrialEpochs
from hilbci.decoding.fit.preparation import prepare
from hilbci.decoding.fit.training import fit_model, guarded
from hilbci.decoding.guard.baseline import measurable, watched_channels
from hilbci.decoding.guard.periods import periods_in_file
from hilbci.decoding.method import AUTO, BUILT_IN, Method, name_of
from hilbci.decoding.model.model import Model
from hilbci.decoding.model.sentences import confound_warnings
from hilbci.decoding.sensorimotor.makers import makers_in
from hilbci.decoding.sensorimotor.patterns import shipped
from hilbci.decoding.stream.filters import Band
from hilbci.recording.folder import check_subject
from hilbci.recording.recording import RecordingFile


@dataclass(frozen=True, kw_only=True)
class Comparing:
    """The options that only `hilbci evaluate` has."""

    decoders: Sequence[DecoderChoice] = ("auto",)
    groups: Sequence[str] = ()
    bands: Sequence[Band] = ()
    split: str | None = None
    folds: int = 8
    test: Sequence[Path] = ()
    jobs: int | None = None
    scheduler: str | None = None


@dataclass(frozen=True)
class Evaluated:
    """A study, and how its trials were split."""

    study: Study
    split: str
    warnings: Sequence[str]

    def as_json(self) -> dict[str, object]:
        """The keys of `hilbci evaluate --json`."""
        results = self.study.results.items()
        conditions = [{**asdict(key), **asdict(metrics)} for key, metrics in results]
        return {
            **conditions[0],
            "split": self.split,
            "conditions": conditions,
            "comparisons": [asdict(comparison) for comparison in self.study.comparisons],
            "anova": [asdict(anova) for anova in self.study.anova],
            "warnings": list(self.warnings),
        }


def train_from_files(
    files: Sequence[Path], choices: Choices, decoder: DecoderChoice, band: Band | None, subject: str
) -> tuple[Model, list[str]]:
    """The model, and warnings. `subject` may say that all the files are one person's."""
    method = choices.method([decoder], band)
    if subject:
        check_subject(subject)
    selection = choices.selection([decoder], subject)
    files, passed_over = _recordings(files, choices)
    data = load_dataset(files, selection, choices.hints, keep_files=True)
    method = replace(method, frequencies=data.frequencies)
    method = _for_a_robot(method, data)
    if makers_in(data.files):
        # The model may be tested on any of those people next, so it has none of their weights.
        method = replace(method, left_out=tuple(shipped()["people"]))
    method.check_prior_never_saw([part.recording for part in data.parts])
    sources = [(file, part.trials) for file, part in zip(data.files, data.parts, strict=True)]
    warnings = [*passed_over, *data.warnings]
    with threadpool_limits(1):
        parts = [with_watching(part, selection) for part in data.parts]
        prepared = prepare(parts, method, data.classes)
        del data, parts  # fitting needs the memory that the signal took
        trained = fit_model(prepared)
        model = guarded_by_files(trained.model, sources)
    return model, [*warnings, *trained.warnings, *confound_warnings(model)]


def evaluate_files(
    files: Sequence[Path],
    choices: Choices,
    comparing: Comparing,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Evaluated:
    """`progress` is told how many folds are done, and of how many."""
    _check(choices, comparing)
    if not choices.channels:
        grouped = [name for group in comparing.groups for name in ELECTRODE_GROUPS[group]]
        choices = replace(choices, channels=list(dict.fromkeys(grouped)))
    method = choices.method(comparing.decoders)
    files, passed_over = _recordings(files, choices)
    tests, not_tested = recordings_among(comparing.test, choices.hints, choices.events)
    passed_over += not_tested
    data = load_dataset([*files, *tests], choices.selection(comparing.decoders), choices.hints)
    method = replace(method, frequencies=data.frequencies)
    if comparing.test:
        how = "test"
        planned = [splits.Fold(data.parts[: len(files)], data.parts[len(files) :])]
    else:
        how = comparing.split or splits.default_split(data.parts)
        planned = splits.split(data.parts, how, comparing.folds)
    if set(map(name_of, comparing.decoders)) == {BUILT_IN} and not comparing.test:
        how = "none"
        planned = [splits.Fold([], [part]) for part in data.parts]
    levels = ([*map(name_of, comparing.decoders)], comparing.groups, comparing.bands)
    run = partial(
        run_jobs, processes=comparing.jobs, scheduler=comparing.scheduler, progress=progress
    )
    study = run_study(data, planned, method, levels, choices.window, run)
    return Evaluated(study, how, [*passed_over, *data.warnings, *study.warnings])


def _for_a_robot(method: Method, data: Dataset) -> Method:
    """One person's model also learns the rests between the cues, so `auto` chooses with them."""
    has_rests = any(epoch.label == REST for part in data.parts for epoch in part.epochs)
    if method.decoder != AUTO or not has_rests or len({part.person for part in data.parts}) > 1:
        return method
    known = replace(method, movements=data.parts[0].recording.movements)
    return replace(method, decoder=known.recipe([REST, *data.classes])[0])


def _recordings(files: Sequence[Path], choices: Choices) -> tuple[list[Path], list[str]]:
    if not files:
        raise HilbciError("No file is named. Give at least one recording or session.")
    return recordings_among(files, choices.hints, choices.events)


def _check(choices: Choices, comparing: Comparing) -> None:
    if comparing.split and comparing.test:
        raise HilbciError("--test says what to test on, and so does --split. Leave one out.")
    if choices.channels and comparing.groups:
        raise HilbciError("--electrodes chooses channels, and so does --channels. Leave one out.")
    for band in comparing.bands:
        check_band(band)


def guarded_by_files(
    model: Model, sources: Sequence[tuple[RecordingFile, Sequence[TrialEpochs]]]
) -> Model:
    """Add the guard's baseline and confounds to a model, as a session would have.

    `sources` are the files that trained the model, each with its trials.
    """
    first = sources[0][0]
    shared = []
    for name in measurable(first.ch_names, first.all_names):
        missing = (find_channels([name], file.all_names)[1] for file, _ in sources)
        if not any(missing):
            shared.append(name)
    measured = watched_channels(model.electrodes, shared)
    periods = []
    for file, trials in sources:
        columns, _ = find_channels(measured, file.all_names)
        periods += periods_in_file(file, trials, columns)
    return guarded(model, periods, measured)
