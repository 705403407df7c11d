"""MATLAB's files, as plain dictionaries, lists and arrays."""

from collections.abc import Mapping
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat

from hilbci.core.errors import HilbciError
from hilbci.recording.formats.through_mne import explained
from hilbci.system.libraries import pip_command

Struct = Mapping[str, Any]

_HDF5 = b"MATLAB 7.3"


def load(path: Path, names: tuple[str, ...] | None = None) -> Struct:
    """Read the named variables, or all. Raises HilbciError if the file is damaged."""
    with path.open("rb") as file:
        is_hdf5 = file.read(len(_HDF5)) == _HDF5
    if is_hdf5 and not find_spec("pymatreader"):
        raise HilbciError(
            f"{path} is in MATLAB's format 7.3, which needs one more package. "
            f"Run: {pip_command('pymatreader')}"
        )
    with explained(f"{path} is a MATLAB file that is cut short or damaged", "Copy it again."):
        if is_hdf5:
            found = import_module("pymatreader").read_mat(path, variable_names=names)
        else:
            found = loadmat(str(path), appendmat=False, variable_names=names, simplify_cells=True)
    return {name: value for name, value in found.items() if not name.startswith("__")}


def structs(value: Any, field: str) -> list[Struct]:
    """The elements of an array of structs that have `field`, however the library gave them."""
    if isinstance(value, Mapping):
        if not isinstance(value.get(field), list):
            return [value] if field in value else []
        # pymatreader gives a list for each field.
        count = len(value[field])
        lists = {k: v for k, v in value.items() if isinstance(v, list) and len(v) == count}
        return [{name: own[index] for name, own in lists.items()} for index in range(count)]
    if isinstance(value, np.ndarray) and value.dtype == object:
        value = value.ravel().tolist()
    if isinstance(value, list):
        return [found for each in value for found in structs(each, field)]
    # SciPy leaves the structs in a cell array of several rows as objects.
    return structs(vars(value), field) if hasattr(value, "_fieldnames") else []


def text(value: Any) -> str:
    """One text or number as text. Anything else, such as an empty field, is ""."""
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, list | np.ndarray):
        items = np.ravel(np.array(value, object))
        return text(items[0]) if len(items) == 1 else ""
    is_number = isinstance(value, int | float | np.number) and np.isfinite(value)
    return f"{value:.15g}" if is_number else ""


def texts(value: Any) -> list[str]:
    """Each entry of a cell array or a matrix of characters."""
    return [] if value is None else [text(each) for each in np.ravel(np.array(value, object))]
