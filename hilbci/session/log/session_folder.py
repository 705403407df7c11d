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
from hilbci.recording import recorder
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
    def __init__(
        self, take: RecordingRequest, profile: Profile, device: Device, details: Mapping[str, Any]
    ) -> None:
        """`details` are the description's keys that depend on the kind of session."""
        self._take, self._device, self._started = take, device, datetime.now().astimezone()
        driver = {"driver": profile.driver_name, **profile.settings.model_dump()}
        self._description = {
            "format": recorder.FORMAT,
            "subject": take.subject,
            "note": take.note,
            "started": self._started.isoformat(timespec="seconds"),
            "seed": take.seed,
            "source": device.info.source,
            "simulated": device.info.simulated,
            **details,
            "settings": {"device": driver, **details.get("settings", {})},
            "versions": {"python": platform.python_version(), **{n: version(n) for n in _PACKAGES}},
        }

    def begin(self, clock: Clock, operator: Operator) -> SessionLog:
        take, info, self._operator = self._take, self._device.info, operator
        try:
            self.folder = create_folder(
                take.out, take.subject, self._description["paradigm"], self._started
            )
            write_json(self.folder / DESCRIPTION, {**self._description, "outcome": None})
            file = recorder.Recorder(self.folder / RECORDING, info, self._started)
        except OSError as error:
            raise cannot("write to", take.out, error) from None
        log = SessionLog(file, self._device, clock, operator)
        if isinstance(operator, Watcher):
            operator.began(self.folder, info)
        log.note("start", **self._description)
        file.commit()
        log.tell(f"Signal: {info.source}, {len(info.ch_names)} channels at {info.sfreq:g} Hz.")
        return log

    def end(self, outcome: Mapping[str, object]) -> None:
        try:
            write_json(self.folder / DESCRIPTION, {**self._description, "outcome": outcome})
        except OSError as error:
            self._operator.tell(
                str(cannot("write", self.folder / DESCRIPTION, error)), warning=True
            )
