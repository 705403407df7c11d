"""What each column of a text recording holds, by its name or by the program that wrote it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto

import numpy as np

from hilbci.core.channels import is_electrode, kind_from_name, microvolts_per
from hilbci.core.signal import Floats
from hilbci.recording.formats.dialect import UnreadableError, is_missing, is_number
from hilbci.recording.formats.table import TextTable
from hilbci.recording.formats.timeline import rough_rate
from hilbci.system.textfile import is_legacy


class Role(Enum):
    """What a column holds. UNKNOWN means that its name does not say, so its values must."""

    EEG = auto()
    OTHER = auto()  # a signal from the body that is not EEG
    TIME = auto()
    COUNTER = auto()
    MARKER = auto()
    UNUSED = auto()
    UNKNOWN = auto()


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


_ROLES = {
    Role.UNUSED: (
        r"(accel|acc[ xyz]|gyro|battery|validation|not used|other|digital|analog|link quality|epoch"
        r"|event (date|duration)|.*formatted|marker ?index|marker ?type|interpolated|dt$).*"
    ),
    Role.TIME: (
        r"(unix |lsl |original ?|elapsed )?"
        r"(time ?stamps?|times?|t|seconds|secs?|date ?time|zeit|temps|tiempo)(:.*)?"
    ),
    Role.COUNTER: (
        r"(samples?|packet|package)( ?(index|number|num|no|nr|id|count(er)?))?"
        r"|counter|cnt|index|idx|n|unnamed: 0|"
    ),
    Role.MARKER: (
        r"(markers?|events?|trig(gers?)?|sti(m|mulus|muli)?|labels?|class|cues?|annotations?"
        r"|elements|status)( ?(\d+|id|code|channel|type|name|value|value ?int))?"
    ),
    Role.OTHER: r"(left |right )?aux.*",
    Role.EEG: r"(eeg|exg|ch|chan|channel)( ?(ch|channel))? ?\d*|\d+",
}
_BODY_KINDS = ("EOG", "ECG", "EKG", "EMG", "RESP")
_UNIT = re.compile(
    r"(.+?)\s*(?:[(\[]\s*(.*?)\s*[)\]]|[ _/]([munµμ]?V|[mnuµμ]?s|sec))", re.IGNORECASE
)
_RATE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)|\bs?rate|\bsfreq|\bfs|^time(?=:\d+ ?hz))"
    r"(?:\s*[(\[]hz[)\]])?[\s:=,;\"]+(?:eeg_)?(\d+(?:[.,]\d+)?)\s*(k?)",
    re.IGNORECASE | re.MULTILINE,
)
_UNICORN_SFREQ = 250.0
_UNIX_SECONDS = (1e9, 4e9)


def lay_out(table: TextTable) -> Layout:
    """Decide what each column holds, and find a stated sampling rate. May raise UnreadableError."""
    layout = _named(table) if table.names else _unnamed(table)
    stated = _RATE.search("\n".join([table.titles, *table.names[:1]]))
    if not stated:
        return layout
    sfreq = float(stated[1].replace(",", "."))
    if stated[2]:  # kHz
        sfreq *= 1000
    if not sfreq:
        return layout
    return replace(layout, sfreq=sfreq)


def _named(table: TextTable) -> Layout:
    columns = [_column(name, unit) for name, unit in zip(table.names, table.units, strict=True)]
    has_named_eeg = any(column.role == Role.EEG for column in columns)
    left_out = []
    for index, column in enumerate(columns):
        if column.role == Role.UNKNOWN:
            role = _role_of_unknown(table, index, column.unit, has_named_eeg)
            columns[index] = replace(column, role=role)
            if role == Role.UNUSED:
                left_out.append(column.name)
        if columns[index].role in (Role.EEG, Role.OTHER) and is_legacy(column.name):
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
    cells = _filled_cells(table, index)
    if not cells or not all(map(is_number, cells)):
        return Role.UNUSED
    role = _role_by_values(table, index)
    is_voltage = unit and microvolts_per(unit)
    # Beside recognisable EEG, a column such as "subject" is not taken for more of it.
    if role == Role.EEG and has_named_eeg and not is_voltage:
        return Role.UNUSED
    return role


def _filled_cells(table: TextTable, index: int) -> list[str]:
    return [row[index] for row in table.sample if not is_missing(row[index])]


def _in_microvolts_unless_stated(column: Column) -> Column:
    if column.role == Role.EEG and not column.unit:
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
    words = re.sub(r"^eeg\.", "", re.sub(r"[\s_-]+", " ", name.lower()))
    if is_electrode(name):
        return Column(name, Role.EEG, unit)
    if kind_from_name(name) in _BODY_KINDS:
        return Column(name, Role.OTHER, unit)
    role = next((role for role, form in _ROLES.items() if re.fullmatch(form, words)), Role.UNKNOWN)
    return Column(name, role, unit)


def _values(table: TextTable, index: int) -> Floats:
    try:
        return np.array([table.dialect.number(row[index]) for row in table.sample])
    except ValueError:
        return np.full(len(table.sample), np.nan)


def _role_by_values(table: TextTable, index: int) -> Role:
    """Tell a counter or a time from EEG, which never rises steadily for a hundred samples."""
    values = _values(table, index)
    steps = np.diff(values)
    if len(steps) < 100 or index not in (0, 1, table.width - 1):
        return Role.EEG
    if (steps == 1).mean() > 0.95 and index == 0:
        return Role.COUNTER
    even = (steps >= 0).all() and 0 < steps.max() < 3 * steps.mean()
    if (even and index == 0) or _is_unix_time(values):
        return Role.TIME
    return Role.EEG


def _is_unix_time(values: Floats) -> bool:
    low, high = _UNIX_SECONDS
    return any(((low * scale < values) & (values < high * scale)).all() for scale in (1, 1000))


def _unnamed(table: TextTable) -> Layout:
    if "%open" in table.titles.lower() or "sampleindex" in table.titles.lower():
        return _old_openbci(table)
    timed = [i for i in range(table.width) if _is_unix_time(_values(table, i))]
    if timed:
        layout = _brainflow(table, timed[0])
        if layout:
            return layout
    columns: list[Column] = []
    for index in range(table.width):
        cells = _filled_cells(table, index)
        if cells and all(map(is_number, cells)):
            role = _role_by_values(table, index)
        elif cells and re.search(r"\d:\d\d:\d\d", cells[0]):
            role = Role.TIME
        else:
            role = Role.MARKER
        eeg_so_far = sum(column.role == Role.EEG for column in columns)
        columns.append(Column(str(eeg_so_far + 1), role))
    eeg = ", ".join(str(i + 1) for i, column in enumerate(columns) if column.role == Role.EEG)
    return Layout(columns, notes=[f"The columns have no names; taken as EEG: columns {eeg}."])


def _old_openbci(table: TextTable) -> Layout:
    """An index, the EEG, then three or more other columns, of which one may be the time."""
    stated = re.search(r"number of channels\W+(\d+)", table.titles, re.IGNORECASE)
    numeric = sum(map(is_number, table.sample[0]))
    fitting = [n for n in (16, 8, 4) if n + 1 == numeric == table.width or n + 4 <= numeric]
    notes = []
    if stated:
        count = int(stated[1])
    else:
        count = next(iter(fitting), 0)
        notes.append(f"The header does not count the channels; {count} are assumed.")
    if not 0 < count < table.width:
        raise UnreadableError("has fewer columns than its OpenBCI header needs. Export it again.")
    eeg = [Column(f"EXG Channel {number}", Role.EEG, "uV") for number in range(count)]
    rest = []
    for index in range(count + 1, table.width):
        if _is_unix_time(_values(table, index)):
            rest.append(Column("", Role.TIME))
        else:
            rest.append(Column("", Role.UNUSED))
    return Layout([Column("", Role.COUNTER), *eeg, *rest], notes=notes)


def _brainflow(table: TextTable, time_column: int) -> Layout | None:
    """BrainFlow writes no names, but few boards share a width, a time column and a rate."""
    from hilbci.transport.brainflow import known_boards

    rate = rough_rate(_values(table, time_column))
    alike = [b for b in known_boards() if (b.n_rows, b.time_row) == (table.width, time_column)]
    nearest = min((abs(board.sfreq - rate) for board in alike), default=0)
    boards = [board for board in alike if abs(board.sfreq - rate) == nearest]
    if not boards:
        return None
    board = boards[0]
    listed = ", ".join(dict.fromkeys(other.name for other in boards))
    if any(other.eeg_rows != board.eeg_rows for other in boards):
        raise UnreadableError(
            f"has the columns of several BrainFlow boards ({listed}). Add a first line that names "
            "each column."
        )
    same_names = all(other.ch_names == board.ch_names for other in boards)
    columns = [Column("", Role.UNUSED)] * table.width
    for number, row in enumerate(board.eeg_rows):
        name = str(number + 1)
        if same_names:
            name = board.ch_names[number]
        columns[row] = Column(name, Role.EEG, "uV")
    for place, role in (
        (board.counter_row, Role.COUNTER),
        (board.marker_row, Role.MARKER),
        (time_column, Role.TIME),
    ):
        if place is not None:
            columns[place] = Column("", role)
    note = f"The columns are those of BrainFlow's {listed}, at {board.sfreq:g} Hz."
    return Layout(columns, board.sfreq, [note])
