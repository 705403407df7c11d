"""The sections on timing, and on what was done and said."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from hilbci.actuators.patient_limits import STIMULATOR
from hilbci.analysis.report.parts import Section, Table, encoded, grid, line, spoken
from hilbci.analysis.report.visit import Visit
from hilbci.recording import entries, recorder


def record_sections(visit: Visit) -> Iterator[Section]:
    """Yield the sections on timing, the actuators, any warnings, and the session's facts."""
    stored = visit.stored
    if visit.cues:
        yield _timing(visit)
    if stored.start.actuators:
        yield _actuator_log(visit)
    rows = [
        (visit.clock(e.sample), e.kind, e.text if isinstance(e, entries.Warned) else e.cause)
        for e in stored.log
        if isinstance(e, entries.Warned | entries.FaultFound)
    ]
    if rows:
        yield Section("Warnings and faults", tables=[Table(("Time", "Kind", "Message"), rows)])
    names = sorted(event.name for event in stored.file.events)
    markers = Table(
        ("Marker", "Count"), [(name, len(list(same))) for name, same in groupby(names)], "Markers"
    )
    facts = [
        (
            "Signal",
            f"{stored.start.source}: {len(stored.file.ch_names)} channels at "
            f"{stored.file.sfreq:g} Hz",
        ),
        ("Decoded channels", ", ".join(stored.start.decoded_channels) or "none"),
        ("Length", f"{visit.clock(stored.file.n_samples)} (min:s), {len(visit.trials)} trials"),
        ("Recorded with", f"hilbci {stored.start.versions['hilbci']}, seed {stored.start.seed}"),
    ]
    yield Section("The session", tables=[Table((), facts), markers])


def _timing(visit: Visit) -> Section:
    stored = visit.stored
    sentences = []
    latency = next(iter(stored.entries(entries.Latency)), None)
    if latency and latency.p50 is not None:
        sentences.append(
            f"Latency from a block's arrival to the decision's effect was {latency.p50:.1f} ms "
            "at the median, "
            f"{latency.p99:.1f} ms at the 99th percentile and {latency.p100:.1f} ms at worst."
        )
    else:
        sentences.append("Latency was not measured.")
    frames = stored.streams.get(recorder.FRAMES)
    if frames is None or not len(frames.rows):
        return Section("Timing", " ".join([*sentences, "There was no window, so no frame timing."]))
    markers = stored.streams[recorder.MARKERS]
    codes = {"783", *stored.file.cue_classes}
    onsets = markers.stamps[[name in codes for (name,) in markers.rows]]
    following = np.searchsorted(frames.stamps, onsets)
    shown = following < len(frames.stamps)
    delays = frames.stamps[following[shown]] - onsets[shown]
    plots = {"From a cue's marker to its frame (ms)": 1000 * delays}
    if stimuli := stored.entries(entries.StimulusGiven):
        # These are marked after their frame.
        plots = {"How late each stimulus came (ms)": 1000 * np.array([s.late for s in stimuli])}
    steps = np.diff(frames.rows[:, 1])
    if flicker := [each for each in stored.entries(entries.FlickerBegun) if each.refresh]:
        plots["Between flicker frames (ms)"] = 1000 * np.diff(frames.stamps)[steps > 0]
        dropped = int((steps[steps > 1] - 1).sum())
        sentences.append(
            f"The screen refreshed at {flicker[0].refresh:.2f} Hz, and dropped {dropped} "
            "flicker frames."
        )
    figure, (axes,) = grid(1, len(plots), 2.1)
    for plot, (title, values) in zip(axes, plots.items(), strict=True):
        plot.hist(values, 40, (0, max(40.0, float(values.max(initial=0)))), color=line(0)["color"])
        plot.set(xlabel=title, ylabel="Count")
    sentences.append("These are the computer's times; a monitor adds its own delay.")
    return Section("Timing", " ".join(sentences), encoded(figure))


def _described(entry: entries.Entry) -> tuple[str, str] | None:
    """Which actuator a log entry concerns, and what happened to it, if it concerns one."""
    match entry:
        case entries.CommandSent():
            verb = "stimulated" if entry.actuator == STIMULATOR else "moved"
            return entry.actuator, f"{verb}: {spoken(entry.intent)}"
        case entries.Refused():
            refused = f"refused {spoken(entry.intent)}: {entry.reason}"
            return entry.actuator or "all", refused
        case entries.Withdrawn():
            return entry.actuator, f"withdrew {spoken(entry.intent)}: {entry.reason}"
        case entries.TaskEnded(reason=None):
            return entry.actuator, f"finished: {spoken(entry.intent)}"
        case entries.TaskEnded():
            return entry.actuator, f"gave up {spoken(entry.intent)}: {entry.reason}"
        case entries.RangeRestored():
            return entry.actuator, f"full range again: {spoken(', '.join(entry.joints))}"
        case entries.Halted():
            return "all", f"halted: {entry.reason}"
        case entries.ModeChanged():
            return "all", ": ".join(filter(None, (entry.mode, entry.reason)))
        case entries.StopUnconfirmed():
            return entry.actuator, "did not confirm a stop"
    return None


def _actuator_log(visit: Visit) -> Section:
    rows = []
    described = [(what, entry) for entry in visit.stored.log if (what := _described(entry))]
    for what, group in groupby(described, lambda pair: pair[0]):
        same = [entry for _, entry in group]
        rows.append((visit.clock(same[0].sample), *what, len(same)))
    text = (
        f"{len(visit.commands)} commands were sent. A continuous movement takes several a second."
    )
    return Section(
        "Actuators",
        text,
        tables=[Table(("Time", "Actuator", "Event", "Times"), rows, "The whole log")],
    )
