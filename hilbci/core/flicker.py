"""Which flicker rates can be told apart, and which a screen can show."""

from collections.abc import Mapping
from itertools import permutations

from hilbci.core.errors import HilbciError

WARNING = (
    "Flashing lights can cause seizures",
    "Do not go on if anyone who can see the screen has epilepsy, has had a seizure, or has a "
    "relative who is sensitive to light. Stop at once at any dizziness, twitching or odd vision.",
)

_APART_HZ = 0.2


def coincidence(frequencies: Mapping[str, float]) -> str | None:
    """A sentence about two targets whose rates, in Hz, cannot be told apart, or else None.

    The brain also responds at twice a target's rate, so another target must not lie there either.
    """
    for (name, hz), (other, theirs) in permutations(frequencies.items(), 2):
        for multiple, relation in ((1, "the same as"), (2, "twice")):
            if abs(theirs - multiple * hz) < _APART_HZ:
                return (
                    f"{other}'s {theirs:g} Hz is {relation} {name}'s {hz:g} Hz, so the two cannot "
                    "be told apart. Change one"
                )
    return None


def check_showable(frequencies: Mapping[str, float], refresh: float) -> None:
    """Raise `HilbciError` unless every rate is below half the screen's `refresh`, in Hz."""
    for name, hz in frequencies.items():
        if hz >= refresh / 2:
            raise HilbciError(
                f"No flicker: {name}'s {hz:g} Hz is not below half of the screen's refresh rate, "
                f"{refresh:.1f} Hz. Lower cues.{name}.frequency, or use a faster screen."
            )
