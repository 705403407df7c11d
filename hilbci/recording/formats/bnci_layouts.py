"""The layouts of the BNCI collection's datasets, each turned into plain runs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hilbci.core.events import TRIAL_REJECTED
from hilbci.recording.formats.matlab import Struct, structs, text, texts

# An event's name with its second names, and its row from 0.
Mark = tuple[Sequence[str], float]


@dataclass(frozen=True)
class Run:
    """`signal` is samples x channels, and times `scale` in microvolts. `sfreq` is 0 if unstated."""

    signal: NDArray[Any]
    sfreq: float
    names: Sequence[str]
    marks: Sequence[Mark]
    notes: Sequence[str] = ()
    scale: float = 1.0


@dataclass(frozen=True)
class _Dataset:
    """What a dataset's description says, and its files do not."""

    name: str
    ch_names: str
    cue_seconds: float | None  # after the sample that `trial` gives


# Graz's datasets name no channels. They are known by their number, the rate, and the classes.
_GRAZ = {
    (25, 250, 4): _Dataset(
        "001-2014",
        "Fz FC3 FC1 FCz FC2 FC4 C5 C3 C1 Cz C2 C4 C6 CP3 CP1 CPz CP2 CP4 P1 Pz P2 POz "
        "EOG1 EOG2 EOG3",
        2.0,
    ),
    (15, 512, 2): _Dataset("002-2014", "", 3.0),
    (6, 250, 2): _Dataset("004-2014", "C3 Cz C4 EOG1 EOG2 EOG3", 3.0),
    (13, 512, 2): _Dataset("001-2015", "FC3 FCz FC4 C5 C3 C1 Cz C2 C4 C6 CP3 CPz CP4", None),
    (30, 256, 5): _Dataset(
        "004-2015",
        "AFz F7 F3 Fz F4 F8 FC3 FCz FC4 T3 C3 Cz C4 T4 CP3 CPz CP4 P7 P5 P3 P1 Pz P2 P4 P6 P8 "
        "PO3 PO4 O1 O2",
        None,
    ),
}
_SPELLER_SFREQ = 256.0
_SPELLER_NAMES = ("Fz", "Cz", "P3", "Pz", "P4", "PO7", "Oz", "PO8")
_SPELLER_NOTE = "The layout is that of the BNCI collection's spellers, which sample at 256 Hz."
_TRIAL_NOTE = (
    "Each event lies where the file's trial begins. If the cue came later, allow for that with "
    "--window."
)


def runs_in(variables: Struct) -> list[Run]:
    """The file's runs, or none in an unknown layout. One that only nearly fits raises an error."""
    if "cnt" in variables and "mrk" in variables:
        return [_berlin(variables)]
    if {"signal", "header", "events"} <= variables.keys():
        return [_with_header(variables)]
    runs = [_usual(run) for run in structs(variables.get("data", variables), "X")]
    runs += [_converted_gdf(run) for run in structs(variables.get("run"), "eeg")]
    for value in variables.values():
        if isinstance(value, Mapping) and value.keys() == {"train", "test"}:
            runs += [_speller_rows(value["train"]), _speller_rows(value["test"])]
    return runs


def _usual(run: Struct) -> Run:
    """`X`, with a class in `y` for each `trial` or, in some spellers, for each sample."""
    signal = _matrix(run["X"])
    sfreq = float(run.get("fs", 0))
    names = texts(run.get("channels", run.get("clab")))
    classes = texts(run.get("classes"))
    codes = np.ravel(run["y"])
    if len(codes) == len(signal):
        rows = _onsets(codes, np.ravel(run.get("y_stim", codes)))
        found = Run(signal, sfreq, names, _marks(codes[rows], rows, classes))
        if sfreq or "y_stim" not in run:
            return found
        return replace(found, sfreq=_SPELLER_SFREQ, notes=[_SPELLER_NOTE])
    rows = np.ravel(run["trial"]).astype(float) - 1
    notes = []
    dataset = None if names else _GRAZ.get((signal.shape[1], round(sfreq), len(classes)))
    if dataset:
        names = dataset.ch_names.split()
        notes.append(f"The layout is that of the BNCI collection's dataset {dataset.name}.")
    if dataset and dataset.cue_seconds:
        rows += dataset.cue_seconds * sfreq
        notes.append(f"Its cues are placed {dataset.cue_seconds:g} s after each trial's start.")
    elif "y_stim" not in run:
        notes.append(_TRIAL_NOTE)
    marks = _marks(codes, rows, classes)
    spoiled = np.ravel(run.get("artifacts", []))
    if len(spoiled) == len(rows):
        marks += [([TRIAL_REJECTED], row) for row in rows[spoiled > 0].tolist()]
    return Run(signal, sfreq, names, marks, notes)


def _speller_rows(rows: Any) -> Run:
    """003-2015 has the time, eight electrodes, what flashed, and whether that was the target."""
    columns = _matrix(rows).T
    if columns.shape[1] != len(_SPELLER_NAMES) + 3:
        raise ValueError("its runs do not have 11 rows")
    flashes = _onsets(columns[:, -2], columns[:, -2])
    marks = _marks(columns[flashes, -1] + 1, flashes, ("NonTarget", "Target"))
    return Run(columns[:, 1:-2], _SPELLER_SFREQ, _SPELLER_NAMES, marks, [_SPELLER_NOTE])


def _converted_gdf(run: Struct) -> Run:
    """013-2015 keeps the header of the file that it was converted from."""
    header = run["header"]
    events = header["EVENT"]
    marks = _marks(np.ravel(events["TYP"]), np.ravel(events["POS"]).astype(float) - 1)
    return Run(_matrix(run["eeg"]), float(header["SampleRate"]), texts(header["Label"]), marks)


def _with_header(variables: Struct) -> Run:
    """001-2020 has one run, as channels x samples."""
    header = variables["header"]
    events = variables["events"]
    marks = _marks(np.ravel(events["codes"]), np.ravel(events["positions"]).astype(float) - 1)
    names = texts(header["channels_labels"])
    return Run(_matrix(variables["signal"]).T, float(header["sample_rate"]), names, marks)


def _berlin(variables: Struct) -> Run:
    """`cnt` and `mrk`, as in 002-2016 and in Berlin's sets for the BCI Competitions."""
    signal = variables["cnt"]
    markers = variables["mrk"]
    about = signal if isinstance(signal, Mapping) else variables["nfo"]
    signal = _matrix(about.get("x", signal))
    sfreq = float(about["fs"])
    if "pos" in markers:
        rows = np.ravel(markers["pos"]).astype(float) - 1
    else:
        rows = np.ravel(markers["time"]) * (sfreq / 1000) - 1
    codes = np.atleast_1d(markers["y"])
    if codes.ndim == 2:  # a row for each class
        codes = np.where(codes.any(axis=0), codes.argmax(axis=0) + 1, np.nan)
    elif (codes == -1).any():  # two classes, as -1 and 1
        codes = (codes + 3) / 2
    marks = _marks(codes, rows, texts(markers.get("className", about.get("classes"))))
    # The competitions' whole numbers are tenths of a microvolt.
    scale = 0.1 if signal.dtype == np.int16 and "nfo" in variables else 1.0
    return Run(signal, sfreq, texts(about["clab"]), marks, scale=scale)


def _matrix(value: Any) -> NDArray[Any]:
    matrix = np.asarray(value)
    if matrix.ndim not in (1, 2) or matrix.dtype.kind not in "fiu":
        raise ValueError("its signal is not one table of numbers")
    return matrix[:, None] if matrix.ndim == 1 else matrix


def _onsets(codes: NDArray[Any], stimuli: NDArray[Any]) -> NDArray[Any]:
    """The rows at which a code other than 0 begins, or another stimulus does."""
    changes = (np.diff(codes, prepend=0) != 0) | (np.diff(stimuli, prepend=0) != 0)
    return np.flatnonzero(changes & (codes != 0))


def _marks(codes: NDArray[Any], rows: NDArray[Any], classes: Sequence[str] = ()) -> list[Mark]:
    """Codes count the classes from 1. A trial whose class is withheld has NaN, and gives none."""
    if len(codes) != len(rows):
        raise ValueError(f"it has {len(codes)} labels for {len(rows)} trials")
    numbers = [text(code) for code in codes.tolist()]
    named = {str(number): name for number, name in enumerate(classes, start=1) if name}
    if "0" in numbers:  # then they are no such count, and a name might be the wrong one
        named = {}
    return [
        ([named[number], number] if number in named else [number], row)
        for number, row in zip(numbers, rows.tolist(), strict=True)
        if number
    ]
