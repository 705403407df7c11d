"""From the samples of another program's marker stream to events, in a file or live."""

import math
import re
from collections.abc import Iterable

_MARKER_TYPE = re.compile("marker|event|trig|stim", re.IGNORECASE)
_LARGEST_CODE = 1e9  # a larger number is a time since 1970
_HOLD_SECONDS = (0.1, 0.5)
_FRACTIONS = re.compile(r"(-?\d+\.\d+(e-\d+)?( |$))+")
_SPELLED_OUT = re.compile(r"[+-]?\d{1,15}(\.0+|,0{4,}|\.\d+[eE]\+?\d\d?)")
_IDLE = re.compile(r"[0 ]*")


def is_marker_type(kind: str) -> bool:
    """Whether a stream of this type holds events."""
    return bool(_MARKER_TYPE.search(kind))


def plain_code(name: str) -> str:
    """Whole numbers that were sent as `2.000000` or `2.0e+00` give `2`. Other text stays."""
    words = name.split()
    if not words or not all(map(_SPELLED_OUT.fullmatch, words)):
        return name
    numbers = [float(word.replace(",", ".")) for word in words]
    if not all(number.is_integer() for number in numbers):
        return name
    return " ".join(str(int(number)) for number in numbers)


def marker_text(values: Iterable[object]) -> str:
    """One sample as an event's name, with 769.0 as 769. Times beside a code are left out."""
    texts = []
    codes = []
    for value in values:
        if isinstance(value, str):
            texts.append(plain_code(value))
            continue
        text = f"{value:.15g}"
        texts.append(text)
        if float(text).is_integer() and abs(float(text)) < _LARGEST_CODE:
            codes.append(text)
    return " ".join(text for text in codes or texts if text)


def hold_seconds(sfreq: float) -> float:
    """The longest step between two samples that still counts as one run at this rate."""
    shortest, longest = _HOLD_SECONDS
    return min(max(2.5 / sfreq, shortest), longest)


class MarkerNamer:
    """Names one stream's samples in turn. `sfreq` is its stated rate in Hz, or 0.

    A stream with a rate sends all the time. It holds a code for a while, and sends 0 in between.
    """

    def __init__(self, sfreq: float) -> None:
        self._sfreq = sfreq
        self._last_text = ""
        self._last_time = math.nan

    def name(self, values: Iterable[object], at: float) -> str:
        """Return the event that this sample begins, or "". `at` is its time in seconds."""
        text = marker_text(values)
        if self._sfreq <= 0:
            return text
        if _FRACTIONS.fullmatch(text):
            return ""  # a measurement, such as a light sensor's
        stands_alone = at - self._last_time > hold_seconds(self._sfreq)
        is_new = text != self._last_text and not _IDLE.fullmatch(text)
        self._last_text = text
        self._last_time = at
        return text if stands_alone or is_new else ""
