"""EDF and EDF+, through edfio."""

import warnings
from pathlib import Path

import edfio

from hilbci.core.errors import HilbciError
from hilbci.recording.recording import Recording
from hilbci.recording.signals import FileSignal, assemble, header_text


def read_edf(path: Path) -> Recording:
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            edf = edfio.read_edf(path, lazy_load_data=False, header_encoding="latin-1")
            signals = [_signal(signal) for signal in edf.signals]
            events = [(note.text, note.onset) for note in edf.annotations]
            # Rounded record times make some continuous files look broken, so ask the header too.
            interrupted = edf.reserved.startswith("EDF+D") and not edf.is_continuous
    except UnicodeDecodeError:
        raise HilbciError(
            f"{path} has annotations that are not UTF-8, as EDF+ requires. Export it again."
        ) from None
    except (ValueError, ArithmeticError, LookupError, NameError) as error:
        raise HilbciError(
            f"{path} cannot be read as EDF: it is cut short or damaged ({error}). "
            "Copy or export it again."
        ) from None
    if interrupted:
        raise HilbciError(
            f"{path} is EDF+ with interruptions (EDF+D), which hilbci does not read. "
            "Export each continuous part as its own file."
        )
    notes = [str(note.message) for note in caught if note.category is UserWarning]
    return assemble(str(path), signals, events, notes)


def _signal(signal: edfio.EdfSignal) -> FileSignal:
    label, unit = (
        header_text(text.encode("latin-1")) for text in (signal.label, signal.physical_dimension)
    )
    # Reading the ranges raises on a malformed one, where `data` would return raw counts.
    if len({*signal.physical_range}) < 2 or len({*signal.digital_range}) < 2:
        unit = "uncalibrated"
    return FileSignal(label, unit, signal.sampling_frequency, signal.data)
