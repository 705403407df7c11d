"""Finds and checks the sound files of a scan's options, and makes room for them."""

import math
from collections.abc import Collection
from pathlib import Path

from hilbci.config.overrides import apply_overrides
from hilbci.core.errors import HilbciError
from hilbci.engine.paradigm import Paradigm


def with_sound_files(paradigm: Paradigm, folder: Path, overridden: Collection[str]) -> Paradigm:
    """The paradigm with full paths, and with every offer as long as the longest sound.

    A file that the paradigm names lies in its `folder`. One of the `overridden` keys is relative to
    the working folder. Raises HilbciError for a file that cannot be played.
    """
    files = {}
    for name, option in paradigm.options.items():
        key = f"options.{name}.sound"
        if option.sound and key in overridden:
            files[key] = Path(option.sound).expanduser().absolute()
        elif option.sound:
            files[key] = (folder / Path(option.sound).expanduser()).absolute()
    if not files:
        return paradigm
    longest = max(_seconds_of(key, file) for key, file in files.items())
    changes: dict[str, object] = {key: str(file) for key, file in files.items()}
    for name, phase in paradigm.phases.items():
        if phase.sound == "option":
            changes[f"phases.{name}.duration"] = max(phase.duration, math.ceil(10 * longest) / 10)
    return apply_overrides(paradigm, changes)


def _seconds_of(key: str, file: Path) -> float:
    from hilbci.display.sounds import seconds_of

    try:
        return seconds_of(file)
    except HilbciError as error:
        raise HilbciError(f"{key}: {error}") from None
