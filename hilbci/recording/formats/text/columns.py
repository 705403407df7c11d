"""What each column of a text recording holds, by its heading and its values."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from hilbci.core.channel_roles import ChannelChoices, Role, chosen_roles, overruled, role_by_words
from hilbci.core.channel_values import is_counter
from hilbci.core.channels import distinct_names, microvolts_per
from hilbci.core.signal import Floats
from hilbci.recording.formats.text.dialect import UnreadableError, is_missing, is_number
from hilbci.recording.formats.text.table import TextTable
from hilbci.system.textfile import is_legacy


@dataclass(frozen=True)
class Column:
    """One column of a table, with the unit that the file gives it, if any."""

    name: str
    role: Role
    unit: str = ""


@dataclass(frozen=True)
class Layout:
    """Every column of a table in order, and `notes` that tell the user what was assumed."""

    columns: Sequence[Column]
    sfreq: float | None = None  # as the file or its device states it
    notes: Sequence[str] = field(default_factory=list)
    chosen_eeg: Sequence[int] = ()  # the columns that --eeg-channels means, in its order


# Headings that tell a column's role only in a table, beside those that tell any channel's.
_TABLE_WORDS = {
    Role.HOUSEKEEPING: r"(not used|other|digital ch|analog|epoch|.*formatted).*|digital( \d+)?|dt",
    Role.TIME: r"t(:.*)?",
    Role.COUNTER: r"n|unnamed: 0|",
    Role.TRIGGER: (
        r"(labels?|class|cues?|annotations?|elements)( ?(\d+|id|code|channel|type|name|value))?"
    ),
    Role.ELECTRODE: r"(eeg|exg|ch|chan|channel)( ?(ch|channel))? ?\d*|(eeg )?\d+",
}
_UNIT = re.compile(
    r"(.+?)\s*(?:[(\[]\s*(.*?)\s*[)\]]|[ _/]([munµμ]?V|[mnuµμ]?s|sec))", re.IGNORECASE
)
_RATE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)|\bsampling(?=:)|\bs?rate|\bsfreq|\bfs|^time(?=:\d+ ?hz))"
    r"(?:\s*[(\[]hz[)\]])?[\s:=,;\"]+(?:eeg_)?(\d+(?:[.,]\d+)?)\s*(k?)",
    re.IGNORECASE | re.MULTILINE,
)
_UNICORN_SFREQ = 250.0
MOST_MARKER_CODES = 20
_UNIX_SECONDS = (1e9, 4e9)


def with_stated_rate(layout: Layout, table: TextTable) -> Layout:
    """The layout with the rate that a title or the first heading states, if one does."""
    stated = _RATE.search("\n".join([table.titles, *table.names[:1]]))
    if not stated:
        return layout
    sfreq = float(stated[1].replace(",", "."))
    if stated[2]:  # kHz
        sfreq *= 1000
    return replace(layout, sfreq=sfreq) if sfreq else layout


def with_choices(layout: Layout, table: TextTable, source: str, choices: ChannelChoices) -> Layout:
    """The layout as the user overrules it. Columns without headings are chosen by their number."""
    if not (choices.eeg or choices.events):
        return layout
    names = [str(number) for number in range(1, table.width + 1)]
    if table.names:
        names = list(distinct_names([column.name for column in layout.columns]))
    chosen = chosen_roles(source, names, choices)
    roles = overruled([column.role for column in layout.columns], chosen, choices)
    columns = []
    for index, column in enumerate(layout.columns):
        column = replace(column, role=roles[index])
        if chosen.get(index) == Role.TRIGGER:
            column = replace(column, name=choices.events)
        elif index in chosen and not column.name:
            column = replace(column, name=f"column {index + 1}")
        columns.append(column)
    return replace(
        layout,
        columns=columns,
        notes=[] if choices.eeg else layout.notes,
        chosen_eeg=[index for index, role in chosen.items() if role == Role.ELECTRODE],
    )


def named_layout(table: TextTable) -> Layout:
    """Decide what each column of a table with headings holds. May raise UnreadableError."""
    columns = [_column(name, unit) for name, unit in zip(table.names, table.units, strict=True)]
    has_named_eeg = any(column.role == Role.ELECTRODE for column in columns)
    left_out = []
    for index, column in enumerate(columns):
        if column.role == Role.OTHER:
            role = _role_of_unknown(table, index, column.unit, has_named_eeg)
            columns[index] = replace(column, role=role)
            if role == Role.OTHER:
                left_out.append(column.name)
        if columns[index].role in (Role.ELECTRODE, Role.BODY) and is_legacy(column.name):
            raise UnreadableError(f"is not UTF-8 text (column {index + 1}). Save it as UTF-8.")
    notes = []
    if left_out:
        notes.append(f"Columns that are not read: {', '.join(left_out)[:300]}.")
    names = {name.lower() for name in table.names}
    unicorn = {"eeg 8", "gyroscope x", "validation indicator"} <= names and "eeg 9" not in names
    if unicorn or "right aux" in names or "openbci" in table.titles.lower():
        columns = [_in_microvolts_unless_stated(column) for column in columns]
    if unicorn:
        notes.append("The columns are those of a Unicorn, which samples at 250 Hz.")
        return Layout(columns, _UNICORN_SFREQ, notes)
    return Layout(columns, None, notes)


def _role_of_unknown(table: TextTable, index: int, unit: str, has_named_eeg: bool) -> Role:
    if not holds_numbers(filled_cells(table, index)):
        return Role.OTHER
    role = role_by_values(table, index)
    is_voltage = unit and microvolts_per(unit)
    # Beside recognisable EEG, a column such as "subject" is not taken for more of it.
    return Role.OTHER if role == Role.ELECTRODE and has_named_eeg and not is_voltage else role


def filled_cells(table: TextTable, index: int) -> list[str]:
    return [row[index] for row in table.sample if not is_missing(row[index])]


def holds_numbers(cells: Sequence[str]) -> bool:
    """A signal stays one with a spoiled cell, which is then refused by its line."""
    numbers = list(filter(is_number, cells))
    if len(numbers) == len(cells):
        return bool(cells)
    return len(numbers) > 0.9 * len(cells) and len(set(numbers)) > MOST_MARKER_CODES


def _in_microvolts_unless_stated(column: Column) -> Column:
    if column.role == Role.ELECTRODE and not column.unit:
        return replace(column, unit="uV")
    return column


def _mend_micro_sign(text: str) -> str:
    """Replace a micro sign from a Windows, Mac or DOS code page."""
    return re.sub("[\udcb5\udce6][Vv]", "µV", text)


def _column(heading: str, unit_below: str) -> Column:
    heading = _mend_micro_sign(heading)
    name = heading
    unit = _mend_micro_sign(unit_below).strip("()[] ")
    found = _UNIT.fullmatch(heading)
    if found and "formatted" not in heading.lower():
        name = found[1]
        unit = found[2] or found[3] or ""
    words = re.sub(r"[\s._-]+", " ", name.lower())
    for role, form in _TABLE_WORDS.items():
        if re.fullmatch(form, words):
            return Column(name, role, unit)
    # OTHER stands for a heading that tells nothing, so that the values must.
    return Column(name, role_by_words(name) or Role.OTHER, unit)


def column_values(table: TextTable, index: int) -> Floats:
    try:
        return np.array([table.dialect.number(row[index]) for row in table.sample])
    except ValueError:
        return np.full(len(table.sample), np.nan)


def role_by_values(table: TextTable, index: int) -> Role:
    """Tell a counter or a time from EEG, which never rises steadily for a hundred samples."""
    values = column_values(table, index)
    steps = np.diff(values)
    if len(steps) < 100 or index not in (0, 1, table.width - 1):
        return Role.ELECTRODE
    if index == 0 and (is_counter(values) or (steps == 1).mean() > 0.95):
        return Role.COUNTER
    even = (steps >= 0).all() and 0 < steps.max() < 3 * steps.mean()
    return Role.TIME if (even and index == 0) or is_unix_time(values) else Role.ELECTRODE


def is_unix_time(values: Floats) -> bool:
    low, high = _UNIX_SECONDS
    return any(((low * scale < values) & (values < high * scale)).all() for scale in (1, 1000))
