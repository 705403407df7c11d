"""Finds the title lines, the column names and the first row of values in a text file."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

from hilbci.core.channel_roles import Role, is_like_a_label, role_by_words
from hilbci.core.channels import is_electrode, microvolts_per
from hilbci.recording.formats.text.dialect import (
    Dialect,
    UnreadableError,
    filled_width,
    is_comment,
    is_missing,
    is_number,
    sniff,
)
from hilbci.system.capacity import MAX_CHANNELS

_OTHER_UNITS = ("s", "sec", "ms", "counts")
_NOT_A_RECORDING = (
    "is not a recording that hilbci reads: GDF, EDF, BDF, BrainVision, FIF, XDF, BCI2000, EEGLAB, "
    "OpenViBE, g.Recorder, BNCI, or text with one row of numbers for each sample. Check the path, "
    "or export it as one of these."
)


@dataclass(frozen=True)
class TextTable:
    """The shape of a text file's table, as its first lines show it."""

    dialect: Dialect
    titles: str  # the lines above the column names
    names: Sequence[str]  # none, or one for each column
    units: Sequence[str]
    skipped: int  # lines above the values
    sample: Sequence[Sequence[str]]  # the first rows, all as wide as the table
    shortest: int  # the width below which a row has lost values

    @property
    def width(self) -> int:
        return len(self.sample[0])


def find_table(lines: Sequence[str]) -> TextTable:
    """Find the table in a file's first lines, or raise UnreadableError if there is none."""
    if any("\0" in line for line in lines[:20]):
        raise UnreadableError(_NOT_A_RECORDING)
    dialect = sniff(lines)
    rows = [_tidied(row) for row in dialect.rows(lines)]
    found = _value_rows(rows)
    above = [i for i in range(found[0]) if _is_heading(rows[i])]
    early_events = []
    while len(above) > 1 and _is_event_row(rows[above[-1]]):
        early_events.append(above.pop())
    # One version of the OpenBCI GUI wrote zeros in place of the column names.
    if "openbci" in "".join(lines[: found[0]]).lower() and {*rows[found[0]]} <= {"0.0", "0,0", ""}:
        del found[0]
    values = [rows[i] for i in found]
    width = _most_common(map(filled_width, values))
    if width > MAX_CHANNELS:
        raise UnreadableError(f"has {width} columns. Save it with one row for each sample.")
    units = rows[above.pop()] if len(above) > 1 and _holds_units(rows[above[-1]]) else []
    names = []
    labels = _labels_in_title("".join(lines[: found[0]]), width)
    if above and not labels:
        heading = rows[above[-1]]
        if _lacks_first_heading(heading, values, width):
            heading = ["", *heading]
        elif _ends_in_markers(heading, values, width):
            width = filled_width(heading)
        names = _names(heading, width, dialect)
    if labels:
        names = labels
        titles = lines[: found[0]]
    elif names:
        width = max(width, len(names))
        names = _fitted(names, width)
        titles = lines[: above[-1]]
    else:
        width = max(map(filled_width, values))
        titles = lines[: found[0]]
    return TextTable(
        dialect=dialect,
        titles="".join(titles),
        names=names,
        units=_fitted(units, width),
        skipped=min([found[0], *early_events]),
        sample=[_fitted(row, width) for row in values],
        shortest=_shortest_whole_row(values, width),
    )


def _tidied(row: Sequence[str]) -> list[str]:
    return [" ".join(cell.split()) for cell in row]


def _most_common(numbers: Iterable[int]) -> int:
    return Counter(numbers).most_common(1)[0][0]


def _value_rows(rows: Sequence[Sequence[str]]) -> list[int]:
    """Return the indices of the rows that hold samples."""
    counts = [count for count in map(_count_numbers, rows) if count]
    usual = _most_common(counts[len(counts) // 2 :]) if counts else 0
    found = [i for i, row in enumerate(rows) if _holds_values(row, usual)]
    if found and _numbers_its_columns(rows[found[0]]):
        del found[0]
    # From the first of them on, at least half of the rows that are not blank must hold samples.
    if len(found) < 2 or 2 * len(found) < sum(map(any, rows[found[0] :])):
        raise UnreadableError(_NOT_A_RECORDING)
    return found


def _shortest_whole_row(values: Sequence[Sequence[str]], width: int) -> int:
    """A whole row may leave out its last columns only if they are sometimes empty."""
    always_filled = [i for i in range(width) if all(i < len(row) and row[i] for row in values[:-1])]
    usual_length = _most_common(map(len, values))
    return min(max(always_filled, default=0) + 1, usual_length)


def _labels_in_title(titles: str, width: int) -> list[str]:
    """Emotiv's older programs name the columns in a title, as in `labels:COUNTER AF3 F7`."""
    found = re.search(r"\blabels: *([\w. -]+)", titles, re.IGNORECASE)
    return [] if not found or len(found[1].split()) < width else found[1].split()[:width]


def _is_event_row(row: Sequence[str]) -> bool:
    """A time and a text, with blanks for the signals, as Mind Monitor writes an event."""
    filled = [cell for cell in row if cell]
    has_time = any(is_number(cell) or re.search(r"\d:\d\d:\d\d", cell) for cell in filled)
    has_blanks = filled_width(row) > len(filled)
    return has_time and has_blanks and not any(map(is_electrode, filled))


def _is_heading(row: Sequence[str]) -> bool:
    return any(map(_is_word, row)) or _numbers_its_columns(row)


def _is_word(cell: str) -> bool:
    return any(map(str.isalpha, cell)) and not is_number(cell) and not is_missing(cell)


def _count_numbers(row: Sequence[str]) -> int:
    return 0 if is_comment(row) else sum(map(is_number, row))


def _holds_values(row: Sequence[str], usual: int) -> bool:
    spelled_missing = sum(bool(cell) and is_missing(cell) for cell in row)
    numbers = _count_numbers(row) + spelled_missing
    return numbers > usual / 2 and (numbers > 1 or not _is_word(row[0]))


def _numbers_its_columns(row: Sequence[str]) -> bool:
    """Whether a row names columns by number, as in `time,1,2,3`, or pandas' `,0,1,2`."""
    cells = [cell for cell in row if is_number(cell)]
    from_zero = [str(n) for n in range(len(cells))]
    from_one = [str(n + 1) for n in range(len(cells))]
    return len(cells) > 1 and cells in (from_zero, from_one)


def _holds_units(row: Sequence[str]) -> bool:
    units = [cell.strip("()[] ").replace("\udcb5", "µ").lower() for cell in row]
    return any(_is_word(unit) and (microvolts_per(unit) or unit in _OTHER_UNITS) for unit in units)


def _lacks_first_heading(
    heading: Sequence[str], values: Sequence[Sequence[str]], width: int
) -> bool:
    """R writes no heading over its row numbers."""
    if filled_width(heading) != width - 1 or is_comment(heading) or not heading[0]:
        return False
    is_numbered = [row[0] for row in values] == [str(n + 1) for n in range(len(values))]
    return is_numbered and role_by_words(heading[0]) != Role.COUNTER


def _ends_in_markers(heading: Sequence[str], values: Sequence[Sequence[str]], width: int) -> bool:
    """Whether the columns beyond the headings hold a few codes, as when MuseLSL adds markers."""
    named = filled_width(heading)
    if not width / 2 <= named < width or not any(map(_is_like_a_channel, heading)):
        return False
    beyond = [tuple(row[named:width]) for row in values]
    changes = sum(before != after for before, after in pairwise(beyond))
    is_coded = not any(
        re.fullmatch(r"-?\d*[.,]\d*[1-9]\d*", cell) for row in beyond for cell in row
    )
    return is_coded and changes < len(beyond) / 4


def _is_like_a_channel(heading: str) -> bool:
    return _is_word(heading) and is_like_a_label(re.sub(r" *[(\[].*", "", heading))


def _names(row: Sequence[str], width: int, dialect: Dialect) -> list[str]:
    names = [row[0].lstrip("#% "), *row[1 : filled_width(row)]]
    if row[0] in ("#", "%") and dialect.separator == " ":
        names = names[1:]
    commented = row[0].startswith(("#", "%"))
    if len(names) == width or (len(names) > width and not commented and dialect.separator != " "):
        return [] if commented and ("=" in names[0] or width == 1) else names
    if not commented and any(map(is_electrode, names)) and 2 * len(names) >= width:
        raise UnreadableError(
            f"names {len(names)} columns, but its rows have {width} values. Name every column "
            "or, if it has decimal commas between commas, save it with semicolons or with decimal "
            "points."
        )
    return []


def _fitted(row: Sequence[str], width: int) -> list[str]:
    return [*row, *[""] * width][:width]
