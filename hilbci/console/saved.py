"""The console's settings file."""

import json
from pathlib import Path
from typing import Literal

from hilbci.core.errors import HilbciError, cannot
from hilbci.core.settings import Settings, check_format, validate
from hilbci.core.textfile import read_text
from hilbci.recording.folder import write_json

_FORMAT = 1
_MAX_BYTES = 1_000_000


class Saved(Settings):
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
    try:
        values = json.loads(read_text(path, _MAX_BYTES))
    except (ValueError, RecursionError) as error:
        raise HilbciError(
            f"{path} is not a file of console settings ({error}). Choose another."
        ) from None
    check_format(values if isinstance(values, dict) else {}, _FORMAT, path)
    return validate(Saved, values, path)


def write_saved(path: Path, saved: Saved) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_json(path, saved.model_dump())
    except OSError as error:
        raise cannot("write", path, error) from None
