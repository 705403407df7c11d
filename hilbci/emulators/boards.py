"""Microcontroller amplifiers, worn by the simulated person: an ESP32, and a Chords board."""

import struct
from binascii import crc_hqx
from collections.abc import Sequence
from typing import Literal

import numpy as np

from hilbci.config.settings import setting
from hilbci.core.signal import Samples
from hilbci.devices.simulation.scalp import Electrodes
from hilbci.emulators.amplifier import Amplifier, AmplifierSettings, Sampled
from hilbci.emulators.cyton import CytonBoard
from hilbci.emulators.faults import AMPLIFIER_FAULTS, Fault
from hilbci.emulators.ports import Port

# What an ESP32 prints when it starts, before the firmware runs.
BOOT_TEXT = (
    b"ets Jul 29 2019 12:21:46\r\n\r\nrst:0x1 (POWERON_RESET),boot:0x13 (SPI_FAST_FLASH_BOOT)\r\n"
    b"configsip: 0, SPIWP:0xee\r\nmode:DIO, clock div:1\r\nload:0x3fff0030,len:1184\r\nentry "
    b"0x400805e4\r\n"
)
FAULT_KINDS = (*AMPLIFIER_FAULTS, "garble", "unplug")

_BLOCK_SECONDS = 0.02
_EMULATOR_FLAG = 0x80  # added to a frame's number of channels


class Esp32EmulatorSettings(AmplifierSettings):
    """The settings of the `esp32` and `esp32_mqtt` emulators."""

    channels: Electrodes = setting(
        ("O1", "O2"),
        "The electrodes that the board records, in the order in which it sends them.",
        min_length=1,
        max_length=16,
    )
    sfreq: int = setting(
        200, "How many samples the board takes each second.", unit="Hz", ge=100, le=2000
    )
    gain: float = setting(
        2000.0,
        "How many times the front end amplifies the EEG before it is converted to counts.",
        unit="factor",
        gt=0,
    )
    wire: Literal["frames", "lines"] = setting(
        "frames",
        "Whether samples are sent as binary frames with a checksum, or as plain lines of numbers.",
    )


class ChordsEmulatorSettings(AmplifierSettings):
    """The settings of the `chords` emulator, which is an Uno R3: six channels at 250 Hz."""

    channels: Electrodes = setting(
        ("O1", "O2", "C3", "C4", "Cz", "Fz"),
        "The six electrodes that the board records, in the order in which it sends them.",
        min_length=6,
        max_length=6,
    )
    gain: float = setting(
        2000.0,
        "How many times the front end amplifies the EEG before it is converted to counts.",
        unit="factor",
        gt=0,
    )


def _counts(eeg: Samples, gain: float, volts: float, bits: int) -> list[list[int]]:
    """What a converter with a range of `volts` reads for EEG in µV: one row for each sample."""
    share_of_range = eeg * 1e-6 * gain / volts
    middle = 2 ** (bits - 1)
    counts = np.rint(share_of_range * 2**bits + middle)
    return list(np.clip(counts, 0, 2**bits - 1).astype(int).tolist())


class Esp32Board:
    """An ESP32 that sends its samples in either format of docs/esp32.md. `stream` runs it."""

    schema = Esp32EmulatorSettings

    def __init__(self, settings: Esp32EmulatorSettings, faults: Sequence[Fault], seed: int) -> None:
        self.amplifier = Amplifier(settings, settings.channels, settings.sfreq, faults, seed)
        self.block_size = round(_BLOCK_SECONDS * settings.sfreq)
        self._settings = settings
        self._heard = b""  # the start of a line that is not yet whole

    def boot(self) -> bytes:
        """Return what the board sends when it starts."""
        return BOOT_TEXT

    def answer(self, received: bytes) -> bytes:
        """Show the simulated person the latest cue, and answer nothing.

        A session that finds an emulator sends it each cue on the screen as a line of text.
        """
        *lines, self._heard = (self._heard + received).split(b"\n")
        if lines:
            self.amplifier.cue = lines[-1].decode(errors="replace")
        return b""

    def encode(self, block: Sampled) -> bytes:
        """Return a block as it goes on the wire: one frame or one line for each sample."""
        rows = _counts(block.eeg, self._settings.gain, volts=3.3, bits=12)
        if self._settings.wire == "lines":
            lines = [",".join(map(str, row)) + "\r\n" for row in rows]
            return "".join(lines).encode()
        layout = struct.Struct(f"<BH{len(rows[0])}H")
        frames = []
        for index, row in enumerate(rows):
            counter = (block.count + index) % 2**16
            body = layout.pack(len(row) | _EMULATOR_FLAG, counter, *row)
            checksum = struct.pack("<H", crc_hqx(body, 0xFFFF))
            frames.append(b"\xa5\x5a" + body + checksum)
        return b"".join(frames)


class ChordsBoard:
    """An Uno R3 with the Chords firmware, which is silent until told START. `stream` runs it."""

    schema = ChordsEmulatorSettings
    block_size = 5

    def __init__(
        self, settings: ChordsEmulatorSettings, faults: Sequence[Fault], seed: int
    ) -> None:
        self.amplifier = Amplifier(settings, settings.channels, 250, faults, seed)
        self._gain = settings.gain
        self._heard = b""  # the start of a line that is not yet whole
        self._running = False

    def boot(self) -> bytes:
        """Start afresh. The board sends nothing, and waits for START again."""
        self._running = False
        return b""

    def answer(self, received: bytes) -> bytes:
        """Obey START and STOP, and return the board's name for each WHORU."""
        *lines, self._heard = (self._heard + received).split(b"\n")
        reply = b""
        for line in lines:
            command = line.strip()
            if command == b"START":
                self._running = True
            elif command == b"STOP":
                self._running = False
            elif command == b"WHORU":
                reply += b"UNO-R3\r\n"
        return reply

    def encode(self, block: Sampled) -> bytes:
        """Return a block as one packet for each sample, or nothing while the board is stopped."""
        if not self._running:
            return b""
        rows = _counts(block.eeg, self._gain, volts=5.0, bits=10)
        packets = []
        for index, row in enumerate(rows):
            counter = (block.count + index) % 256
            packets.append(b"\xc7\x7c" + struct.pack(">B6HB", counter, *row, 1))
        return b"".join(packets)


def stream(board: Esp32Board | ChordsBoard | CytonBoard, port: Port, seconds: float) -> None:
    """Run a board on a port in real time, and return after `seconds` of signal."""
    booted = False
    for block in board.amplifier.blocks(board.block_size, seconds):
        if "unplug" in block.faults:
            port.unplug()
        if block.faults & {"unplug", "restart"}:
            booted = False
            continue
        data = b""
        if not booted:
            data += board.boot()
            booted = True
        data += board.answer(port.receive())
        data += board.encode(block)
        if "garble" in block.faults:
            # Three bytes go missing from the middle of every block.
            data = data[:8] + data[11:]
        port.send(data)
