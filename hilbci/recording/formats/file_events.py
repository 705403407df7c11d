"""A file's events: its annotations, and those of its trigger channels and marker streams."""

from collections.abc import Iterable, Sequence

from hilbci.core.events import Event
from hilbci.recording.formats.content import Content, Timed
from hilbci.recording.formats.triggers import kept_apart, trigger_events
from hilbci.recording.recording import OUTSIDE_SECONDS

_LATEST_SECONDS = 1e12


def chosen_line(content: Content, wanted: str) -> str:
    """The marker stream, column or state that --event-channel names, or "" if it names none."""
    return next((line for line in content.lines if line.lower() == wanted.lower()), "")


def gather_events(
    content: Content, triggers: dict[str, int], wanted: str, sfreq: float
) -> tuple[tuple[Event, ...], list[str]]:
    """Return the events in order, and any warnings.

    `triggers` maps each trigger channel's name to its index. `wanted` is --event-channel.
    """
    lines = dict(content.lines)
    if wanted:
        lines = {line: lines[line] for line in lines if line == chosen_line(content, wanted)}
    elif content.names_lines:
        for line, events in lines.items():
            lines[line] = [(f"{line}/{name}", at) for name, at in events]
    warnings = []
    for name, index in triggers.items():
        found = trigger_events(content, index)
        if found is None:
            warnings.append(f"No events are taken from {name}, which holds no codes.")
        else:
            lines[name] = [*lines.get(name, ()), *found]
    annotations = placed(content.events, sfreq)
    coded, notes = kept_apart({line: placed(lines[line], sfreq) for line in lines}, annotations)
    return tuple(sorted([*annotations, *coded], key=lambda event: event.sample)), warnings + notes


def placed(events: Iterable[Timed], sfreq: float) -> list[Event]:
    return [Event(name, round(at * sfreq)) for name, at in events if abs(at) < _LATEST_SECONDS]


def outside_warnings(events: Sequence[Event], n_samples: int, sfreq: float) -> list[str]:
    """Return a warning if some events lie clearly before the signal or after it."""
    distances = [max(-event.sample, event.sample - n_samples) / sfreq for event in events]
    outside = [distance for distance in distances if distance > OUTSIDE_SECONDS]
    if not outside:
        return []
    return [
        f"{len(outside)} of {len(events)} events lie outside the signal, by up to "
        f"{max(outside):.0f} s, and are not used. If they are cues, check that the markers and the "
        "EEG were timed by the same clock."
    ]
