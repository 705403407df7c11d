"""The commands that work on recordings."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from hilbci.cli import options
from hilbci.cli.output import report, strays_to_stderr, table

if TYPE_CHECKING:
    from hilbci.analysis.replay import Replay


def info(
    path: Annotated[Path, Argument(metavar="FILE|SESSION")],
    sfreq: options.Sfreq = None,
    unit: options.Unit = "",
    stream: options.Stream = "",
    eeg_channels: options.EegChannels = "",
    event_channel: options.EventChannel = "",
    as_json: options.Json = False,
) -> None:
    """Show what a recording holds."""
    from hilbci.analysis.info import contents
    from hilbci.recording.readers import hints_from, open_recording

    found = contents(
        open_recording(path, hints_from(sfreq, unit, stream, eeg_channels, event_channel))
    )
    minutes, seconds = divmod(round(found.n_samples / found.sfreq), 60)
    spreads = {name: _spread(uv) for name, uv in found.std_uv.items()}
    lines = [
        f"{found.n_samples} samples at {found.sfreq:g} Hz ({minutes} min {seconds} s)",
        "Channels, with their standard deviation:",
        *table((name, spreads.get(name, "not EEG")) for name in found.channels),
    ]
    if found.events:
        lines.append("Events, with their count:")
        lines += table((name, str(count)) for name, count in found.events.items())
    else:
        lines.append("No events.")
    report(as_json, asdict(found), lines, found.warnings)


def _spread(microvolts: float | None) -> str:
    return "no values" if microvolts is None else f"{microvolts:.3g} µV"


def replay(
    session: Annotated[Path, Argument(metavar="SESSION")],
    model: Annotated[
        Path | None, Option(metavar="FILE|SESSION", help="Show what this model would have done.")
    ] = None,
    false_movement_rate: Annotated[
        float | None,
        Option(metavar="SHARE", help="Show what would have moved at this rate, as 0.05."),
    ] = None,
    decoder: options.Decoder = None,
    as_json: options.Json = False,
) -> None:
    """Decode a session again, and say which trials would have moved the robot."""
    from hilbci.analysis import replay as analysis
    from hilbci.patients.visits import only_stimulated

    with strays_to_stderr():
        result = analysis.replay(session, model, decoder, false_movement_rate)
    differ = "name another class than the session's" if model else "differ from the recorded ones"
    lines = [
        f"{result.decisions} decisions, {result.mismatches} mismatches (decisions that {differ})."
    ]
    if result.accuracy is not None:
        lines.append(f"Feedback trials: {result.accuracy:.0%} correct.")
    lines += _would_move(result, only_stimulated(session))
    report(as_json, asdict(result), lines, result.warnings)


def _would_move(result: "Replay", stimulates: bool) -> Iterator[str]:
    from hilbci.session.counts import in_words
    from hilbci.session.log.stillness import explain

    counts = result.movement
    if counts is None or not counts.attempts:
        return
    if result.false_movement_rate is not None:
        yield f"False-movement rate: {100 * result.false_movement_rate:g}%."
    attempts = in_words(counts.attempts_moved, counts.attempts)
    moved = sum(trial.moved for trial in result.trials)
    effect = "started the stimulation" if stimulates else "moved the robot"
    yield f"Attempts that would have {effect}: {attempts}. In the session, {moved} did."
    if counts.attempts_moved:
        numbers = ", ".join(str(trial.trial) for trial in result.trials if trial.would_move)
        yield f"They are the trials {numbers}."
    if held := Counter(trial.held for trial in result.trials if trial.held):
        actuator = "stimulator" if stimulates else "robot"
        yield f"The {actuator} would have been held: {explain(held)}."
    if counts.rests:
        rests = in_words(counts.rests_would_move, counts.rests)
        yield f"Rests with enough evidence to {'start' if stimulates else 'move'} it: {rests}."


def recover(
    session: Annotated[Path, Argument(metavar="SESSION|FILE")],
    out: Annotated[
        Path | None, Option(metavar="FILE", help="By default beside the original.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Copy a crashed recording into a file that other programs open."""
    from hilbci.recording import recovery

    file, samples, warnings = recovery.recover(session, out)
    result = {"file": str(file), "samples": samples, "warnings": warnings}
    report(as_json, result, [f"Wrote {samples} samples to {file}"], warnings)
