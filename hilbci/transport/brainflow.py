"""Loading BrainFlow, and what it knows of its boards."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import Any

from hilbci.core.errors import HilbciError


@dataclass(frozen=True)
class Board:
    """Rows are those of BrainFlow's data array."""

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
    """BrainFlow's `board_shim`, without its chatter on the terminal."""
    try:
        from brainflow import board_shim

        board_shim.BoardShim.disable_board_logger()
    except (ImportError, OSError) as error:
        raise HilbciError(
            f"BrainFlow cannot be loaded ({error}). Run `pip install --force-reinstall brainflow`."
        ) from None
    return board_shim


def board_ids() -> dict[str, int]:
    members = load_brainflow().BoardIds.__members__
    return {
        name.lower().removesuffix("_board"): int(value)
        for name, value in members.items()
        if name != "NO_BOARD"
    }


def describe_board(number: int) -> Board | None:
    """None for a board without EEG."""
    shim, found = load_brainflow(), {}
    with suppress(shim.BrainFlowError):
        found = shim.BoardShim.get_board_descr(number)
    if not (rows := found.get("eeg_channels")):
        return None
    names = found.get("eeg_names", "").split(",")
    return Board(
        found["name"],
        float(found["sampling_rate"]),
        found["num_rows"],
        tuple(rows),
        tuple(
            names if len(names) == len(rows) and all(names) else map(str, range(1, len(rows) + 1))
        ),
        *(found.get(f"{kind}_channel") for kind in ("timestamp", "package_num", "marker")),
    )


def known_boards() -> list[Board]:
    return [board for number in board_ids().values() if (board := describe_board(number))]
