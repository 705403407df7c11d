"""BCI2000's `.dat`: a text header, and then each sample's channels and packed states.

MNE's reader ignores the gains, the offsets, the names and all states but one, so it is not used.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from hilbci.core.channels import microvolts_per
from hilbci.core.errors import HilbciError
from hilbci.core.signal import Floats, Ints
from hilbci.recording.formats.content import Content, FileChannel, Hints, Timed, header_text
from hilbci.recording.formats.records import Field, Records
from hilbci.recording.recording import block_starts
from hilbci.system.capacity import check_channels

_SAMPLE_TYPES = {"int16": "i2", "int32": "i4", "float32": "f4"}
_MAX_HEADER_BYTES = 2**26
_STATE = re.compile(r"^(\w+) +(\d+) +\d+ +(\d+) +(\d+)\s*$", re.MULTILINE)
_PARAMETER = re.compile(r"^\S+ +\w+ +(\w+)= *(.*?)\s*(?://.*)?$", re.MULTILINE)
_QUANTITY = re.compile(r"([+-]?[\d.]+(?:[eE][+-]?\d+)?)(\D*)")
_CLOCKS = re.compile(r".*Time|Running|Recording|__.*")
# The states in which BCI2000's loggers of eye trackers, joysticks and the like keep their readings.
_MEASURED = re.compile(
    r"eyetracker|gaze|pupil|(cursor|mouse)pos|joystick[xyz]|wiimote|glove|accel|gyro", re.IGNORECASE
)
_MOST_CODES = 100  # a state with more values measures something, such as a cursor's place
_FEW_CODES = 3
_BRIEF_SECONDS = 0.5


@dataclass(frozen=True)
class _State:
    """Where a state's bits lie in each sample's state vector."""

    name: str
    n_bits: int
    first_bit: int

    def values(self, vectors: np.typing.NDArray[np.uint8]) -> Ints:
        """`vectors` is samples x bytes."""
        first_byte, skipped = divmod(self.first_bit, 8)
        own = vectors[:, first_byte : first_byte + (skipped + self.n_bits + 7) // 8]
        packed = own.astype(np.int64) @ (256 ** np.arange(own.shape[1]))
        return np.asarray((packed >> skipped) & (2**self.n_bits - 1), np.int64)


def read(path: Path, hints: Hints) -> Content:
    """Read the header and the states. Each change of a state to a code other than 0 is an event."""
    try:
        return _parse(path, hints.event_channel)
    except (ValueError, LookupError, ArithmeticError) as error:
        raise HilbciError(
            f"{path} cannot be read as BCI2000: its header is cut short or damaged "
            f"({str(error)[:100]}). Copy it again."
        ) from None


def _parse(path: Path, wanted_state: str) -> Content:
    with path.open("rb") as file:
        first_line = header_text(file.readline(500)).lower()
        sizes = dict(re.findall(r"(\w+)= *(\S+)", first_line))
        header_bytes = int(sizes["headerlen"])
        if not 0 < header_bytes <= min(_MAX_HEADER_BYTES, path.stat().st_size):
            raise ValueError("it gives no usable length")
        header = header_text(file.read(max(0, header_bytes - file.tell()))).replace("\r", "")
    n_channels = int(sizes["sourcech"])
    check_channels(path, n_channels)
    vector_bytes = int(sizes.get("statevectorlen") or sizes["statevectorlength"])
    parameters = {name: text.split() for name, text in _PARAMETER.findall(header)}
    sfreq = _hertz(parameters["SamplingRate"][0])
    signal = Field(1, _SAMPLE_TYPES[sizes.get("dataformat", "int16")], (0, 1), (0, 1))
    vector = Field(vector_bytes, "u1", (0, 1), (0, 1))
    records = Records(path, header_bytes, [*[signal] * n_channels, vector], stated=-1)
    gains = _numbers(_listed(parameters, "SourceChGain"), n_channels)
    offsets = _numbers(_listed(parameters, "SourceChOffset"), n_channels)
    unit = "uV"
    if gains is None:
        unit = ""
        gains = np.ones(n_channels)
    if offsets is None:
        offsets = np.zeros(n_channels)
    names = [*_listed(parameters, "ChannelNames"), *[""] * n_channels][:n_channels]
    channels = [FileChannel(name, unit, sfreq, records.count) for name in names]
    states = [
        _State(name, int(n_bits), 8 * int(byte) + int(bit))
        for name, n_bits, byte, bit in _STATE.findall(header)
        if 0 < int(n_bits) <= 32 and not _CLOCKS.fullmatch(name)
    ]
    lines, warnings = _state_events(records, states, sfreq, wanted_state)

    def read_rows(start: int, stop: int, indices: Sequence[int]) -> Floats:
        columns = list(indices)
        with np.errstate(over="ignore", invalid="ignore"):
            return (records.digital(start, stop, indices) - offsets[columns]) * gains[columns]

    return Content(channels, read_rows, warnings=warnings, lines=lines, names_lines=True)


def _hertz(text: str) -> float:
    sfreq = float(re.sub("(?i)k?hz$", "", text))
    if text.lower().endswith("khz"):
        sfreq *= 1000
    if not 1e-3 < sfreq < 1e7:
        raise ValueError("it gives no usable sampling rate")
    return sfreq


def _listed(parameters: Mapping[str, Sequence[str]], name: str) -> list[str]:
    """A list begins with its length, or with its entries' labels between braces."""
    words = list(parameters.get(name) or ["0"])
    if words[0] in ("{", "["):
        count = next(i for i, word in enumerate([*words, "}"]) if word in ("}", "]")) - 1
        entries = words[count + 2 :]
    else:
        count = int(words[0])
        entries = words[1:]
    # A lone percent sign stands for empty text.
    return [unquote(entry.removesuffix("%")) for entry in entries[:count]]


def _numbers(entries: Sequence[str], count: int) -> Floats | None:
    """One number for each channel, with any unit turned into microvolts, or None."""
    numbers = []
    for entry in entries[:count]:
        match = _QUANTITY.fullmatch(entry)
        if not match:
            return None
        factor = microvolts_per(match[2].replace("mu", "u") or "uV")
        numbers.append(float(match[1]) * (factor or 1.0))
    return None if len(numbers) < count else np.array(numbers)


def _state_events(
    records: Records, states: Sequence[_State], sfreq: float, wanted: str
) -> tuple[dict[str, list[Timed]], list[str]]:
    lines: dict[str, list[Timed]] = {state.name: [] for state in states}
    codes: dict[str, set[int]] = {state.name: set() for state in states}
    latest = dict.fromkeys(lines, 0)
    returns_to_zero = dict.fromkeys(lines, 0)
    starts = block_starts(records.count, len(records.fields))
    for start in starts:
        count = min(starts.step, records.count - start)
        (vectors,) = records.raw(start, count, [len(records.fields) - 1])
        for state in states:
            name = state.name
            if name not in lines:
                continue
            values = state.values(vectors)
            changed = np.diff(values, prepend=latest[name]) != 0
            rows = np.flatnonzero(changed & (values != 0))
            returns_to_zero[name] += int(changed.sum()) - len(rows)
            latest[name] = int(values[-1])
            codes[name].update(values[rows].tolist())
            lines[name] += [(str(values[row]), (start + row) / sfreq) for row in rows.tolist()]
            if len(codes[name]) > _MOST_CODES and name.lower() != wanted.lower():
                del lines[name]
    for name, events in list(lines.items()):
        if name.lower() != wanted.lower() and _measures(name, events, returns_to_zero[name]):
            del lines[name]
    left_out = [name for name in codes if name not in lines]
    if not left_out or wanted:
        return lines, []
    return lines, [
        f"No events are taken from states that seem to hold measurements: {', '.join(left_out)}. "
        "--event-channel takes one all the same."
    ]


def _measures(name: str, events: Sequence[Timed], returns_to_zero: int) -> bool:
    """A cue is held for a while, or has 0 after it. A reading runs from one value to the next."""
    if not events or name.endswith("Code"):
        return False
    if _MEASURED.search(name):
        return True
    if len({code for code, _ in events}) <= _FEW_CODES or 2 * returns_to_zero > len(events):
        return False
    return bool(np.median(np.diff([at for _, at in events])) < _BRIEF_SECONDS)
