"""Hardware-in-the-loop EEG brain-computer interfaces.

The names in `__all__` and in `hilbci.testing` are the whole public Python API. Every other
submodule is internal.
"""

from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hilbci._version import __version__
from hilbci.core.errors import HilbciError

if TYPE_CHECKING:
    from hilbci.actuators.actuator import Actuator, ActuatorSettings, ActuatorState, Command, Limits
    from hilbci.api.models import Decision, DecisionStream, Model, load_model
    from hilbci.api.sessions import SessionResult, run_session
    from hilbci.api.tables import read_decisions, read_trials
    from hilbci.api.training import Evaluation, evaluate, train
    from hilbci.decoding.epoch_classifier import EpochClassifier
    from hilbci.devices.plugin import Device, DeviceSettings
    from hilbci.recording.recording import Recording

__all__ = [
    "Actuator",
    "ActuatorSettings",
    "ActuatorState",
    "Command",
    "Decision",
    "DecisionStream",
    "Device",
    "DeviceSettings",
    "EpochClassifier",
    "Evaluation",
    "HilbciError",
    "Limits",
    "Model",
    "SessionResult",
    "__version__",
    "evaluate",
    "load_model",
    "read_decisions",
    "read_raw",
    "read_recording",
    "read_trials",
    "run_session",
    "train",
]

# Each module is imported when one of its names is first used, so that `hilbci --help` is quick.
_NAMES_BY_MODULE = {
    "actuators.actuator": ("Actuator", "ActuatorSettings", "ActuatorState", "Command", "Limits"),
    "api.models": ("Decision", "DecisionStream", "Model", "load_model"),
    "api.sessions": ("SessionResult", "run_session"),
    "api.tables": ("read_decisions", "read_trials"),
    "api.training": ("Evaluation", "evaluate", "train"),
    "decoding.epoch_classifier": ("EpochClassifier",),
    "devices.plugin": ("Device", "DeviceSettings"),
}


def __getattr__(name: str) -> object:
    for module, names in _NAMES_BY_MODULE.items():
        if name in names:
            return getattr(import_module(f"hilbci.{module}"), name)
    raise AttributeError(f"module 'hilbci' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__


def read_recording(
    path: str | Path,
    *,
    sfreq: float | None = None,
    unit: str = "",
    stream: str = "",
    eeg_channels: Sequence[str] = (),
    event_channel: str = "",
) -> "Recording":
    """Read a session's folder or a recording into memory, with its EEG in microvolts."""
    # Imported late, so that `hilbci --help` does not wait for NumPy.
    from hilbci.recording import readers

    hints = readers.hints_from(sfreq, unit, stream, eeg_channels, event_channel)
    return readers.open_recording(Path(path), hints).load()


def read_raw(
    path: str | Path,
    *,
    sfreq: float | None = None,
    unit: str = "",
    stream: str = "",
    eeg_channels: Sequence[str] = (),
    event_channel: str = "",
) -> Any:
    """The same as an `mne.io.Raw`, in volts, with markers and gaps as annotations."""
    from hilbci.analysis.export.raw import to_raw
    from hilbci.recording import readers

    hints = readers.hints_from(sfreq, unit, stream, eeg_channels, event_channel)
    return to_raw(readers.open_recording(Path(path), hints))
