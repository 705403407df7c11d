"""The places that an arm has been taught. They belong to the table, and not to a patient."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from hilbci.actuators.actuator import Actuator
from hilbci.actuators.tasks import Place, TaskArm
from hilbci.config.settings import Settings, must_be, read_json
from hilbci.core.errors import cannot
from hilbci.recording.folder import write_json

PLACES = "places.json"
PLACE_NAME = r"^[a-z0-9_]{1,20}$"

_Name = Annotated[str, Field(pattern=PLACE_NAME), must_be("up to 20 small letters, digits or _")]


class _Places(Settings):
    format: Literal[1]
    arms: dict[str, dict[_Name, Place]]


def recall_places(actuators: Mapping[str, Actuator], folder: Path) -> None:
    """Give each arm its own. `folder` is that of all the subjects."""
    for name, arm in actuators.items():
        if isinstance(arm, TaskArm):
            arm.learn(_read(folder).get(name, {}))


def keep_place(folder: Path, arm: str, name: str, place: Place) -> None:
    """It replaces any earlier place of this name."""
    arms = _read(folder)
    arms.setdefault(arm, {})[name] = place
    try:
        folder.mkdir(parents=True, exist_ok=True)
        write_json(folder / PLACES, {"format": 1, "arms": arms})
    except OSError as error:
        raise cannot("write", folder / PLACES, error) from None


def _read(folder: Path) -> dict[str, dict[str, Place]]:
    if not (folder / PLACES).exists():
        return {}
    return read_json(_Places, folder / PLACES, 1, "Delete it, and teach the places again.").arms
