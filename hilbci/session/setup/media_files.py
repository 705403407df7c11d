"""Finds and checks a paradigm's own pictures and sounds, and makes room for the sounds."""

import math
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from hilbci.config.overrides import apply_overrides
from hilbci.core.errors import HilbciError
from hilbci.engine.paradigm import Paradigm
from hilbci.engine.sections import STAGES

_LONGEST_OPTION_SECONDS = 5.0


def with_media_files(paradigm: Paradigm, folder: Path, overridden: Collection[str]) -> Paradigm:
    """The paradigm with full paths, and with every offer of a scan as long as the longest sound.

    A file that the paradigm names lies in its `folder`. One of the `overridden` keys is relative to
    the working folder. Raises HilbciError for a file that cannot be shown or played.
    """
    sounds = _full_paths(paradigm.sound_files, folder, overridden)
    pictures = _full_paths(paradigm.picture_files, folder, overridden)
    if not (sounds or pictures):
        return paradigm
    from hilbci.display.own_pictures import load_picture
    from hilbci.display.sounds import seconds_of

    for key, file in pictures.items():
        with _blaming(key):
            load_picture(file)
    longest_option = 0.0
    for key, file in sounds.items():
        with _blaming(key):
            seconds = seconds_of(Path(file))
            _check_length(paradigm, key, file, seconds)
        if key.startswith("options."):
            longest_option = max(longest_option, seconds)
    changes: dict[str, object] = {**sounds, **pictures}
    for name, phase in paradigm.phases.items():
        if phase.sound == "option":
            changes[f"phases.{name}.duration"] = max(phase.duration, _tenths_up(longest_option))
    return apply_overrides(paradigm, changes)


def _full_paths(
    files: Mapping[str, str], folder: Path, overridden: Collection[str]
) -> dict[str, str]:
    paths = {}
    for key, file in files.items():
        path = Path(file).expanduser()
        if key not in overridden:
            path = folder / path
        paths[key] = str(path.absolute())
    return paths


def _check_length(paradigm: Paradigm, key: str, file: str, seconds: float) -> None:
    """A sound that ran on would be heard in a period that is meant for something else."""
    section, name, _ = key.split(".")
    if section == "options":
        if seconds > _LONGEST_OPTION_SECONDS:
            raise HilbciError(
                f"{file} lasts over {_LONGEST_OPTION_SECONDS:g} s. Record just a word or two."
            )
        return
    if section == "phases":
        room = paradigm.phases[name].duration
    else:
        room = min(map(paradigm.cue_seconds, STAGES))
    if section == "cues" and paradigm.has_stimuli:
        room = paradigm.stimuli.interval
    if seconds > room:
        raise HilbciError(
            f"{file} lasts {_tenths_up(seconds):g} s, and there are only {room:g} s for it. Record "
            "a shorter one, or make the phase longer."
        )


def _tenths_up(seconds: float) -> float:
    return math.ceil(10 * seconds) / 10


@contextmanager
def _blaming(key: str) -> Iterator[None]:
    try:
        yield
    except HilbciError as error:
        raise HilbciError(f"{key}: {error}") from None
