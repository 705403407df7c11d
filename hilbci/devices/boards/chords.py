"""A board with Upside Down Labs' Chords firmware."""

import re
import time
from contextlib import suppress
from typing import ClassVar

from hilbci.config.settings import Names, Settings, setting
from hilbci.core.errors import FaultError, HilbciError
from hilbci.devices.boards.adc import AdcSettings, Converter, Signature
from hilbci.devices.boards.frames import ChordsParser
from hilbci.devices.boards.serial_board import SerialBoard, closed_on_failure, open_port
from hilbci.transport.serial_port import SerialPort

# Name: channels, Hz, bits, and volts at full scale.
BOARDS = {
    **dict.fromkeys(["UNO-R3", "UNO-CLONE", "GENUINO-UNO"], (6, 250, 10, 5.0)),
    **dict.fromkeys(["NANO-CLASSIC", "NANO-CLONE"], (8, 250, 10, 5.0)),
    **dict.fromkeys(["MEGA-2560-R3", "MEGA-2560-CLONE"], (16, 250, 10, 5.0)),
    "UNO-R4": (6, 500, 14, 5.0),
    "GIGA-R1": (6, 500, 16, 3.3),
    **dict.fromkeys(["NPG-LITE", "RPI-PICO-RP2040"], (3, 500, 12, 3.3)),
    "STM32F4-BLACK-PILL": (8, 500, 12, 3.3),
    "STM32G4-CORE-BOARD": (16, 500, 12, 3.3),
}
_BAUDS = (230_400, 115_200)
_ASK_SECONDS = 0.3
_BOOT_SECONDS = 2.5
_NAME = re.compile("|".join(BOARDS).encode())


class ChordsSettings(AdcSettings):
    """A Chords board. Its sampling rate and resolution follow from the name that it gives."""

    # The port is never guessed: this driver writes to it, and it might lead to a robot.
    port: str = setting("", "The board's serial port, which must be given.")
    baud: int | None = setting(
        None,
        "The serial port's speed. If not set, 230400 and then 115200 are tried.",
        unit="baud",
        gt=0,
    )
    sfreq: float | None = setting(
        None, "The sampling rate. If not set, it is the board's usual one.", unit="Hz", gt=0, le=1e6
    )
    channels: Names = setting(
        (),
        "The electrodes' names, in the order of the board's inputs. A - leaves one out. Empty "
        "takes every input, as A0, A1 and so on.",
    )
    full_scale: float | None = setting(  # type: ignore[assignment]
        None,
        "The range of the board's converter. If not set, it is the usual one for the board.",
        unit="V",
        gt=0,
    )


class Chords(SerialBoard):
    """A Chords board, which is asked for its name and then told to start sending."""

    schema: ClassVar[type[Settings]] = ChordsSettings

    def __init__(self, settings: ChordsSettings, seed: int) -> None:
        port, self._board = _greet(settings)
        width, sfreq, bits, volts = BOARDS[self._board]
        known = {
            "channels": settings.channels or tuple(f"A{number}" for number in range(width)),
            "full_scale": settings.full_scale or volts,
        }
        signature = Signature(ChordsParser(width, bits), width)
        source = f"the {self._board} on {port.url}"
        with closed_on_failure(port):
            converter = Converter(signature, settings.model_copy(update=known), bits, "", source)
        super().__init__(port, converter, settings, settings.sfreq or sfreq)

    def _begin(self) -> None:
        super()._begin()
        with self._failure_as_lost_link():
            self._port.write(b"START\n")

    def _rejoin(self, lost: bool) -> bool:
        """A board that has restarted is silent until it is told to start."""
        if lost and not super()._rejoin(lost):
            return False
        board = None
        with suppress(HilbciError):
            board = _ask_name(self._port, _BOOT_SECONDS)
        if board not in (None, self._board):
            raise FaultError(
                f"A {board} has taken the place of {self.info.source}. Start a new session."
            )
        return board is not None

    def _release(self) -> None:
        with suppress(HilbciError):
            self._port.write(b"STOP\n")
        super()._release()


def _greet(settings: ChordsSettings) -> tuple[SerialPort, str]:
    bauds: tuple[int, ...] = (settings.baud,) if settings.baud else _BAUDS
    for baud in bauds:
        port = open_port(settings.port, baud)
        with closed_on_failure(port):
            board = _ask_name(port, settings.connect_timeout)
            if board:
                return port, board
        port.close()
    raise HilbciError(
        f"No Chords board that hilbci knows answers on {settings.port}. Check device.port and its "
        f"firmware. Known boards: {', '.join(BOARDS)}."
    )


def _ask_name(port: SerialPort, seconds: float) -> str | None:
    """Opening the port restarts an Arduino, which hears nothing until it has booted."""
    give_up = time.perf_counter() + seconds
    while True:
        found = port.ask(b"STOP\nWHORU\n", _NAME.search, _ASK_SECONDS)
        if found:
            return found[0].decode()
        if time.perf_counter() > give_up:
            return None
