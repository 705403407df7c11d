"""The HDF5 files of g.tec's g.Recorder: samples in microvolts, described in XML."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ParseError, fromstring

import h5py  # type: ignore[import-untyped]
import numpy as np

from hilbci.core.errors import HilbciError
from hilbci.core.signal import Floats
from hilbci.recording.formats.content import Content, FileChannel, Hints, Timed, header_text

_SAMPLES = "RawData/Samples"
_TASK = "RawData/AcquisitionTaskDescription"
_EVENTS = "AsynchronData"
_NO_TYPE = ("unspecified", "unknown", "undefined", "none")


def read(path: Path, hints: Hints) -> Content:
    """Read the description and the triggers. The samples stay on disk."""
    try:
        with h5py.File(path, "r") as file:
            if _SAMPLES not in file:
                raise HilbciError(
                    f"{path} is an HDF5 file with {', '.join(file)[:200] or 'nothing'} in it. Of "
                    "these, hilbci reads only g.Recorder's. Export it as EDF."
                )
            return _parse(path, file)
    except (OSError, ValueError, LookupError, TypeError, RuntimeError, ParseError) as error:
        raise HilbciError(
            f"{path} cannot be read as g.Recorder's HDF5 ({str(error)[:200]}). Close it in "
            "g.Recorder, and copy it again."
        ) from None


def _parse(path: Path, file: Any) -> Content:
    task = _xml(file[_TASK])
    described = task.findall(".//ChannelProperties/ChannelProperties")
    described.sort(key=lambda entry: int(_text(entry, "LogicalChannelNumber") or 0))
    length, count = file[_SAMPLES].shape
    is_transposed = count != len(described) == length
    if is_transposed:
        length, count = count, length
    if count != len(described):
        raise ValueError(f"it describes {len(described)} channels, and has {count}")
    sfreq = float(_text(task, ".//SamplingFrequency") or _text(task, ".//SampleRate"))
    if not 1e-3 < sfreq < 1e7:
        raise ValueError("it gives no usable sampling rate")
    channels = [
        FileChannel(_text(entry, "ChannelName"), "uV", sfreq, length, _kind(entry))
        for entry in described
    ]

    def read_rows(start: int, stop: int, indices: Sequence[int]) -> Floats:
        with h5py.File(path, "r") as again:
            samples = again[_SAMPLES]
            rows = samples[:, start:stop].T if is_transposed else samples[start:stop]
        return np.asarray(rows[:, list(indices)], np.float64)

    lines, warnings = _triggers(file[_EVENTS], sfreq) if f"{_EVENTS}/Time" in file else ({}, [])
    return Content(channels, read_rows, warnings=warnings, lines=lines)


def _kind(channel: Element) -> str:
    if _text(channel, "IsTriggerChannel").lower() == "true":
        return "Trigger"
    kind = _text(channel, "ChannelType")
    return "" if kind.lower() in _NO_TYPE else kind


def _triggers(group: Any, sfreq: float) -> tuple[dict[str, list[Timed]], list[str]]:
    """The events of each trigger, by its name. Times count samples from 1."""
    times = np.ravel(group["Time"]).tolist()
    types = np.ravel(group["TypeID"]).tolist()
    values = np.ravel(group["Value"]).tolist() if "Value" in group else [1] * len(times)
    marks = list(zip(times, types, values, strict=False))
    listing = group.get("AsynchronSignalTypes")
    entries = [] if listing is None else list(_xml(listing))
    described = {_text(entry, "ID"): entry for entry in entries}
    uses = Counter(_text(entry, "Description") for entry in entries)
    lines: dict[str, list[Timed]] = {}
    for number in dict.fromkeys(number for _, number, _ in marks):
        entry = described.get(str(int(number)), Element("none"))
        name = _text(entry, "Name") or str(int(number))
        description = _text(entry, "Description")
        label = description if description and uses[description] == 1 else name
        own = [(at, int(value)) for at, kind, value in marks if kind == number]
        # Where both edges of a pulse are kept, 0 is its end.
        own = [(at, value) for at, value in own if value] or own
        has_codes = _text(entry, "IsCombinedSignal").lower() == "true"
        has_codes = has_codes or len({value for _, value in own}) > 1
        lines.setdefault(name, []).extend(
            (f"{label}/{value}" if has_codes else label, (at - 1) / sfreq) for at, value in own
        )
    if len(marks) == len(times):
        return lines, []
    return lines, [f"The last {len(times) - len(marks)} trigger(s) have no type, and are left out."]


def _xml(dataset: Any) -> Element:
    text = header_text(bytes(np.ravel(dataset[()])[0]))
    # The declaration may name UTF-16, which the text no longer is.
    return fromstring(re.sub(r"^\W*<\?xml.*?\?>", "", text))


def _text(element: Element, name: str) -> str:
    return element.findtext(name, "").strip()
