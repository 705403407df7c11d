"""The console's settings file."""

from pathlib import Path
from typing import Literal

from hilbci.config.settings import Settings, read_json
from hilbci.core.errors import cannot
from hilbci.recording.folder import write_json

_FORMAT = 1


class Saved(Settings):
    """What the set-up panel holds, and the window's layout.

    `window` says whether the patient's window is shown. `set` holds the changed settings, as they
    would be typed after --set.
    """

    format: Literal[1]
    subject: str = ""
    device: str = "gnautilus"
    paradigm: str = "rehab_hand"
    model: str = ""
    actuators: tuple[str, ...] = ()
    window: bool = True
    set: dict[str, str] = {}  # noqa: RUF012 - pydantic copies it
    layout: str = ""


def read_saved(path: Path) -> Saved:
    return read_json(Saved, path, _FORMAT, "Choose a file of console settings.")


def write_saved(path: Path, saved: Saved) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_json(path, saved.model_dump())
    except OSError as error:
        raise cannot("write", path, error) from None
