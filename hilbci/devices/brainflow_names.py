"""What a BrainFlow board's electrodes are called, from the board and `device.channels`."""

from collections.abc import Sequence

from hilbci.core.channels import distinct_names
from hilbci.core.errors import HilbciError
from hilbci.devices.channel_list import (
    CONFIRM_BY_TAPPING,
    ChannelList,
    replacement_warnings,
    set_channels_option,
)
from hilbci.transport.brainflow import Board

# BrainFlow names these boards' channels, although each lead can go anywhere on the head.
_FREELY_WIRED = ("cyton", "cyton_daisy", "ntl_wifi", "pieeg")


def name_electrodes(
    board_name: str, board: Board, listed: ChannelList
) -> tuple[tuple[str, ...], list[str]]:
    """Return a distinct name for each of the board's EEG rows, and any warnings.

    It raises HilbciError if the list has another length than the board has electrodes.
    """
    source = f"the {board.name}"
    if listed.names and len(listed.names) != len(board.ch_names):
        raise HilbciError(
            f"device.channels names {len(listed.names)} channels, and {source} has "
            f"{len(board.ch_names)}. Name each, in order, by correcting this line:\n"
            f"  {set_channels_option(board.ch_names)}"
        )
    names = distinct_names(listed.names or board.ch_names)
    if board_name == "synthetic":
        return names, []
    if board_name in _FREELY_WIRED or _are_numbers(board.ch_names):
        if listed.from_user:
            return names, []
        return names, [_wiring_warning(source, names)]
    if listed.from_user:
        return names, replacement_warnings(source, board.ch_names, names)
    own_names = distinct_names(board.ch_names)
    if names == own_names:
        return names, []
    return own_names, [
        f"The profile is for another board. The electrodes of {source} are fixed, so its own "
        f"names are used: {' '.join(own_names)}."
    ]


def _are_numbers(names: Sequence[str]) -> bool:
    return all(name.isdecimal() for name in names)


def _wiring_warning(source: str, names: Sequence[str]) -> str:
    if _are_numbers(names):
        return (
            f"The channels of {source} have numbers but no names. Put each electrode's name in "
            f"place of its number: {set_channels_option(names)}"
        )
    return (
        f"The names for {source} are only its usual wiring. {CONFIRM_BY_TAPPING} Then give "
        f"yours, in order: {set_channels_option(names)}"
    )
