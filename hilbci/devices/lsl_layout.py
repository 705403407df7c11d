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


def lay_out(
    stream: str, described: Sequence[Channel], profile_names: Sequence[str], max_extras: int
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
    scale = [microvolts_per(described[i].unit) or 1.0 for i in eeg]
    return Layout(eeg, distinct_names(names), scale, others, tuple(extras), tuple(warnings))


def _is_eeg(channel: Channel) -> bool:
    if channel.kind:
        return channel.kind.strip().upper() == "EEG"
    return kind_from_name(channel.name) == "EEG" and channel.name.lower() not in _EXTRA_LABELS
