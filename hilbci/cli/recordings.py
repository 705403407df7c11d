"""The commands that work on recordings."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from hilbci.cli import options
from hilbci.cli.output import report, table
from hilbci.core.errors import HilbciError, cannot


def info(
    path: Annotated[Path, Argument(metavar="FILE|SESSION")], as_json: options.Json = False
) -> None:
    """Show what a recording holds."""
    from hilbci.analysis.info import contents
    from hilbci.recording.readers import read_recording

    found = contents(read_recording(path))
    minutes, seconds = divmod(round(found.n_samples / found.sfreq), 60)
    spreads = {
        name: "no values" if uv is None else f"{uv:.3g} µV" for name, uv in found.std_uv.items()
    }
    lines = [
        f"{found.n_samples} samples at {found.sfreq:g} Hz ({minutes} min {seconds} s)",
        "Channels, with their standard deviation:",
        *table((name, spreads.get(name, "not EEG")) for name in found.channels),
        "Events, with their count:" if found.events else "No events.",
        *table((name, str(count)) for name, count in found.events.items()),
    ]
    report(as_json, asdict(found), lines, found.warnings)


def replay(
    session: Annotated[Path, Argument(metavar="SESSION")],
    model: Annotated[
        Path | None, Option(metavar="FILE|SESSION", help="Show what this model would have done.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Decode a session again, and compare with what was decided."""
    from hilbci.analysis import replay as analysis

    result = analysis.replay(session, model)
    differ = "name another class than the session's" if model else "differ from the recorded ones"
    lines = [
        f"{result.decisions} decisions, {result.mismatches} mismatches (decisions that {differ})."
    ]
    if result.accuracy is not None:
        lines.append(f"Feedback trials: {result.accuracy:.0%} correct.")
    report(as_json, asdict(result), lines, result.warnings)


def train(
    files: Annotated[list[Path], Argument(metavar="FILES...", help="Recordings or sessions.")],
    out: Annotated[Path, Option(metavar="MODEL", help="The model file to write.")],
    decoder: Annotated[str, Option(metavar="NAME", help="See `hilbci list`.")] = "fbcsp",
    events: options.Events = "",
    channels: options.Channels = "",
    window: Annotated[
        str, Option(metavar="START:END", help="The seconds after each cue to learn from.")
    ] = "0.5:3.5",
    as_json: options.Json = False,
) -> None:
    """Fit a decoder to recordings, and cross-validate it."""
    from threadpoolctl import threadpool_limits

    from hilbci.analysis.dataset import load_dataset, parse_window
    from hilbci.core.preferences import DecoderSettings
    from hilbci.decoding import training
    from hilbci.decoding.model import save_model
    from hilbci.decoding.verdict import verdict_lines
    from hilbci.recording.cues import parse_event_map

    _check_replaceable(out)
    start, end = parse_window(window)
    data = load_dataset(files, parse_event_map(events), options.names(channels), (start, end))
    length = min(DecoderSettings().window, end - start - 0.1)
    with threadpool_limits(1):
        trained = training.train(data.parts, decoder, length, data.classes)
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        save_model(trained.model, out)
    except OSError as error:
        raise cannot("write", out, error) from None
    score, warnings = trained.model.validation.overall, [*data.warnings, *trained.warnings]
    result = {
        "model": str(out),
        "accuracy": score.accuracy,
        "chance_limit": score.chance_limit,
        "warnings": warnings,
    }
    report(as_json, result, [*verdict_lines(trained.model), f"Saved as {out}"], warnings)


def _check_replaceable(out: Path) -> None:
    """An earlier model may be replaced, unless a session's replay depends on it."""
    from hilbci.decoding.model import load_model
    from hilbci.recording.folder import MODEL, RECORDING

    if out.is_dir():
        raise HilbciError(f"--out {out} is a folder. Name a file, as in {out / 'my-model.json'}.")
    if not out.exists() or not out.stat().st_size:
        return
    if out.name == MODEL and out.with_name(RECORDING).exists():
        raise HilbciError(f"{out} is part of a recorded session. Choose another --out.")
    try:
        load_model(out)
    except HilbciError:
        raise HilbciError(
            f"{out} exists and is no model, so it is kept. Choose another --out."
        ) from None
