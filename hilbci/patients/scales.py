"""The usual clinical scales, with their ranges and grades."""

import re
from collections.abc import Iterable

from hilbci.core.errors import HilbciError

LARGEST_SCORE = 1e6  # on any scale

_ASHWORTH = "Ashworth"
_ONE_PLUS = 1.5  # how the modified Ashworth scale's grade 1+ is kept
# Each one's top, and the ways in which its name can begin, without spaces and hyphens.
_SCALES = {
    "ARAT": (57, "arat$|actionresearcharm"),
    "FMA-UE": (66, "(fma?|fuglmeyer)(ue|ul|upper|arm)(?!.*(sens|total))|(ue|ul)fma?$"),
    "FMA-LE": (34, "(fma?|fuglmeyer)(le|ll|lower)(?!.*(sens|total))"),
    "Fugl-Meyer": (226, "fuglmeyer|fma$"),
    _ASHWORTH: (4, "(modified)?ashworth|mas$"),
    "Box and Block": (150, "box(and)?block|bbt$"),
    "Barthel": (100, "barthel"),
    "MRC": (5, "mrc$"),
    "mRS": (6, "mrs$|(modified)?rankin"),
    "NIHSS": (42, "nihss$"),
}
USUAL_SCALES = tuple(_SCALES)


def spelled_as_before(scale: str, earlier: Iterable[str]) -> str:
    """Fugl-Meyer and "fugl meyer" are one scale."""
    spellings = (*earlier, *USUAL_SCALES)
    return next((name for name in spellings if _plain(name) == _plain(scale)), scale)


def as_number(scale: str, value: object) -> object:
    is_one_plus = isinstance(value, str) and value.replace(" ", "") == "1+"
    return _ONE_PLUS if is_one_plus and _usual(scale) == _ASHWORTH else value


def score_in_words(scale: str, value: float) -> str:
    return "1+" if value == _ONE_PLUS and _usual(scale) == _ASHWORTH else f"{value:g}"


def check_value(scale: str, value: float) -> None:
    """Raise HilbciError for a score that this scale does not have."""
    usual = _usual(scale)
    if usual == _ASHWORTH and value not in (0, 1, _ONE_PLUS, 2, 3, 4):
        raise HilbciError(
            f"{scale} has the grades 0, 1, 1+, 2, 3 and 4, and no {value:g}. Check it."
        )
    if usual and not 0 <= value <= (top := _SCALES[usual][0]):
        raise HilbciError(f"{scale} goes from 0 to {top}, not to {value:g}. Check it.")
    if abs(value) > LARGEST_SCORE:
        raise HilbciError(f"{value:g} is too large for a score. Check it.")


def _usual(scale: str) -> str | None:
    plain = _plain(scale)
    return next((name for name, (_, names) in _SCALES.items() if re.match(names, plain)), None)


def _plain(scale: str) -> str:
    return re.sub(r"[-_\s]", "", scale.casefold())
