"""How a table of text is written: its separator, its decimal mark, and where its rows begin."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

_NUMBER = re.compile(r"[+\-\u2212]?(\d[\d.,'\u00a0\u202f]*|[.,]\d+)([eE][+-]?\d+)?")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_MISSING = ("", "nan", "-nan", "na", "n/a", "#n/a", "null", "none")
_SPACES = " "
# The OpenBCI GUI writes decimal commas between commas in some locales, told apart by a space.
_SPACED_COMMA = ", "
_SEPARATORS = ("\t", ";", "|", _SPACED_COMMA, ",", _SPACES)
_TIDY = str.maketrans({"\u2212": "-", "\u00a0": None, "\u202f": None, "'": None})


class UnreadableError(ValueError):
    """A text file cannot be read. The message follows the file's name, and gives a remedy."""


@dataclass(frozen=True)
class Dialect:
    """The separator between a table's cells, and the decimal mark of its numbers."""

    separator: str
    decimal: str = "."

    def rows(self, lines: Iterable[str]) -> Iterator[list[str]]:
        """One row for each line, so that a stray quote cannot swallow the following ones."""
        for line in lines:
            if self.separator == _SPACES:
                yield line.split()
            elif '"' in line and self.separator != _SPACED_COMMA:
                yield next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
            else:
                yield line.rstrip("\n").split(self.separator)

    def number(self, cell: str) -> float:
        """Read a cell as a number, or as NaN if it is marked missing. Else raise ValueError."""
        text = cell.strip().translate(_TIDY)
        if text.lower() in _MISSING:
            return float("nan")
        grouping = "," if self.decimal == "." else "."
        if grouping in text and not _GROUPED[grouping].fullmatch(text.partition(self.decimal)[0]):
            raise ValueError(cell)
        return float(text.replace(grouping, "").replace(",", "."))


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell.strip()))


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in _MISSING


def is_comment(row: Sequence[str]) -> bool:
    """Whether a row starts with % or #. A spreadsheet's error, such as #VALUE!, is no comment."""
    return bool(row) and bool(re.match(r"\s*(%|#(?![A-Z/0]+[!?]|N/A))", row[0]))


def filled_width(row: Sequence[str]) -> int:
    """Return the number of cells up to the last one that is not blank."""
    return next((index for index in range(len(row), 0, -1) if row[index - 1].strip()), 0)


def sniff(lines: Sequence[str]) -> Dialect:
    """Work out the dialect from a file's first lines. Ambiguous commas raise UnreadableError."""
    body = [line for line in lines if re.search(r"\d", line) and line.lstrip('\t "')[0] not in "#%"]
    body = body[len(body) // 2 :]
    separator = next((mark for mark in _SEPARATORS if _separates(mark, body)), "\t")
    rows = list(Dialect(separator).rows(body))
    cells = [cell.strip() for row in rows for cell in row if is_number(cell)]
    return Dialect(separator, _decimal_mark(cells, separator))


def _separates(separator: str, lines: Sequence[str]) -> bool:
    rows = list(Dialect(separator).rows(lines))
    if separator == _SPACED_COMMA:
        cells = [cell.strip() for row in rows for cell in row if "," in cell]
        if not cells or not all(re.fullmatch(r"-?\d+,\d+", cell) for cell in cells):
            return False
    return 2 * sum(len(row) > 1 and any(map(is_number, row)) for row in rows) > len(rows)


def _decimal_mark(cells: Sequence[str], separator: str) -> str:
    votes: Counter[str] = Counter()
    for cell in cells:
        marks = [char for char in cell if char in ".,"]
        if marks and marks.count(marks[-1]) == 1 and not _GROUPED[marks[-1]].fullmatch(cell):
            votes[marks[-1]] += 1
    if votes:
        return votes.most_common(1)[0][0]
    doubtful = next((cell for cell in cells if "," in cell), None)
    if doubtful and separator not in (";", _SPACED_COMMA):
        raise UnreadableError(
            f"has values such as {doubtful}, in which the comma may mark thousands or decimals. "
            "Save it with decimal points and without grouping."
        )
    if doubtful or (separator == ";" and not any("." in cell for cell in cells)):
        return ","
    return "."
