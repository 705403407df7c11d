"""The layout of a table without headings, as the program that wrote it has it."""

import re
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from hilbci.core.channel_roles import Role
from hilbci.recording.formats.text.columns import (
    MOST_MARKER_CODES,
    Column,
    Layout,
    column_values,
    filled_cells,
    holds_numbers,
    is_unix_time,
    role_by_values,
)
from hilbci.recording.formats.text.dialect import UnreadableError, is_number
from hilbci.recording.formats.text.table import TextTable
from hilbci.recording.formats.timeline import rough_rate
from hilbci.system.textfile import open_text

if TYPE_CHECKING:
    from hilbci.transport.brainflow import Board

_RATE_TOLERANCE = 0.25  # BrainFlow stamps samples in bursts, so a short file's rate is rough
_ENOBIO_SFREQ = 500.0
_ENOBIO_SIZES = (8, 20, 32)
_MAX_INFO_CHARACTERS = 100_000


def unnamed_layout(table: TextTable, path: Path) -> Layout:
    """Decide what each column of the file at `path` holds. May raise UnreadableError."""
    info = _enobio_info(path)
    if info or path.suffix.lower() == ".easy":
        return _enobio(table, info)
    if "%open" in table.titles.lower() or "sampleindex" in table.titles.lower():
        return _old_openbci(table)
    timed = [i for i in range(table.width) if is_unix_time(column_values(table, i))]
    if timed:
        layout = _brainflow(table, timed[0])
        if layout:
            return layout
    columns: list[Column] = []
    for index in range(table.width):
        cells = filled_cells(table, index)
        is_sparse = 2 * len(cells) < len(table.sample) and len(set(cells)) <= MOST_MARKER_CODES
        if holds_numbers(cells) and not is_sparse:
            role = role_by_values(table, index)
        elif cells and re.search(r"\d:\d\d:\d\d", cells[0]):
            role = Role.TIME
        else:
            role = Role.TRIGGER
        eeg_so_far = sum(column.role == Role.ELECTRODE for column in columns)
        columns.append(Column(str(eeg_so_far + 1), role))
    eeg = ", ".join(str(i + 1) for i, column in enumerate(columns) if column.role == Role.ELECTRODE)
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
    eeg = [Column(f"EXG Channel {number}", Role.ELECTRODE, "uV") for number in range(count)]
    rest = []
    for index in range(count + 1, table.width):
        if is_unix_time(column_values(table, index)):
            rest.append(Column("", Role.TIME))
        else:
            rest.append(Column("", Role.HOUSEKEEPING))
    return Layout([Column("", Role.COUNTER), *eeg, *rest], notes=notes)


def _brainflow(table: TextTable, time_column: int) -> Layout | None:
    """BrainFlow writes no names, but few boards share a width, a time column and a rate."""
    from hilbci.transport.brainflow import known_boards

    rate = rough_rate(column_values(table, time_column))
    alike = [b for b in known_boards() if (b.n_rows, b.time_row) == (table.width, time_column)]
    alike = [board for board in alike if _bears_out(board, table)]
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
    columns = [Column("", Role.HOUSEKEEPING)] * table.width
    for number, row in enumerate(board.eeg_rows):
        name = board.ch_names[number] if same_names else str(number + 1)
        columns[row] = Column(name, Role.ELECTRODE, "uV")
    for place, role in (
        (board.counter_row, Role.COUNTER),
        (board.marker_row, Role.TRIGGER),
        (time_column, Role.TIME),
    ):
        if place is not None:
            columns[place] = Column("", role)
    if rate and abs(rate / board.sfreq - 1) > _RATE_TOLERANCE:
        return Layout(columns, None, [f"The columns are those of BrainFlow's {listed}."])
    note = f"The columns are those of BrainFlow's {listed}, at {board.sfreq:g} Hz."
    return Layout(columns, board.sfreq, [note])


def _bears_out(board: "Board", table: TextTable) -> bool:
    """Whether the values are those of this board: few markers, and a count in whole numbers."""
    if board.marker_row is not None and (column_values(table, board.marker_row) == 0).mean() < 0.5:
        return False
    if board.counter_row is None:
        return True
    counts = column_values(table, board.counter_row)
    return bool((counts == np.round(counts)).mean() > 0.9)


def _enobio_info(path: Path) -> str:
    """The text of the `.info` file that Neuroelectrics' program writes beside a recording."""
    sidecar = path.with_suffix(".info")
    if not sidecar.is_file():
        return ""
    with open_text(sidecar) as file:
        text = file.read(_MAX_INFO_CHARACTERS)
    return "" if "eeg" not in text.lower() else text


def _enobio(table: TextTable, info: str) -> Layout:
    """The EEG in nanovolts, perhaps three axes and a sensor, a marker, and milliseconds."""
    stated = re.search(r"number of EEG channels\W+(\d{1,4})", info, re.IGNORECASE)
    signals = table.width - 2
    if stated:
        count = int(stated[1])
    else:
        count = next((size for size in _ENOBIO_SIZES if signals - size in (0, 1, 3, 4)), 0)
    if not 0 < count <= signals:
        raise UnreadableError(
            f"has {table.width} columns, which fits no Enobio. Put its own .info file beside it."
        )
    names = dict(re.findall(r"^\s*channel (\d+): *([\w.+-]+)", info, re.IGNORECASE | re.MULTILINE))
    unit = "nV"
    if stated_unit := re.search(r"EEG units\W+(\w?V)\b", info, re.IGNORECASE):
        unit = stated_unit[1]
    sfreq = _ENOBIO_SFREQ
    if stated_rate := re.search(r"EEG sampling rate\W+([1-9]\d{0,5})", info, re.IGNORECASE):
        sfreq = float(stated_rate[1])
    numbers = map(str, range(1, count + 1))
    eeg = [Column(names.get(number, number), Role.ELECTRODE, unit) for number in numbers]
    others = [Column("", Role.HOUSEKEEPING)] * (signals - count)
    note = f"The columns are those of an Enobio: {count} of EEG in {unit}, at {sfreq:g} Hz."
    return Layout(
        [*eeg, *others, Column("", Role.TRIGGER), Column("", Role.TIME, "ms")], sfreq, [note]
    )
