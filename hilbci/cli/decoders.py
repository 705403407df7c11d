"""The commands that fit and score decoders."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from hilbci.cli import options, values
from hilbci.cli.output import report, strays_to_stderr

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
    decoder: Annotated[str, Option(metavar="NAME", help=options.DECODER_HELP)] = "auto",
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
    eeg_channels: options.EegChannels = "",
    event_channel: options.EventChannel = "",
    as_json: options.Json = False,
) -> None:
    """Fit a decoder to recordings, and cross-validate it."""
    from hilbci.analysis.evaluate.from_files import train_from_files
    from hilbci.api.models import Model
    from hilbci.decoding.model.file import check_replaceable
    from hilbci.decoding.model.sentences import proof_lines, verdict_lines
    from hilbci.recording.readers import hints_from

    check_replaceable(out)
    hints = hints_from(sfreq, unit, stream, eeg_channels, event_channel)
    choices = values.choices(events, channels, window, length, frequencies, clean, prior, hints)
    band_hz = values.band(band) if band else None
    with strays_to_stderr():
        trained, warnings = train_from_files(files, choices, decoder, band_hz, subject)
    model = Model(trained, warnings)
    model.save(out)
    result = {
        "model": str(out),
        "decoder": model.decoder,
        "subjects": trained.origin.subjects,
        "accuracy": model.accuracy,
        "chance_limit": model.chance_limit,
        "warnings": warnings,
    }
    saved = f"Saved the {model.decoder} model as {out}"
    report(as_json, result, [*verdict_lines(trained), *proof_lines(trained), saved], warnings)


def evaluate(
    files: Files,
    decoder: Annotated[
        list[str] | None, Option(metavar="NAME,...", help=f"{options.DECODER_HELP} Repeatable.")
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
    eeg_channels: options.EegChannels = "",
    event_channel: options.EventChannel = "",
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
    from hilbci.analysis.evaluate.from_files import Comparing, evaluate_files
    from hilbci.cli.scoreboard import progress, study_lines
    from hilbci.recording.readers import hints_from

    hints = hints_from(sfreq, unit, stream, eeg_channels, event_channel)
    choices = values.choices(events, channels, window, length, frequencies, clean, prior, hints)
    comparing = Comparing(
        decoders=values.listed(decoder) or ["auto"],
        groups=values.electrode_groups(electrodes),
        bands=[values.band(text) for text in values.listed(band)],
        split=split,
        folds=folds,
        test=test or (),
        jobs=jobs,
        scheduler=scheduler,
    )
    with strays_to_stderr(), progress() as advance:
        found = evaluate_files(files, choices, comparing, advance)
    report(as_json, found.as_json(), study_lines(found.study, found.split), found.warnings)
