"""Which of an LSL stream's channels are EEG, what they are called, and their unit."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from hilbci.core.channels import distinct_names, kind_from_name, microvolts_per
from hilbci.core.errors import HilbciError
from hilbci.core.signal import Channel

_MERE_NUMBER = re.compile(r"(eeg|ch|chan|channel)?[\s._-]*(\d*)", re.IGNORECASE)
_EXTRA_LABELS = ("link quality", "battery level", "digital ios", "validation indicator")


@dataclass(frozen=True)
class Layout:
    eeg_columns: list[int]
    ch_names: tuple[str, ...]
    to_microvolts: list[float]
    extra_columns: list[int]
    extras: tuple[Channel, ...]
    warnings: tuple[str, ...]
    counter: int | None


def lay_out(
    stream: str,
    described: Sequence[Channel],
    profile_names: Sequence[str],
    max_extras: int,
    unit: str = "",
) -> Layout:
    """The stream's own labels win; the profile names channels that are only numbered."""
    eeg = [i for i, channel in enumerate(described) if _is_eeg(channel)]
    names = [described[i].name for i in eeg]
    warnings = []
    if not eeg:
        raise HilbciError(f"The stream '{stream}' has no EEG channel. Enable the electrodes.")
    if profile_names and all(_MERE_NUMBER.fullmatch(name.strip()) for name in names):
        typed = any(channel.kind for channel in described)
        spare = len(eeg) - len(profile_names)
        if not 0 <= spare <= (0 if typed else max_extras):
            raise HilbciError(
                f"The stream '{stream}' has {len(eeg)} unnamed EEG channels, but the profile names "
                f"{len(profile_names)}. Choose this cap's profile (see `hilbci list`), or name "
                "the channels in order with --set device.channels=C3,Cz,..."
            )
        eeg, names = eeg[: len(profile_names)], list(profile_names)
        warnings.append(
            f"The stream does not name its electrodes; taking its first {len(eeg)} channels as "
            f"{' '.join(names)}. Check that this is the cap in use."
        )
    others = [i for i in range(len(described)) if i not in eeg]
    other_names = distinct_names([channel.name for channel in described])
    extras = [
        Channel(other_names[i], described[i].kind or "Misc", described[i].unit) for i in others
    ]
    scales = [microvolts_per(unit or described[i].unit) for i in eeg]
    if None in scales:
        warnings.append(
            "The stream states no voltage unit; microvolts are assumed. --unit says otherwise."
        )
    counter = next(
        (i for i in others if "counter" in (described[i].kind.lower(), described[i].name.lower())),
        None,
    )
    to_microvolts = [scale or 1.0 for scale in scales]
    return Layout(
        eeg, distinct_names(names), to_microvolts, others, tuple(extras), tuple(warnings), counter
    )


def _is_eeg(channel: Channel) -> bool:
    if channel.kind.strip().upper() not in ("", "EEG", "EXG"):
        return False
    return kind_from_name(channel.name) == "EEG" and channel.name.lower() not in _EXTRA_LABELS
