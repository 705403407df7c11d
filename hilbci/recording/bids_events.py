"""What the rows of a BIDS table of events are called, and which column says so."""

import re
from collections import defaultdict
from collections.abc import Sequence

from hilbci.recording.bids_folder import Row
from hilbci.recording.cues import USUAL_CUES

_MOST_VALUES = 20  # more than these, under one trial type, are measurements or items
_NAMELESS = "event"
_NO_CLASSES = re.compile(r"onset|duration|sample|trial_type|value|hed|channel|.*(time|latency)|rt|")


def name_events(rows: Sequence[Row], column: str, table: str) -> tuple[list[list[str]], list[str]]:
    """Return each row's name followed by its second names, and any warning.

    `column` is the user's choice, if any. A row that has nothing in it gets no name.
    """
    if column:
        return [[_cell(row, column)] if row[column] else [] for row in rows], []
    usual = _usual_names(rows)
    firsts = [names[0] for names in usual]
    others = _class_columns(rows, firsts)
    if not others:
        return usual, []
    tells_nothing = len(set(firsts)) == 1 and firsts[0] not in USUAL_CUES
    # With a choice of columns, a guess might take the response for the cue.
    if tells_nothing and len({_grouping(rows, other) for other in others}) == 1:
        chosen = others[0]
        named = [
            [_cell(row, chosen), *names] if row[chosen] else names
            for row, names in zip(rows, usual, strict=True)
        ]
        return named, [f"The events are named by the column {chosen} of {table}."]
    return usual, [
        f"{table} may have classes in the column(s) {', '.join(others)[:300]}. To name the events "
        f"by one, add --event-channel {others[0]}."
    ]


def _cell(row: Row, column: str) -> str:
    return re.sub(r"^(-?\d+)[.,]0+$", r"\1", row.get(column, ""))


def _usual_names(rows: Sequence[Row]) -> list[list[str]]:
    """By `trial_type` and `value`. A type with several values is split by them."""
    values = defaultdict(set)
    for row in rows:
        values[row.get("trial_type", "")].add(_cell(row, "value"))
    named = []
    for row in rows:
        trial_type = row.get("trial_type", "")
        names = [name for name in (trial_type, _cell(row, "value")) if name]
        if len(names) == 2 and 1 < len(values[trial_type]) <= _MOST_VALUES:
            names.insert(0, "/".join(names))
        named.append(names or [row.get("event_type") or _NAMELESS])
    return named


def _class_columns(rows: Sequence[Row], names: Sequence[str]) -> list[str]:
    """The study's own columns with a few values that say more than `names`. Words come first."""
    worded = []
    numbered = []
    for column in next(iter(rows), {}):
        cells = [row[column] for row in rows if row[column]]
        kinds = set(cells)
        if _NO_CLASSES.fullmatch(column) or not 1 < len(kinds) <= _MOST_VALUES:
            continue
        pairs = {(name, row[column]) for name, row in zip(names, rows, strict=True) if row[column]}
        splits_a_name = len(pairs) > len({name for name, _ in pairs})
        if any(re.search(r"[^\W\d_]", kind) for kind in kinds):
            if splits_a_name or all(name.isdigit() for name, _ in pairs):
                worded.append(column)
        elif splits_a_name and len(kinds) <= len(cells) / 2:
            numbered.append(column)
    return worded + numbered


def _grouping(rows: Sequence[Row], column: str) -> tuple[int, ...]:
    """Which rows share a value, so that a column of codes equals that of their labels."""
    numbers: dict[str, int] = {}
    return tuple(numbers.setdefault(row[column], len(numbers)) for row in rows)
