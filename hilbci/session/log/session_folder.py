"""Starts a session's folder with its description, and adds the outcome at the end."""

import platform
from collections.abc import Mapping
from datetime import datetime
from importlib.metadata import version
from typing import Any

from hilbci.core.clock import Clock
from hilbci.core.errors import cannot
from hilbci.devices.device import Device
from hilbci.devices.profiles import Profile
from hilbci.patients.visits import next_order
from hilbci.recording import entries, recorder
from hilbci.recording.folder import DESCRIPTION, RECORDING, create_folder, write_json
from hilbci.session.interfaces import Operator, Watcher
from hilbci.session.log.session_log import SessionLog
from hilbci.session.request import RecordingRequest

_PACKAGES = (
    "hilbci",
    "numpy",
    "scipy",
    "scikit-learn",
    "pylsl",
    "brainflow",
    "pygame-ce",
    "transitions",
)


class SessionFolder:
    """Nothing is on the disk, and `path` is not known, until `begin`."""

    def __init__(
        self,
        request: RecordingRequest,
        profile: Profile,
        device: Device,
        details: Mapping[str, Any],
    ) -> None:
        """`details` are the description's keys that depend on the kind of session."""
        self._request = request
        self._device = device
        self._started = datetime.now().astimezone()
        driver = {"driver": profile.driver_name, **profile.settings.model_dump()}
        versions = {name: version(name) for name in _PACKAGES}
        self._description: dict[str, Any] = {
            "format": recorder.FORMAT,
            "subject": request.subject,
            "note": request.note,
            "started": self._started.isoformat(timespec="seconds"),
            "order": next_order(request.subject_folder, self._started),
            "seed": request.seed,
            "profile": profile.name,
            "source": device.info.source,
            "simulated": device.info.simulated,
            "manufacturer": device.info.manufacturer,
            "impedances": dict(device.info.impedances),
            **details,
            "settings": {"device": driver, **details.get("settings", {})},
            "versions": {"python": platform.python_version(), **versions},
        }

    def begin(self, clock: Clock, operator: Operator) -> SessionLog:
        """Make the folder and start the recording. Raises HilbciError if that cannot be done."""
        self._operator = operator
        request = self._request
        info = self._device.info
        try:
            parent = request.subject_folder
            paradigm = self._description["paradigm"]
            self.path = create_folder(parent.parent, parent.name, paradigm, self._started)
            self._description.setdefault("visit", self.path.name)
            write_json(self.path / DESCRIPTION, {**self._description, "outcome": None})
            file = recorder.Recorder(self.path / RECORDING, info, self._started)
        except OSError as error:
            raise cannot("write to", request.out, error) from None
        log = SessionLog(file, self._device, clock, operator)
        if isinstance(operator, Watcher):
            operator.began(self.path, info)
        log.note(entries.Start(**self._description))
        file.commit()
        log.tell(f"Signal: {info.source}, {len(info.ch_names)} channels at {info.sfreq:g} Hz.")
        return log

    def end(self, outcome: Mapping[str, object]) -> None:
        """The recording is whole by now, so a failure here is only a warning."""
        description = self.path / DESCRIPTION
        try:
            write_json(description, {**self._description, "outcome": outcome})
        except OSError as error:
            self._operator.tell(str(cannot("write", description, error)), warning=True)
