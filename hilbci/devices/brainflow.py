"""Any board that BrainFlow drives."""

import time
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import BeforeValidator, Field

from hilbci.config.settings import Settings
from hilbci.core.errors import HilbciError, suggest
from hilbci.core.gaps import Counter
from hilbci.core.signal import SignalInfo
from hilbci.devices.brainflow_names import name_electrodes
from hilbci.devices.channel_list import NamingSettings
from hilbci.devices.intake import Block
from hilbci.devices.live import LinkLostError, LiveDevice
from hilbci.devices.repeats import RepeatDetector
from hilbci.transport.brainflow import board_ids, describe_board, load_brainflow
from hilbci.transport.serial_port import candidates

_POLL_SECONDS = 0.002
# The step of counters that are known to count samples, and to wrap at 256.
_COUNTER_STEPS = {"synthetic": 1, "cyton": 1, "cyton_daisy": 2}
_SERIAL_BOARDS = ("cyton", "cyton_daisy", "ganglion")
_REMEDIES = {
    1: "Close the other program that has its port open.",
    2: "Check device.port, and that you may use it.",
    7: "Switch it on, and check its battery and its dongle. On macOS, allow Bluetooth.",
    13: "Check device.port, device.mac_address, device.serial_number or device.ip_address.",
    14: "This board is not supported on this system.",
    16: "Close the other session that uses it.",
}

BoardName = Annotated[
    str, BeforeValidator(lambda value: str(value) if type(value) is int else value)
]


class BrainFlowSettings(NamingSettings):
    board: BoardName = ""
    port: str = ""
    mac_address: str = ""
    serial_number: str = ""
    ip_address: str = ""
    ip_port: int = Field(default=0, ge=0, le=65535)
    ip_protocol: int = Field(default=0, ge=0, le=2)
    other_info: str = ""
    file: str = ""
    master_board: BoardName = ""
    connect_timeout: float = Field(default=15.0, ge=1, le=600)


class BrainFlowDevice(LiveDevice):
    schema: ClassVar[type[Settings]] = BrainFlowSettings

    def __init__(self, settings: BrainFlowSettings, seed: int) -> None:
        name = _board_name(settings.board, "board")
        relayed = name in ("playback_file", "streaming")
        master = _board_name(settings.master_board, "master_board") if relayed else name
        if (board := describe_board(board_ids()[master])) is None:
            raise HilbciError(
                f"BrainFlow's board '{master}' has no EEG. Choose another device.board."
            )
        ch_names, warnings = name_electrodes(master, board, settings.channel_list("brainflow"))
        info = SignalInfo(
            f"BrainFlow's {name} board",
            board.sfreq,
            ch_names,
            block_interval=settings.block_interval,
            simulated=master == "synthetic",
            warnings=tuple(warnings),
        )
        step = _COUNTER_STEPS.get(master)
        self._board = board
        self._counter_row = board.counter_row if step or master == "unicorn" else None
        counter = Counter(256, step) if step else Counter()
        repeats = RepeatDetector(board.sfreq, len(info.ch_names), 256 // step if step else 0)
        super().__init__(info, settings, counter, repeats)
        self._error = load_brainflow().BrainFlowError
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
        board = self._board
        # Some boards stamp a sample when it reaches the computer, so the stamps add nothing.
        return Block(
            data[list(board.eeg_rows)].T.astype(np.float32),
            counts=None if self._counter_row is None else data[self._counter_row],
        )

    def _rejoin(self, lost: bool) -> bool:
        """A radio link comes back by itself, and BrainFlow cannot tell whose board a new one is."""
        return False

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


def _prepare(name: str, master: str, settings: BrainFlowSettings) -> Any:
    if name in _SERIAL_BOARDS and not settings.port:
        raise HilbciError(f"Name the dongle's port with --set device.port=PORT. {candidates()}")
    if name == "playback_file" and not Path(settings.file).is_file():
        raise HilbciError(
            f"device.file is '{settings.file}', which is no file. Name a BrainFlow recording."
        )
    shim = load_brainflow()
    params = shim.BrainFlowInputParams()
    params.serial_port, params.timeout = settings.port, round(settings.connect_timeout)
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
