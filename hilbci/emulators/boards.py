"""Microcontroller amplifiers, worn by the simulated person: an ESP32, and a Chords board."""

import struct
from binascii import crc_hqx
from collections.abc import Sequence
from typing import Literal

import numpy as np
from pydantic import Field

from hilbci.core.signal import Samples
from hilbci.devices.scalp import Electrodes
from hilbci.emulators.amplifier import Amplifier, AmplifierSettings, Sampled
from hilbci.emulators.faults import AMPLIFIER_FAULTS, Fault
from hilbci.emulators.ports import Port

BOOT_TEXT = (
    b"ets Jul 29 2019 12:21:46\r\n\r\nrst:0x1 (POWERON_RESET),boot:0x13 (SPI_FAST_FLASH_BOOT)\r\n"
    b"configsip: 0, SPIWP:0xee\r\nmode:DIO, clock div:1\r\nload:0x3fff0030,len:1184\r\nentry "
    b"0x400805e4\r\n"
)
FAULT_KINDS = (*AMPLIFIER_FAULTS, "garble", "unplug")

_BLOCK_SECONDS = 0.02
_EMULATOR_FLAG = 0x80


class Esp32EmulatorSettings(AmplifierSettings):
    channels: Electrodes = Field(default=("O1", "O2"), min_length=1, max_length=16)
    sfreq: int = Field(default=200, ge=100, le=2000)
    gain: float = Field(default=2000.0, gt=0)
    wire: Literal["frames", "lines"] = "frames"


class ChordsEmulatorSettings(AmplifierSettings):
    """An Uno R3."""

    channels: Electrodes = Field(
        default=("O1", "O2", "C3", "C4", "Cz", "Fz"), min_length=6, max_length=6
    )
    gain: float = Field(default=2000.0, gt=0)


def _counts(eeg: Samples, gain: float, volts: float, bits: int) -> list[list[int]]:
    counts = np.rint(eeg * 1e-6 * gain / volts * 2**bits + 2 ** (bits - 1))
    return list(np.clip(counts, 0, 2**bits - 1).astype(int).tolist())


class Esp32Board:
    schema = Esp32EmulatorSettings

    def __init__(self, settings: Esp32EmulatorSettings, faults: Sequence[Fault], seed: int) -> None:
        self.amplifier = Amplifier(settings, settings.channels, settings.sfreq, faults, seed)
        self.block_size = round(_BLOCK_SECONDS * settings.sfreq)
        self._settings, self._heard = settings, b""

    def boot(self) -> bytes:
        return BOOT_TEXT

    def answer(self, received: bytes) -> bytes:
        """The person's eyes: a session that finds an emulator sends it the cue on the screen."""
        *lines, self._heard = (self._heard + received).split(b"\n")
        if lines:
            self.amplifier.cue = lines[-1].decode(errors="replace")
        return b""

    def encode(self, block: Sampled) -> bytes:
        rows = _counts(block.eeg, self._settings.gain, 3.3, 12)
        if self._settings.wire == "lines":
            return "".join(",".join(map(str, row)) + "\r\n" for row in rows).encode()
        layout = struct.Struct(f"<BH{len(rows[0])}H")
        bodies = (
            layout.pack(len(row) | _EMULATOR_FLAG, (block.count + i) % 2**16, *row)
            for i, row in enumerate(rows)
        )
        return b"".join(
            b"\xa5\x5a" + body + struct.pack("<H", crc_hqx(body, 0xFFFF)) for body in bodies
        )


class ChordsBoard:
    schema = ChordsEmulatorSettings
    block_size = 5

    def __init__(
        self, settings: ChordsEmulatorSettings, faults: Sequence[Fault], seed: int
    ) -> None:
        self.amplifier = Amplifier(settings, settings.channels, 250, faults, seed)
        self._gain, self._heard, self._running = settings.gain, b"", False

    def boot(self) -> bytes:
        self._running = False
        return b""

    def answer(self, received: bytes) -> bytes:
        *lines, self._heard = (self._heard + received).split(b"\n")
        for line in lines:
            self._running = {b"START": True, b"STOP": False}.get(line.strip(), self._running)
        return b"UNO-R3\r\n" * [line.strip() for line in lines].count(b"WHORU")

    def encode(self, block: Sampled) -> bytes:
        rows = _counts(block.eeg, self._gain, 5.0, 10) if self._running else []
        return b"".join(
            b"\xc7\x7c" + struct.pack(">B6HB", (block.count + i) % 256, *row, 1)
            for i, row in enumerate(rows)
        )


def stream(board: Esp32Board | ChordsBoard, port: Port, seconds: float) -> None:
    booted = False
    for block in board.amplifier.blocks(board.block_size, seconds):
        if "unplug" in block.faults:
            port.unplug()
        if block.faults & {"unplug", "restart"}:
            booted = False
            continue
        data = (
            (b"" if booted else board.boot()) + board.answer(port.receive()) + board.encode(block)
        )
        booted = True
        # Three bytes go missing from the middle of every block.
        port.send(data[:8] + data[11:] if "garble" in block.faults else data)
