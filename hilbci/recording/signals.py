"""From a file's channels, as it names and scales them, to a recording."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hilbci.core.channels import distinct_names, kind_from_name, microvolts_per
from hilbci.core.errors import HilbciError
from hilbci.core.events import Event
from hilbci.core.signal import Floats, Samples
from hilbci.recording.recording import Recording

_PLAUSIBLE_UV = (0.2, 2000.0)
_UNSTATED_UNITS = ("", "?", "unknown", "n/a", "na", "none", "-")


@dataclass(frozen=True)
class FileSignal:
    """One channel as a file stores it."""

    name: str
    unit: str
    sfreq: float
    values: Floats
    may_be_eeg: bool = True  # false where the file itself says that it is not


def assemble(
    source: str,
    signals: Sequence[FileSignal],
    events: Sequence[tuple[str, float]],
    warnings: Sequence[str],
) -> Recording:
    """Sort a file's channels into EEG and others, and place its (name, seconds) events."""
    names = distinct_names([signal.name for signal in signals])
    named = {name: signal for name, signal in zip(names, signals, strict=True) if signal.sfreq > 0}
    eeg = {name: signal for name, signal in named.items() if _is_eeg(signal)}
    if not eeg:
        raise HilbciError(f"{source} has no EEG channel among: {', '.join(names) or 'none'}.")
    rates = [signal.sfreq for signal in eeg.values()]
    sfreq = max(rates, key=lambda rate: (rates.count(rate), rate))
    notes = list(warnings)
    if other_rates := [name for name, signal in eeg.items() if signal.sfreq != sfreq]:
        notes.append(f"Not taken as EEG, since not at {sfreq:g} Hz: {', '.join(other_rates)}.")
        eeg = {name: signal for name, signal in eeg.items() if signal.sfreq == sfreq}
    if unitless := [name for name, signal in eeg.items() if microvolts_per(signal.unit) is None]:
        notes.append(f"No unit is given for {', '.join(unitless)}; microvolts are assumed.")
    data = np.column_stack([_scaled(signal) for signal in eeg.values()])
    if not len(data):
        raise HilbciError(f"{source} holds no samples. Check that it was saved or copied whole.")
    placed = sorted((Event(name, round(at * sfreq)) for name, at in events), key=lambda e: e.sample)
    return Recording(
        source,
        sfreq,
        tuple(eeg),
        data,
        tuple(placed),
        warnings=(*notes, *_scale_warning(data, sfreq)),
        other_channels={name: _scaled(signal) for name, signal in named.items() if name not in eeg},
    )


def _is_eeg(signal: FileSignal) -> bool:
    # An unfamiliar unit that ends in V is a micro sign in some other code page.
    unit = signal.unit.strip().lower()
    maybe_voltage = microvolts_per(unit) or unit in _UNSTATED_UNITS or unit.endswith("v")
    return signal.may_be_eeg and bool(maybe_voltage) and kind_from_name(signal.name) == "EEG"


def _scaled(signal: FileSignal) -> Samples:
    with np.errstate(over="ignore", invalid="ignore"):
        return (signal.values * (microvolts_per(signal.unit) or 1.0)).astype(np.float32)


def _scale_warning(data: Samples, sfreq: float) -> list[str]:
    # Differences over 50 ms keep the size of EEG and drop electrode offsets and drift.
    with np.errstate(over="ignore", invalid="ignore"):
        steps = np.abs(np.diff(data[:: max(1, round(sfreq / 20))], axis=0))
    steps = steps[np.isfinite(steps) & (steps > 0)]
    if not steps.size or _PLAUSIBLE_UV[0] < (size := float(np.median(steps))) < _PLAUSIBLE_UV[1]:
        return []
    return [
        f"The signal is about {size:.2g} µV in size, which is implausible for EEG: the file's "
        "unit is probably wrong. Training on it is not affected."
    ]


def header_text(field: bytes) -> str:
    """A text field of a binary header, which writers fill with UTF-8 or Latin-1."""
    field = field.split(b"\0")[0].strip()
    try:
        return field.decode()
    except UnicodeDecodeError:
        return field.decode("latin-1")
