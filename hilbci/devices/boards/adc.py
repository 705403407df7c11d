"""Boards with an analogue-to-digital converter (ADC): their wire format, and their scale."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from hilbci.config.settings import Names, Unit, setting
from hilbci.core.channels import distinct_names, microvolts_per
from hilbci.core.errors import FaultError, HilbciError
from hilbci.core.gaps import UNKNOWN, Counter
from hilbci.core.signal import SignalInfo
from hilbci.devices.boards.frames import FrameParser, LineParser, Parser, Row
from hilbci.devices.intake import Block, RepeatDetector
from hilbci.devices.live import LiveSettings

SKIP = "-"

_ROWS_TO_DETECT = 12
_ROWS_TO_DOUBT = 100
_MAX_GARBLED_LINES = 3


class AdcSettings(LiveSettings):
    """The channels of a microcontroller board, and how its counts become microvolts."""

    channels: Names = setting(
        ("O1", "O2"),
        "The electrodes' names, in the order that the board sends them. A - leaves one out.",
        min_length=1,
    )
    gain: float = setting(
        2000.0, "How much the board amplifies the EEG before measuring it.", unit="factor", gt=0
    )
    full_scale: float = setting(3.3, "The range of the board's converter.", unit="V", gt=0)
    offset: float | None = setting(
        None,
        "The count that stands for zero volts. If not set, it is the middle of the range.",
        unit="counts",
    )


class Esp32Settings(AdcSettings):
    """What an ESP32 sends, whether over a serial port or MQTT."""

    sfreq: float = setting(
        200.0,
        "The board's sampling rate. The board does not state it; `hilbci check` measures it.",
        unit="Hz",
        gt=0,
        le=10_000,
    )
    bits: int = setting(12, "The resolution of the board's converter.", unit="bits", ge=8, le=24)
    unit: Unit = setting(
        "", "V, mV, uV or nV, for a board that prints voltages. Empty means that it sends counts."
    )
    wire: Literal["auto", "frames", "lines"] = setting(
        "auto", "Whether the board sends binary frames or lines of text. With auto, both are tried."
    )


@dataclass(frozen=True)
class Signature:
    """What a board was found to send."""

    parser: Parser
    width: int  # values in each row, with the counter if there is one
    first_column_is_counter: bool = False


def detect(
    read: Callable[[], bytes], settings: Esp32Settings, source: str, remedy: str
) -> Signature:
    """Call `read` until one wire format gives a dozen rows of the same width.

    After `settings.connect_timeout`, it raises a HilbciError that starts with `source` and ends
    with `remedy`.
    """
    parsers: dict[str, Parser] = {"frames": FrameParser(), "lines": LineParser()}
    heard: dict[str, list[Row]] = {name: [] for name in parsers if settings.wire in ("auto", name)}
    give_up = time.perf_counter() + settings.connect_timeout
    last_bytes = b""
    while time.perf_counter() < give_up:
        data = read()
        last_bytes = (last_bytes + data)[-60:]
        for name, rows in heard.items():
            rows.extend(parsers[name].feed(data))
            del rows[:-_ROWS_TO_DETECT]
            if _are_regular(rows):
                _check_range(rows, settings, source)
                width = len(rows[0].values)
                has_spare_column = width > len(settings.channels)
                has_counter = name == "lines" and has_spare_column and _first_column_rises(rows)
                return Signature(parsers[name], width, has_counter)
    if last_bytes:
        raise HilbciError(
            f"{source} sends no samples that hilbci knows, but {last_bytes!r}. {remedy}"
        )
    raise HilbciError(f"{source} sends nothing. {remedy}")


def _are_regular(rows: Sequence[Row]) -> bool:
    widths = {len(row.values) for row in rows}
    spoiled_lines = sum(row.skipped for row in rows[1:])
    return len(rows) == _ROWS_TO_DETECT and len(widths) == 1 and spoiled_lines < 2


def _first_column_rises(rows: Sequence[Row]) -> bool:
    steps = np.diff([row.values[0] for row in rows])
    return bool((steps == 1).sum() >= len(rows) - 2)


def _check_range(rows: Sequence[Row], settings: Esp32Settings, source: str) -> None:
    if settings.unit:
        return
    values = np.array([row.values[-1] for row in rows])
    not_counts = (values < 0) | (values >= 2**settings.bits) | (values % 1 != 0)
    if not_counts.sum() > 1:
        raise HilbciError(
            f"{source} sends values such as {values[np.abs(values).argmax()]:g}, which are no "
            f"{settings.bits}-bit counts. Set device.bits, or give their unit with --unit."
        )


class Converter:
    """Turns a board's bytes into blocks of microvolts.

    The values are counts of a converter with `bits` bits, unless `unit` names a voltage. The
    constructor raises HilbciError if the settings leave out every channel.
    """

    def __init__(
        self, signature: Signature, settings: AdcSettings, bits: int, unit: str, source: str
    ) -> None:
        self._signature = signature
        self._source = source
        self._settings = settings
        self._first_channel = int(signature.first_column_is_counter)
        names = settings.channels[: signature.width - self._first_channel]
        self._columns = [self._first_channel + i for i, name in enumerate(names) if name != SKIP]
        self._ch_names = distinct_names([name for name in names if name != SKIP])
        if not self._columns:
            raise HilbciError(f"device.channels names none of what {source} sends. Name one.")
        self._limit: int | None = None  # every count is below this
        self._offset = 0.0
        if not unit:
            self._limit = 2**bits
            self._offset = 2**bits / 2 if settings.offset is None else settings.offset
        self._scale = microvolts_per(unit) or 1e6 * settings.full_scale / 2**bits / settings.gain
        self._spoiled = 0  # samples lost since the last good row
        self._misfits = 0  # consecutive rows of the wrong width

    def info(self, sfreq: float) -> SignalInfo:
        """Describe the signal that `convert` gives, for a board that samples at `sfreq` Hz."""
        parser = self._signature.parser
        settings = self._settings
        warnings = []
        width = self._signature.width - self._first_channel
        if width < len(settings.channels):
            warnings.append(
                f"The board sends {width} channel(s), taken as {', '.join(self._ch_names)}."
            )
        rails = SignalInfo.rails
        if self._limit:
            # Half a count inside the range, so that the lowest and highest counts are at the rails.
            low = (0.5 - self._offset) * self._scale
            high = (self._limit - 1.5 - self._offset) * self._scale
            rails = (low, high)
        return SignalInfo(
            self._source,
            sfreq,
            self._ch_names,
            block_interval=settings.block_interval,
            simulated=isinstance(parser, FrameParser) and parser.emulated,
            warnings=tuple(warnings),
            rails=rails,
            ch_numbers=tuple(column - self._first_channel + 1 for column in self._columns),
        )

    def counter(self) -> Counter:
        """Make a follower for the sample counter of this wire format."""
        return Counter(self._signature.parser.wrap)

    def repeats(self, sfreq: float) -> RepeatDetector | None:
        """Make a detector of repeated samples, if the wire format has a counter.

        Without a counter, a repeated value is taken as a flat channel.
        """
        wrap = self._signature.parser.wrap
        return RepeatDetector(sfreq, len(self._columns), wrap) if wrap else None

    def forget(self) -> None:
        """Drop any half-received sample, because the next bytes will not follow on from it."""
        self._signature.parser.forget()

    def convert(self, data: bytes) -> Block | None:
        """Return the samples that these bytes complete, or None. Spoiled rows become gaps.

        It raises FaultError if the board keeps sending another number of values than at first.
        """
        rows: list[Row] = []
        gaps = {}
        for row in self._signature.parser.feed(data):
            self._spoiled += row.skipped
            if not self._fits(row):
                continue
            if self._spoiled > _MAX_GARBLED_LINES:
                # Many bad lines in a row are the boot text of a board that has restarted.
                gaps[len(rows)] = UNKNOWN
            elif self._spoiled:
                gaps[len(rows)] = self._spoiled
            self._spoiled = 0
            rows.append(row)
        if not rows:
            return None
        values = np.array([row.values for row in rows], np.float64)
        counts = None
        if rows[0].count is not None:
            counts = np.array([row.count for row in rows], np.float64)
        elif self._first_channel:
            counts = values[:, 0]
        with np.errstate(over="ignore"):
            eeg = ((values[:, self._columns] - self._offset) * self._scale).astype(np.float32)
        return Block(eeg, counts=counts, gaps=gaps)

    def _fits(self, row: Row) -> bool:
        """Whether the row has the right width and range. If not, its samples count as spoiled."""
        width = self._signature.width
        if len(row.values) == width:
            self._misfits = 0
        else:
            self._misfits += 1
        if self._misfits > _ROWS_TO_DOUBT:
            raise FaultError(
                f"{self._source} now sends {len(row.values)} values a sample instead of {width}. "
                "Restore its firmware and start a new session."
            )
        limit = self._limit
        fits = not self._misfits
        if fits and limit:
            fits = all(0 <= row.values[i] < limit for i in self._columns)
        if not fits:
            # Lines that have run together hold more than one sample.
            self._spoiled += math.ceil(len(row.values) / width)
        return fits


def check_width(signature: Signature, settings: AdcSettings, source: str) -> None:
    """Raise HilbciError if the board sends more channels than the settings name."""
    width = signature.width - int(signature.first_column_is_counter)
    if width > len(settings.channels):
        raise HilbciError(
            f"{source} sends {width} values a sample, and the profile names "
            f"{len(settings.channels)}. Name each in order, with {SKIP} for one to leave out, as "
            f"in --set device.channels={SKIP},O1,O2."
        )
