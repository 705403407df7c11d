"""An OpenBCI Cyton behind its dongle, with or without a Daisy, for BrainFlow's own driver."""

from collections.abc import Sequence

import numpy as np

from hilbci.config.settings import setting
from hilbci.devices.simulation.scalp import Electrodes
from hilbci.emulators.amplifier import Amplifier, AmplifierSettings, Sampled
from hilbci.emulators.faults import Fault

_WIRING = ("Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2")
_DAISY_WIRING = (*_WIRING, "F7", "F8", "F3", "F4", "T7", "T8", "P3", "P4")
_PACKETS_PER_SECOND = 250
_CHANNELS_PER_PACKET = 8
_MOST_COUNTS = 2**23 - 1
_MICROVOLTS_PER_COUNT = 4.5e6 / 24 / _MOST_COUNTS  # at the default gain of 24
_ANSWERS = {"v": b"OpenBCI V3 8-16 channel\n$$$", "d": b"updating channel settings$$$"}


class CytonEmulatorSettings(AmplifierSettings):
    """The settings of the `cyton` emulator."""

    channels: Electrodes = setting(
        _WIRING, "The eight electrodes, in the board's order.", min_length=8, max_length=8
    )


class DaisyEmulatorSettings(AmplifierSettings):
    """The settings of the `cyton_daisy` emulator."""

    channels: Electrodes = setting(
        _DAISY_WIRING, "The 16 electrodes, in the board's order.", min_length=16, max_length=16
    )


class CytonBoard:
    """It is silent until told "b". `boards.stream` runs it."""

    schema: type[AmplifierSettings] = CytonEmulatorSettings
    block_size = 5

    def __init__(
        self,
        settings: CytonEmulatorSettings | DaisyEmulatorSettings,
        faults: Sequence[Fault],
        seed: int,
    ) -> None:
        self._packets_per_sample = len(settings.channels) // _CHANNELS_PER_PACKET
        sfreq = _PACKETS_PER_SECOND / self._packets_per_sample
        self.amplifier = Amplifier(settings, settings.channels, sfreq, faults, seed)
        self._running = False
        self._first: int | None = None  # the sample from which the packets are counted

    def boot(self) -> bytes:
        """Start afresh. The board waits for "b" again."""
        self._running = False
        return b""

    def answer(self, received: bytes) -> bytes:
        """Each command is one letter: "b" begins, "s" stops, "v" resets and "d" sets defaults."""
        reply = b""
        for command in received.decode("latin-1"):
            if command in "bsv":
                self._running = command == "b"
                self._first = None
            reply += _ANSWERS.get(command, b"")
        return reply

    def encode(self, block: Sampled) -> bytes:
        """Return a block as packets of 33 bytes, or nothing while the board is stopped."""
        if not self._running:
            return b""
        if self._first is None:
            self._first = block.count
        counts = np.rint(block.eeg / _MICROVOLTS_PER_COUNT).clip(-_MOST_COUNTS, _MOST_COUNTS)
        # The Daisy's channels go first, in the packets with even numbers.
        by_board = counts.astype(int).reshape(len(counts), -1, _CHANNELS_PER_PACKET)[:, ::-1]
        rows = by_board.reshape(-1, _CHANNELS_PER_PACKET).tolist()
        first_number = (block.count - self._first) * self._packets_per_sample
        return b"".join(self._packet(number, row) for number, row in enumerate(rows, first_number))

    def _packet(self, number: int, counts: Sequence[int]) -> bytes:
        values = b"".join(count.to_bytes(3, signed=True) for count in counts)
        return bytes([0xA0, number % 256]) + values + bytes(6) + b"\xc0"


class DaisyBoard(CytonBoard):
    """With 16 channels, a sample takes two packets, and so there are 125 in a second."""

    schema = DaisyEmulatorSettings
