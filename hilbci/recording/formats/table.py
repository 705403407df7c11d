"""Finds the title lines, the column names and the first row of values in a text file."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from hilbci.core.channels import is_electrode, microvolts_per
from hilbci.recording.formats.dialect import (
    Dialect,
    UnreadableError,
    filled_width,
    is_missing,
    is_number,
    sniff,
)

_MAX_COLUMNS = 1100
_NOT_A_RECORDING = (
    "is not a recording that hilbci reads: GDF, EDF, BDF, BrainVision, FIF, XDF, or text with "
    "one row of numbers for each sample. Check the path, or export it as one of these."
)


@dataclass(frozen=True)
class Table:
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


def find_table(lines: Sequence[str]) -> Table:
    """From a file's first lines."""
    if any("\0" in line for line in lines[:20]):
        raise UnreadableError(_NOT_A_RECORDING)
    dialect = sniff(lines)
    rows = [[cell.strip() for cell in row] for row in dialect.rows(lines)]
    counts = Counter(n for row in rows[len(rows) // 2 :] if (n := _numbers(row))) or Counter(
        filter(None, map(_numbers, rows))
    )
    if not counts:
        raise UnreadableError(_NOT_A_RECORDING)
    usual = counts.most_common(1)[0][0]
    first = next(i for i, row in enumerate(rows) if _holds_values(row, usual))
    if _stands_for_names(rows[first], "openbci" in "".join(lines[:first]).lower()):
        first += 1
    values = [row for row in rows[first:] if _holds_values(row, usual)]
    if len(values) < 2 or 2 * len(values) < sum(map(any, rows[first:])):
        raise UnreadableError(_NOT_A_RECORDING)
    width = Counter(map(filled_width, values)).most_common(1)[0][0]
    if width > _MAX_COLUMNS:
        raise UnreadableError(f"has {width} columns. Save it with one row for each sample.")
    above = [i for i in range(first) if any(rows[i]) and not _stands_for_names(rows[i], True)]
    units = rows[above.pop()] if len(above) > 1 and _holds_units(rows[above[-1]]) else []
    names = _names(rows[above[-1]], width, dialect) if above else []
    titles = "".join(lines[: above[-1] if names else first])
    width = max(width, len(names)) if names else max(map(filled_width, values))
    return Table(
        dialect,
        titles,
        _fitted(names, width) if names else [],
        _fitted(units, width),
        first,
        [_fitted(row, width) for row in values],
        max(
            i + 1 for i in range(width) if all(i < len(row) and row[i] for row in values) or i == 0
        ),
    )


def _numbers(row: Sequence[str]) -> int:
    return 0 if row and row[0].startswith(("#", "%")) else sum(map(is_number, row))


def _holds_values(row: Sequence[str], usual: int) -> bool:
    numbers = _numbers(row)
    words = sum(not is_number(cell) and not is_missing(cell) for cell in row)
    spelled_missing = sum(bool(cell) and is_missing(cell) for cell in row)
    # A title such as "Rate,250" has its number after a word, and nothing else.
    return numbers + spelled_missing > usual / 2 and (
        not words
        or (numbers >= usual - 1 and numbers > 1)
        or (numbers == usual and is_number(row[0]))
    )


def _stands_for_names(row: Sequence[str], zeros_too: bool) -> bool:
    """pandas numbers its columns, and one OpenBCI GUI wrote zeros in place of their names."""
    cells = [cell for cell in row if cell]
    counts_up = any(cells == [str(n + start) for n in range(len(cells))] for start in (0, 1))
    zeros = zeros_too and all(cell in ("0.0", "0,0") for cell in cells)
    return len(cells) > 1 and (counts_up or zeros)


def _holds_units(row: Sequence[str]) -> bool:
    units = [cell.strip("()[] ").replace("\udcb5", "µ") for cell in row]
    return any(microvolts_per(unit) and not is_number(unit) for unit in units)


def _names(row: Sequence[str], width: int, dialect: Dialect) -> list[str]:
    names = [row[0].lstrip("#% "), *row[1 : filled_width(row)]]
    names = names[1:] if row[0] in ("#", "%") and dialect.separator == " " else names
    commented = row[0].startswith(("#", "%"))
    if len(names) == width or (len(names) > width and not commented and dialect.separator != " "):
        return [] if commented and ("=" in names[0] or width == 1) else names
    if not commented and any(map(is_electrode, names)) and 2 * len(names) >= width:
        raise UnreadableError(
            f"names {len(names)} columns, but its rows have {width} values. If it has decimal "
            "commas between commas, save it with semicolons or with decimal points."
        )
    return []


def _fitted(row: Sequence[str], width: int) -> list[str]:
    return [*row, *[""] * width][:width]
