"""Any board that BrainFlow drives."""

import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import BeforeValidator

from hilbci.config.settings import Settings, setting
from hilbci.core.channels import distinct_names
from hilbci.core.errors import HilbciError, suggest
from hilbci.core.gaps import Counter
from hilbci.core.markers import marker_text
from hilbci.core.signal import Floats, SignalInfo
from hilbci.devices.boards.serial_board import Adapter
from hilbci.devices.channel_list import (
    CONFIRM_BY_TAPPING,
    ChannelList,
    NamingSettings,
    replacement_warnings,
    set_channels_option,
)
from hilbci.devices.intake import Block, RepeatDetector
from hilbci.devices.live import LinkLostError, LiveDevice
from hilbci.transport.brainflow import Board, board_ids, describe_board, load_brainflow
from hilbci.transport.serial_port import candidates

_POLL_SECONDS = 0.002
# The step of counters that are known to count samples, and to wrap at 256.
_COUNTER_STEPS = {"synthetic": 1, "cyton": 1, "cyton_daisy": 2}
_SERIAL_BOARDS = ("cyton", "cyton_daisy", "ganglion")
_NO_HARDWARE = ("synthetic", "playback_file", "streaming")
# Any of these settings names one board among those in reach.
_ADDRESSES = ("port", "mac_address", "serial_number", "ip_address")
_ANY_BOARD = (
    "The dongle takes whichever such board is switched on nearby. Switch the others off, and tap "
    "an electrode to see that this is your patient's."
)
_MAYBE_ANOTHER_BOARD = (
    "The board that has answered may be another person's. Go on only if no other such board is "
    "switched on nearby. Otherwise end the session."
)
_REMEDIES = {
    1: "Close the other program that has its port open.",
    2: "Check device.port, and that you may use it.",
    7: "Switch it on, and check its battery and its dongle. On macOS, allow Bluetooth.",
    13: "Check device.port, device.mac_address, device.serial_number or device.ip_address.",
    14: "This board is not supported on this system.",
    16: "Close the other session that uses it.",
}
# BrainFlow names these boards' channels, although each lead can go anywhere on the head.
_FREELY_WIRED = ("cyton", "cyton_daisy", "ntl_wifi", "pieeg")


def _id_as_text(value: object) -> object:
    return str(value) if type(value) is int else value


BoardName = Annotated[str, BeforeValidator(_id_as_text)]


class BrainFlowSettings(NamingSettings):
    """Which board to use, and how BrainFlow reaches it. Most boards need few of these."""

    board: BoardName = setting(
        "", "BrainFlow's name for the board, such as cyton or muse_s, or its id."
    )
    port: str = setting("", "The serial port, which OpenBCI dongles need.")
    mac_address: str = setting("", "The board's Bluetooth address, where BrainFlow needs it.")
    serial_number: str = setting("", "The board's serial number, where BrainFlow needs it.")
    ip_address: str = setting("", "The network address of a board that sends over a network.")
    ip_port: int = setting(
        0, "The port of a board that sends over a network.", unit="port number", ge=0, le=65535
    )
    ip_protocol: int = setting(
        0, "The network protocol: 0 for none, 1 for UDP, 2 for TCP.", unit="code", ge=0, le=2
    )
    other_info: str = setting("", "Further text that BrainFlow needs for some boards.")
    file: str = setting("", "The BrainFlow recording that the playback_file board plays.")
    master_board: BoardName = setting(
        "", "For the playback_file and streaming boards, the board that the samples came from."
    )
    sfreq: float | None = setting(
        None, "The sampling rate. If not set, it is the board's usual one.", unit="Hz", gt=0, le=1e6
    )
    connect_timeout: float = setting(
        15.0, "How long to look for the device at the start.", unit="s", ge=1, le=600
    )


class BrainFlowDevice(LiveDevice):
    """An amplifier that is read through the BrainFlow library."""

    schema: ClassVar[type[Settings]] = BrainFlowSettings

    def __init__(self, settings: BrainFlowSettings, seed: int) -> None:
        name = _board_name(settings.board, "board")
        # These two pass on the samples of another board, which BrainFlow calls the master.
        master = name
        if name in ("playback_file", "streaming"):
            master = _board_name(settings.master_board, "master_board")
        board = describe_board(board_ids()[master])
        if board is None:
            raise HilbciError(
                f"BrainFlow's board '{master}' has no EEG. Choose another device.board."
            )
        ch_names, warnings = name_electrodes(master, board, settings.channel_list("brainflow"))
        self._takes_any_board = _takes_any_board(name, settings)
        if self._takes_any_board:
            warnings.append(_ANY_BOARD)
        info = SignalInfo(
            f"BrainFlow's {name} board",
            settings.sfreq or board.sfreq,
            ch_names,
            block_interval=settings.block_interval,
            simulated=master == "synthetic",
            warnings=tuple(warnings),
        )
        step = _COUNTER_STEPS.get(master)
        self._board = board
        self._counter_row = board.counter_row if step or master == "unicorn" else None
        if step:
            counter = Counter(256, step)
            counter_period = 256 // step
        else:
            counter = Counter()
            counter_period = 0
        repeats = RepeatDetector(info.sfreq, len(info.ch_names), counter_period)
        super().__init__(info, settings, counter, repeats)
        self._error = load_brainflow().BrainFlowError
        # Without a dongle, a port that was left in the profile names nothing.
        addresses = set(_ADDRESSES) - {"port"} if name == "ganglion_native" else _ADDRESSES
        self._is_pinned = name not in _NO_HARDWARE and any(getattr(settings, k) for k in addresses)
        self._port = settings.port
        self._adapter = Adapter(settings.port)
        self._joins_packets = master == "cyton_daisy"
        self._last_count = np.nan
        self._session = _prepare(name, master, settings)

    def _begin(self) -> None:
        try:
            self._session.start_stream()
        except self._error:
            raise LinkLostError from None

    def _pull(self) -> Block | None:
        try:
            if not self._session.get_board_data_count():
                time.sleep(_POLL_SECONDS)
                return None
            data = self._session.get_board_data()
        except self._error:
            raise LinkLostError from None
        if self._joins_packets:
            data = self._without_half_samples(data)
        if not data.size:
            return None
        eeg = data[list(self._board.eeg_rows)].T.astype(np.float32)
        counts = data[self._counter_row] if self._counter_row is not None else None
        # Some boards stamp a sample when it reaches the computer, so the stamps add nothing.
        return Block(eeg, counts=counts, markers=self._markers(data))

    def _without_half_samples(self, data: Floats) -> Floats:
        """BrainFlow joins two packets into a sample. If it misses the first, it takes the old one.

        Such a sample repeats the count, and half of its channels are stale.
        """
        counts = data[self._counter_row]
        is_whole = np.diff(counts, prepend=self._last_count) != 0
        self._last_count = counts[-1]
        return data[:, is_whole]

    def _markers(self, data: Floats) -> dict[int, str]:
        if self._board.marker_row is None:
            return {}
        codes = data[self._board.marker_row]
        return {row: marker_text([codes[row]]) for row in np.flatnonzero(codes).tolist()}

    def _rejoin(self, lost: bool) -> bool:
        """Connect again only to a board with an address. Another might be another person's."""
        if not self._is_pinned:
            return False
        self._release()
        # BrainFlow would assert the lines of whichever adapter has taken the port's name.
        if self._port not in self._adapter.names():
            return False
        # The same object must serve, since a discarded one releases the board that it stood for.
        try:
            self._session.prepare_session()
        except self._error:
            return False
        if self._takes_any_board:
            self._intake.warn(_MAYBE_ANOTHER_BOARD)
        return True

    def _release(self) -> None:
        with suppress(self._error):
            self._session.release_session()


def _board_name(text: str, key: str) -> str:
    ids = board_ids()
    wanted = text.strip().lower().replace("-", "_").replace(" ", "_").removesuffix("_board")
    for name, number in ids.items():
        if wanted in (name, name.removesuffix("_file")) or text.strip() == str(number):
            return name
    raise HilbciError(
        f"device.{key} is '{text}', which is no BrainFlow board. {suggest(text, ids)}"
    )


def _takes_any_board(name: str, settings: BrainFlowSettings) -> bool:
    """A Bluetooth dongle's port names no board, and a Ganglion's dongle heeds no address."""
    is_named = settings.mac_address or settings.serial_number
    return name == "ganglion" or (name.endswith("_bled") and not is_named)


def _prepare(name: str, master: str, settings: BrainFlowSettings) -> Any:
    if name in _SERIAL_BOARDS and not settings.port:
        raise HilbciError(f"Name the dongle's port with --set device.port=PORT. {candidates()}")
    if name == "playback_file" and not Path(settings.file).is_file():
        raise HilbciError(
            f"device.file is '{settings.file}', which is no file. Name a BrainFlow recording."
        )
    shim = load_brainflow()
    params = shim.BrainFlowInputParams()
    params.serial_port = settings.port
    params.timeout = round(settings.connect_timeout)
    for key in (
        "mac_address",
        "serial_number",
        "ip_address",
        "ip_port",
        "ip_protocol",
        "other_info",
        "file",
    ):
        setattr(params, key, getattr(settings, key))
    if name in ("ganglion", "ganglion_native") and "fw:" not in settings.other_info:
        # Otherwise BrainFlow leaves the dongle closed, or decodes firmware 2 as firmware 3.
        params.other_info = "fw:auto"
    if master != name:
        params.master_board = board_ids()[master]
    try:
        session = shim.BoardShim(board_ids()[name], params)
        session.prepare_session()
    except shim.BrainFlowError as error:
        remedy = _REMEDIES.get(error.exit_code, "Switch it on, and check its connection.")
        cause = str(error).split(":")[0].replace("_", " ").lower()
        raise HilbciError(
            f"Cannot connect to BrainFlow's {name} board ({cause}). {remedy}"
        ) from None
    return session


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
        return (names, []) if listed.from_user else (names, [_wiring_warning(source, names)])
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
