"""Loading BrainFlow, and what it knows of its boards."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib import resources
from typing import Any

from hilbci.core.errors import HilbciError
from hilbci.system.libraries import load_advice


@dataclass(frozen=True)
class Board:
    """What BrainFlow knows of one kind of board. `sfreq` is in Hz.

    BrainFlow delivers an array of shape (n_rows, samples), and the other rows named here are
    indices into it. A row that the board lacks is None. `ch_names` has a name for each of
    `eeg_rows`, or the numbers from 1 if BrainFlow does not name them all.
    """

    name: str
    sfreq: float
    n_rows: int
    eeg_rows: tuple[int, ...]
    ch_names: tuple[str, ...]
    time_row: int | None
    counter_row: int | None
    marker_row: int | None


@cache
def load_brainflow() -> Any:
    """Import BrainFlow's `board_shim` with its logging off. Raises HilbciError if that fails."""
    try:
        from brainflow import board_shim

        # BrainFlow asks for the folder of a module, which Python 3.11 gives only for a package.
        # It then falls back on pkg_resources, which setuptools no longer has.
        board_shim.files = lambda _: resources.files("brainflow")
        board_shim.BoardShim.disable_board_logger()
    except (ImportError, OSError) as error:
        advice = load_advice("brainflow")
        raise HilbciError(f"BrainFlow cannot be loaded ({error}). {advice}") from None
    return board_shim


def board_ids() -> dict[str, int]:
    """BrainFlow's number for each board, by a name such as "cyton" for its CYTON_BOARD."""
    ids = {}
    for name, value in load_brainflow().BoardIds.__members__.items():
        if name != "NO_BOARD":
            short_name = name.lower().removesuffix("_board")
            ids[short_name] = int(value)
    return ids


def describe_board(number: int) -> Board | None:
    """Look up a board by BrainFlow's number. None if it is unknown, or has no EEG."""
    shim = load_brainflow()
    found = {}
    with suppress(shim.BrainFlowError):
        found = shim.BoardShim.get_board_descr(number)
    rows = found.get("eeg_channels")
    if not rows:
        return None
    names = found.get("eeg_names", "").split(",")
    if len(names) != len(rows) or not all(names):
        names = [str(position) for position in range(1, len(rows) + 1)]
    return Board(
        name=found["name"],
        sfreq=float(found["sampling_rate"]),
        n_rows=found["num_rows"],
        eeg_rows=tuple(rows),
        ch_names=tuple(names),
        time_row=found.get("timestamp_channel"),
        counter_row=found.get("package_num_channel"),
        marker_row=found.get("marker_channel"),
    )


def known_boards() -> list[Board]:
    """Every board with EEG that BrainFlow can describe."""
    boards = []
    for number in board_ids().values():
        board = describe_board(number)
        if board is not None:
            boards.append(board)
    return boards
