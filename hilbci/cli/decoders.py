"""The commands that fit and score decoders."""

from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from hilbci.cli import options, values
from hilbci.cli.output import report
from hilbci.core.errors import HilbciError, cannot

Files = Annotated[list[Path], Argument(metavar="FILES...", help="Recordings or sessions.")]
Window = Annotated[str, Option(metavar="START:END", help="The seconds after each cue to use.")]
Length = Annotated[
    float | None,
    Option(
        metavar="SECONDS", min=0.4, max=10, help="Slide a shorter window, for a quicker answer."
    ),
]
Frequencies = Annotated[
    str, Option(metavar="a=13,b=17", help="Each SSVEP class's rate in Hz.", show_default=False)
]
Clean = Annotated[
    str,
    Option(
        metavar="STEPS",
        help="Of notch50, notch60, repair, eog, car, ica; or none.",
        show_default=False,
    ),
]


def train(
    files: Files,
    out: Annotated[Path, Option(metavar="MODEL", help="The model file to write.")],
    decoder: Annotated[str, Option(metavar="NAME", help="See `hilbci list`.")] = "auto",
    events: options.Events = "",
    channels: options.Channels = "",
    window: Window = "0.5:3.5",
    length: Length = None,
    band: Annotated[str | None, Option(metavar="LOW:HIGH", help="Use only these Hz.")] = None,
    frequencies: Frequencies = "",
    clean: Clean = "",
    prior: options.Prior = None,
    subject: Annotated[
        str, Option(metavar="ID", help="Whose files these are.", show_default=False)
    ] = "",
    sfreq: options.Sfreq = None,
    unit: options.Unit = "",
    stream: options.Stream = "",
    as_json: options.Json = False,
) -> None:
    """Fit a decoder to recordings, and cross-validate it."""
    from threadpoolctl import threadpool_limits

    from hilbci.analysis.dataset import load_dataset, with_watching
    from hilbci.analysis.guarding import guarded_by_files
    from hilbci.analysis.sifting import recordings_among
    from hilbci.decoding import training
    from hilbci.decoding.model_file import save_model
    from hilbci.decoding.verdict import confound_warnings, proof_lines, verdict_lines
    from hilbci.recording.folder import check_subject
    from hilbci.recording.readers import hints_from

    _check_replaceable(out)
    selection = values.selection(events, channels, window, frequencies)
    band_hz = None
    if band:
        band_hz = values.band(band)
    method = values.method(selection, length, clean, prior, decoder, band_hz)
    if subject:
        check_subject(subject)
    selection = replace(selection, subject=subject)
    hints = hints_from(sfreq, unit, stream)
    files, passed_over = recordings_among(files, hints)
    data = load_dataset(files, selection, hints, keep_files=True)
    method = replace(method, frequencies=data.frequencies)
    method.check_prior_never_saw([part.recording for part in data.parts])
    with threadpool_limits(1):
        parts = [with_watching(part, selection) for part in data.parts]
        trained = training.train(parts, method, data.classes)
        sources = [(file, part.trials) for file, part in zip(data.files, data.parts, strict=True)]
        model = guarded_by_files(trained.model, sources)
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        save_model(model, out)
    except OSError as error:
        raise cannot("write", out, error) from None
    accuracy = None
    chance_limit = None
    if model.validation:
        accuracy = model.validation.overall.accuracy
        chance_limit = model.validation.overall.chance_limit
    warnings = [*passed_over, *data.warnings, *trained.warnings, *confound_warnings(model)]
    result = {
        "model": str(out),
        "decoder": model.decoder,
        "subjects": model.origin.subjects,
        "accuracy": accuracy,
        "chance_limit": chance_limit,
        "warnings": warnings,
    }
    lines = [
        *verdict_lines(model),
        *proof_lines(model),
        f"Saved the {model.decoder} model as {out}",
    ]
    report(as_json, result, lines, warnings)


def evaluate(
    files: Files,
    decoder: Annotated[
        list[str] | None,
        Option(metavar="NAME,...", help="One or more; auto by default. Repeatable."),
    ] = None,
    events: options.Events = "",
    channels: options.Channels = "",
    window: Window = "0.5:3.5",
    length: Length = None,
    band: Annotated[
        list[str] | None, Option(metavar="LOW:HIGH,...", help="Bands to compare.")
    ] = None,
    electrodes: Annotated[
        list[str] | None, Option(metavar="GROUP,...", help="Of 2, 3, 5A, 5B, 6, 8, 9, 11; or all.")
    ] = None,
    frequencies: Frequencies = "",
    clean: Clean = "",
    prior: options.Prior = None,
    sfreq: options.Sfreq = None,
    unit: options.Unit = "",
    stream: options.Stream = "",
    split: Annotated[
        str | None,
        Option(metavar="file|kfold|subject", help="By default file, if each person has several."),
    ] = None,
    folds: Annotated[int, Option(metavar="K", min=2, help="For --split kfold.")] = 8,
    test: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help="Train on FILES and test on this. Repeatable."),
    ] = None,
    jobs: Annotated[
        int | None, Option(metavar="N", min=1, help="Processes; one per core by default.")
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Score decoders on trials that they never saw."""
    from hilbci.analysis import splits
    from hilbci.analysis.dataset import load_dataset
    from hilbci.analysis.sifting import recordings_among
    from hilbci.analysis.study import ELECTRODE_GROUPS, run_study
    from hilbci.analysis.workers import run_jobs
    from hilbci.cli.scoreboard import progress, study_lines
    from hilbci.recording.readers import hints_from

    if split and test:
        raise HilbciError("--test says what to test on, and so does --split. Leave one out.")
    if channels and electrodes:
        raise HilbciError("--electrodes chooses channels, and so does --channels. Leave one out.")
    groups = values.electrode_groups(electrodes)
    if not channels:
        grouped: list[str] = []
        for group in groups:
            grouped.extend(ELECTRODE_GROUPS[group])
        channels = ",".join(dict.fromkeys(grouped))
    selection = values.selection(events, channels, window, frequencies)
    method = values.method(selection, length, clean, prior)
    bands = [values.band(text) for text in values.listed(band)]
    hints = hints_from(sfreq, unit, stream)
    files, passed_over = recordings_among(files, hints)
    data = load_dataset([*files, *(test or [])], selection, hints)
    method = replace(method, frequencies=data.frequencies)
    if test:
        how = "test"
        planned = [splits.Fold(data.parts[: len(files)], data.parts[len(files) :])]
    else:
        how = split or splits.default_split(data.parts)
        planned = splits.split(data.parts, how, folds)
    levels = (values.listed(decoder) or ["auto"], groups, bands)
    with progress() as advance:
        run = partial(run_jobs, processes=jobs, scheduler=scheduler, progress=advance)
        study = run_study(data, planned, method, levels, selection.window, run)
    conditions = [{**asdict(key), **asdict(metrics)} for key, metrics in study.results.items()]
    warnings = [*passed_over, *data.warnings, *study.warnings]
    result = {
        **conditions[0],
        "split": how,
        "conditions": conditions,
        "comparisons": [asdict(comparison) for comparison in study.comparisons],
        "anova": [asdict(anova) for anova in study.anova],
        "warnings": warnings,
    }
    report(as_json, result, study_lines(study, how), warnings)


def _check_replaceable(out: Path) -> None:
    """An earlier model may be replaced, unless a session's replay depends on it."""
    from hilbci.decoding.model_file import load_model
    from hilbci.recording.folder import RECORDING, used_models

    if out.is_dir():
        raise HilbciError(f"--out {out} is a folder. Name a file, as in {out / 'my-model.json'}.")
    if not out.exists() or not out.stat().st_size:
        return
    if out in used_models(out.parent) and out.with_name(RECORDING).exists():
        raise HilbciError(f"{out} is part of a recorded session. Choose another --out.")
    try:
        load_model(out)
    except HilbciError:
        raise HilbciError(
            f"{out} exists and is no model, so it is kept. Choose another --out."
        ) from None
