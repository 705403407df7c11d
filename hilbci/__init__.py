"""Hardware-in-the-loop EEG brain-computer interfaces.

The names in `__all__` are the whole public Python API. Submodules are internal.
"""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from hilbci._version import __version__
from hilbci.core.errors import HilbciError

if TYPE_CHECKING:
    from hilbci.actuators.actuator import Actuator, ActuatorSettings, ActuatorState, Command, Limits
    from hilbci.recording.recording import Recording

__all__ = [
    "Actuator",
    "ActuatorSettings",
    "ActuatorState",
    "Command",
    "HilbciError",
    "Limits",
    "__version__",
    "read_raw",
    "read_recording",
]


def __getattr__(name: str) -> object:
    # Imported late, so that `hilbci --help` does not wait for pydantic.
    if name in __all__:
        from hilbci.actuators import actuator

        return getattr(actuator, name)
    raise AttributeError(f"module 'hilbci' has no attribute '{name}'")


def read_recording(
    path: str | Path, *, sfreq: float | None = None, unit: str = "", stream: str = ""
) -> "Recording":
    """Read a session's folder or a recording into memory, with its EEG in microvolts."""
    # Imported late, so that `hilbci --help` does not wait for NumPy.
    from hilbci.recording import readers

    return readers.open_recording(Path(path), readers.hints_from(sfreq, unit, stream)).load()


def read_raw(
    path: str | Path, *, sfreq: float | None = None, unit: str = "", stream: str = ""
) -> Any:
    """The same as an `mne.io.Raw`, in volts, with markers and gaps as annotations."""
    from hilbci.analysis.raw import to_raw
    from hilbci.recording import readers

    return to_raw(readers.open_recording(Path(path), readers.hints_from(sfreq, unit, stream)))
