"""Errors that reach the user as one message, without a traceback."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches


class HilbciError(Exception):
    """Bad input or set-up. The message names the cause and the next step."""


class FaultError(HilbciError):
    """A running session cannot go on."""


class SetUpError(HilbciError):
    """A bad set-up that shows only once the signal flows. The session is refused all the same."""


class ChoiceError(HilbciError):
    """Only the operator can say which of several values the setting `key` should have."""

    def __init__(self, question: str, key: str, options: Mapping[str, str]) -> None:
        lines = [f'  --set "{key}={value}"   {label}' for value, label in options.items()]
        super().__init__("\n".join([f"{question} Say which with one of:", *lines]))
        self.question = question
        self.key = key
        self.options = options


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that points from a mistyped word to the right one, or lists the choices."""
    by_lower = {name.lower(): name for name in known}
    close = get_close_matches(word.lower(), by_lower, n=1)
    if close:
        return f"Did you mean '{by_lower[close[0]]}'?"
    return f"Choose from: {', '.join(by_lower.values()) or 'none'}."


def cannot(action: str, path: object, error: OSError) -> HilbciError:
    """The message for a file that the operating system refuses."""
    cause = error.strerror or str(error)
    return HilbciError(f"Cannot {action} {path}: {cause}. Check the path and its permissions.")
