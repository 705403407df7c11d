"""The trials that a reviewer has dropped. They are kept beside the recording, never in it."""

import json
from collections.abc import Collection
from pathlib import Path
from typing import Literal

from hilbci.core.errors import HilbciError, cannot
from hilbci.core.settings import Settings, check_format, validate
from hilbci.core.textfile import read_text
from hilbci.recording.folder import write_json

EXCLUSIONS = "exclusions.json"

_FORMAT = 1
_MAX_BYTES = 1_000_000


class _Exclusions(Settings):
    format: Literal[1]
    cue_samples: tuple[int, ...]


def read_exclusions(folder: Path) -> frozenset[int]:
    """The cue sample of each dropped trial."""
    if not (path := folder / EXCLUSIONS).exists():
        return frozenset()
    try:
        values = json.loads(read_text(path, _MAX_BYTES))
    except (ValueError, RecursionError) as error:
        raise HilbciError(
            f"{path} is not valid JSON: {error}. Mend it, or delete it to keep every trial."
        ) from None
    check_format(values if isinstance(values, dict) else {}, _FORMAT, path)
    return frozenset(validate(_Exclusions, values, path).cue_samples)


def write_exclusions(folder: Path, cue_samples: Collection[int]) -> None:
    try:
        write_json(folder / EXCLUSIONS, {"format": _FORMAT, "cue_samples": sorted(cue_samples)})
    except OSError as error:
        raise cannot("write", folder / EXCLUSIONS, error) from None
