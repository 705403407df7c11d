"""What the commands that open a device share: its options, and asking the operator which."""

import math
import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from hilbci.cli.output import note, table
from hilbci.core.errors import ChoiceError, HilbciError
from hilbci.session.request import SignalRequest

AnySource = TypeVar("AnySource", bound=SignalRequest)
Result = TypeVar("Result")


def parse_speed(text: str) -> float:
    """The value of --speed, where max is infinity. Raises `HilbciError` for a bad one."""
    if text.lower() == "max":
        return math.inf
    try:
        speed = float(text)
    except ValueError:
        speed = math.nan
    if not speed >= 0.1:
        raise HilbciError(f"--speed {text}: give a number from 0.1 up, or max.")
    return speed


def hints(
    sfreq: float | None, unit: str, stream: str, eeg_channels: str, event_channel: str
) -> dict[str, object]:
    """Those of the options about a file or stream that were given, by their settings' names."""
    given = {
        "sfreq": sfreq,
        "unit": unit,
        "stream": stream,
        "eeg_channels": eeg_channels,
        "event_channel": event_channel,
    }
    return {name: value for name, value in given.items() if value not in (None, "")}


def with_choices(run: Callable[[AnySource], Result], source: AnySource) -> Result:
    """Call `run`. If it raises `ChoiceError`, ask the operator and call it again with the answer.

    Without a keyboard, the error is passed on.
    """
    from hilbci.cli.keyboard import has_keyboard

    while True:
        try:
            return run(source)
        except ChoiceError as choice:
            if not has_keyboard():
                raise
            source = replace(source, overrides={**source.overrides, choice.key: _ask(choice)})


def which_subject(subject: str, out: Path) -> tuple[str, bool]:
    """Ask about a pseudonym that looks like another's. Returns it, and whether it is confirmed."""
    from hilbci.cli.keyboard import has_keyboard
    from hilbci.patients.subject import look_alikes

    others = [folder.name for folder in look_alikes(out / subject)]
    if not (others and has_keyboard()):
        return subject, False
    options = {name: name for name in others} | {subject: f"{subject}, who is another person"}
    try:
        return _ask(ChoiceError(f"Which patient do you mean by {subject}?", "", options)), True
    except ChoiceError:
        return subject, False


def _ask(choice: ChoiceError) -> str:
    numbered = {str(number): value for number, value in enumerate(choice.options, start=1)}
    rows = table((number, choice.options[value]) for number, value in numbered.items())
    note("\n".join([choice.question, *rows, "Type the number of the right one:"]))
    answer = sys.stdin.readline().strip()
    if answer not in numbered:
        raise choice
    return numbered[answer]
