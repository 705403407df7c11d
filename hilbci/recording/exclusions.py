"""The trials that a reviewer has dropped. They are kept beside the recording, never in it."""

from collections.abc import Collection
from pathlib import Path
from typing import Literal

from hilbci.config.settings import Settings, read_json
from hilbci.core.errors import cannot
from hilbci.recording.folder import write_json

EXCLUSIONS = "exclusions.json"

_FORMAT = 1


class _Exclusions(Settings):
    format: Literal[1]
    cue_samples: tuple[int, ...]


def read_exclusions(folder: Path) -> frozenset[int]:
    """Return the cue sample of each trial that was dropped from the session in `folder`."""
    path = folder / EXCLUSIONS
    if not path.exists():
        return frozenset()
    remedy = "Mend it, or delete it to keep every trial."
    return frozenset(read_json(_Exclusions, path, _FORMAT, remedy).cue_samples)


def write_exclusions(folder: Path, cue_samples: Collection[int]) -> None:
    """Replace the session's list of dropped trials, or raise HilbciError."""
    try:
        write_json(folder / EXCLUSIONS, {"format": _FORMAT, "cue_samples": sorted(cue_samples)})
    except OSError as error:
        raise cannot("write", folder / EXCLUSIONS, error) from None
