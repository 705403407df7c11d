"""A microcontroller's converter: which format it speaks, and from its counts to microvolts."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import Field

from hilbci.config.settings import Names, Unit
from hilbci.core.channels import distinct_names, microvolts_per
from hilbci.core.errors import FaultError, HilbciError
from hilbci.core.gaps import UNKNOWN, Counter
from hilbci.core.signal import SignalInfo
from hilbci.devices.frames import FrameParser, LineParser, Parser, Row
from hilbci.devices.intake import Block
from hilbci.devices.live import LiveSettings
from hilbci.devices.repeats import RepeatDetector

SKIP = "-"

_ROWS_TO_DETECT = 12
_ROWS_TO_DOUBT = 100
_MAX_GARBLED_LINES = 3


class AdcSettings(LiveSettings):
    channels: Names = Field(default=("O1", "O2"), min_length=1)
    gain: float = Field(default=2000.0, gt=0)
    full_scale: float = Field(default=3.3, gt=0)
    offset: float | None = None


class Esp32Settings(AdcSettings):
    sfreq: float = Field(default=200.0, gt=0, le=10_000)
    bits: int = Field(default=12, ge=8, le=24)
    unit: Unit = ""
    wire: Literal["auto", "frames", "lines"] = "auto"


@dataclass(frozen=True)
class Signature:
    """What a board was found to send."""

    parser: Parser
    width: int
    first_column_counts: bool = False


def detect(
    read: Callable[[], bytes], settings: Esp32Settings, source: str, remedy: str
) -> Signature:
    """Listen until one format gives a dozen like rows."""
    parsers: dict[str, Parser] = {"frames": FrameParser(), "lines": LineParser()}
    heard: dict[str, list[Row]] = {name: [] for name in parsers if settings.wire in ("auto", name)}
    give_up, last = time.perf_counter() + settings.connect_timeout, b""
    while time.perf_counter() < give_up:
        last = (last + (data := read()))[-60:]
        for name, rows in heard.items():
            rows[:] = [*rows, *parsers[name].feed(data)][-_ROWS_TO_DETECT:]
            widths = {len(row.values) for row in rows}
            if (
                len(rows) == _ROWS_TO_DETECT
                and len(widths) == 1
                and sum(row.skipped for row in rows[1:]) < 2
            ):
                _check_range(rows, settings, source)
                rising = (np.diff([row.values[0] for row in rows]) == 1).sum() >= len(rows) - 2
                counts = name == "lines" and rising and len(rows[0].values) > len(settings.channels)
                return Signature(parsers[name], widths.pop(), bool(counts))
    sent = f"sends no samples that hilbci knows, but {last!r}" if last else "sends nothing"
    raise HilbciError(f"{source} {sent}. {remedy}")


def _check_range(rows: Sequence[Row], settings: Esp32Settings, source: str) -> None:
    values = np.array([row.values[-1] for row in rows])
    if (
        not settings.unit
        and ((values < 0) | (values >= 2**settings.bits) | (values % 1 != 0)).sum() > 1
    ):
        raise HilbciError(
            f"{source} sends values such as {values[np.abs(values).argmax()]:g}, which are no "
            f"{settings.bits}-bit counts. Set device.bits, or give their unit with --unit."
        )


class Converter:
    def __init__(
        self, signature: Signature, settings: AdcSettings, bits: int, unit: str, source: str
    ) -> None:
        self._signature, self._source, self._settings = signature, source, settings
        self._first = int(signature.first_column_counts)
        names = settings.channels[: signature.width - self._first]
        self._columns = [self._first + i for i, name in enumerate(names) if name != SKIP]
        self._ch_names = distinct_names([name for name in names if name != SKIP])
        if not self._columns:
            raise HilbciError(f"device.channels names none of what {source} sends. Name one.")
        self._limit = None if unit else 2**bits
        self._offset = 0.0 if unit else 2**bits / 2 if settings.offset is None else settings.offset
        self._scale = microvolts_per(unit) or 1e6 * settings.full_scale / 2**bits / settings.gain
        self._spoiled = self._misfits = 0

    def info(self, sfreq: float) -> SignalInfo:
        parser, settings, warnings = self._signature.parser, self._settings, []
        if (width := self._signature.width - self._first) < len(settings.channels):
            warnings.append(
                f"The board sends {width} channel(s), taken as {', '.join(self._ch_names)}."
            )
        low, high = (
            (count - self._offset) * self._scale for count in (0.5, (self._limit or 0) - 1.5)
        )
        return SignalInfo(
            self._source,
            sfreq,
            self._ch_names,
            block_interval=settings.block_interval,
            simulated=isinstance(parser, FrameParser) and parser.emulated,
            warnings=tuple(warnings),
            rails=(low, high) if self._limit else SignalInfo.rails,
            ch_numbers=tuple(column - self._first + 1 for column in self._columns),
        )

    def counter(self) -> Counter:
        return Counter(self._signature.parser.wrap)

    def repeats(self, sfreq: float) -> RepeatDetector | None:
        """Without a counter, a board's repeated value is a flat channel."""
        wrap = self._signature.parser.wrap
        return RepeatDetector(sfreq, len(self._columns), wrap) if wrap else None

    def forget(self) -> None:
        """The next bytes do not follow on from the last."""
        self._signature.parser.forget()

    def convert(self, data: bytes) -> Block | None:
        rows: list[Row] = []
        gaps = {}
        for row in self._signature.parser.feed(data):
            self._spoiled += row.skipped
            if not self._fits(row):
                continue
            if self._spoiled:
                # Many bad lines in a row are the boot text of a board that has restarted.
                gaps[len(rows)] = self._spoiled if self._spoiled <= _MAX_GARBLED_LINES else UNKNOWN
            self._spoiled = 0
            rows.append(row)
        if not rows:
            return None
        values = np.array([row.values for row in rows], np.float64)
        counts = values[:, 0] if self._first else None
        if rows[0].count is not None:
            counts = np.array([row.count for row in rows], np.float64)
        with np.errstate(over="ignore"):
            eeg = ((values[:, self._columns] - self._offset) * self._scale).astype(np.float32)
        return Block(eeg, counts=counts, gaps=gaps)

    def _fits(self, row: Row) -> bool:
        width = self._signature.width
        self._misfits = (self._misfits + 1) * (len(row.values) != width)
        if self._misfits > _ROWS_TO_DOUBT:
            raise FaultError(
                f"{self._source} now sends {len(row.values)} values a sample instead of {width}. "
                "Restore its firmware and start a new session."
            )
        limit = self._limit
        fits = not self._misfits and (
            not limit or all(0 <= row.values[i] < limit for i in self._columns)
        )
        self._spoiled += 0 if fits else -(-len(row.values) // width)
        return fits


def check_width(signature: Signature, settings: AdcSettings, source: str) -> None:
    if (width := signature.width - signature.first_column_counts) > len(settings.channels):
        raise HilbciError(
            f"{source} sends {width} values a sample, and the profile names "
            f"{len(settings.channels)}. Name each in order, with {SKIP} for one to leave out, as "
            f"in --set device.channels={SKIP},O1,O2."
        )
