"""Which of an LSL stream's channels are EEG, what they are called, and their unit."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from hilbci.core.channel_roles import (
    ChannelChoices,
    Clues,
    Role,
    is_like_a_label,
    may_mean_eeg,
    sort_channels,
)
from hilbci.core.channel_values import is_counter, is_housekeeping
from hilbci.core.channels import distinct_names, kind_from_name, microvolts_per
from hilbci.core.errors import HilbciError
from hilbci.core.signal import EMG, Channel, Floats
from hilbci.devices.channel_list import ChannelList
from hilbci.devices.lsl.names import Label, amplifier_numbers, name_electrodes, read_label, refusal

_NO_CHOICES = ChannelChoices()


@dataclass(frozen=True)
class StreamLayout:
    """How the columns of a stream's samples divide into electrodes and other channels."""

    eeg_columns: list[int]
    ch_names: tuple[str, ...]
    ch_numbers: tuple[int | None, ...]
    to_microvolts: list[float]  # a factor for each EEG column
    extra_columns: list[int]
    extras: tuple[Channel, ...]
    extra_scales: list[float]  # a factor for each extra column, which is 1 unless it holds EMG
    warnings: tuple[str, ...]
    counter: int | None  # the column of the sample counter


def lay_out(
    stream: str,
    described: Sequence[Channel],
    listed: ChannelList,
    max_extras: int,
    first_samples: Callable[[], Floats],
    unit: str = "",
    choices: ChannelChoices = _NO_CHOICES,
) -> StreamLayout:
    """Decide which of the `described` channels are electrodes, and name and scale them.

    `first_samples` gives samples x channels. It is called only where the description leaves open
    what a channel is, as with up to `max_extras` at the end. `unit` overrides the stream's own. It
    raises HilbciError if there is no EEG, or if the names would be a guess.
    """
    first_samples = cache(first_samples)
    clues = _clues(described, first_samples)
    choices = replace(choices, any_unit=True)
    roles, warnings = sort_channels(f"the stream '{stream}'", described, choices, clues)
    eeg = [i for i, role in enumerate(roles) if role == Role.ELECTRODE]
    if not eeg:
        raise HilbciError(
            f"The stream '{stream}' has no EEG channel. Enable the electrodes, or name them with "
            "--eeg-channels."
        )
    labels = [read_label(described[i].name) for i in eeg]
    typed = any(channel.kind for channel in described)
    if not (typed or choices.eeg) and _may_end_in_extras(labels, listed, max_extras):
        warnings += _check_extras(stream, labels, listed, first_samples()[:, eeg])
        eeg = eeg[: len(listed.names)]
        labels = labels[: len(listed.names)]
    names, naming_warnings = name_electrodes(stream, labels, listed)
    warnings += naming_warnings
    others = [i for i in range(len(described)) if i not in eeg]
    other_names = distinct_names([channel.name for channel in described])
    extras = [_extra(other_names[i], described[i], roles[i]) for i in others]
    scales = [microvolts_per(unit or described[i].unit) for i in eeg]
    extra_scales = [
        microvolts_per(unit or described[i].unit) if extra.kind == EMG else 1.0
        for i, extra in zip(others, extras, strict=True)
    ]
    if None in scales or None in extra_scales:
        warnings.append(
            "The stream states no voltage unit; microvolts are assumed. --unit says otherwise."
        )
    counter = next((i for i in others if roles[i] == Role.COUNTER), None)
    return StreamLayout(
        eeg_columns=eeg,
        ch_names=names,
        ch_numbers=amplifier_numbers(labels, eeg),
        to_microvolts=[scale or 1.0 for scale in scales],
        extra_columns=others,
        extras=tuple(extras),
        extra_scales=[scale or 1.0 for scale in extra_scales],
        warnings=tuple(warnings),
        counter=counter,
    )


def _clues(described: Sequence[Channel], first_samples: Callable[[], Floats]) -> Clues:
    """Only an unfamiliar name is worth waiting for samples. A stream that sends none tells none."""

    @cache
    def all_samples() -> Floats:
        try:
            return first_samples()
        except HilbciError:
            return np.empty((0, len(described)))

    def samples(index: int) -> Floats:
        name = read_label(described[index].name).name
        return np.empty(0) if not name or is_like_a_label(name) else all_samples()[:, index]

    return Clues(samples, lambda index: bool(samples(index).any()))


def _extra(name: str, described: Channel, role: Role) -> Channel:
    """The recording's reader finds the trigger channels by this kind."""
    kind = described.kind
    if role != Role.TRIGGER and EMG in (kind_from_name(name), kind_from_name(kind)):
        return Channel(name, EMG)
    if role == Role.TRIGGER:
        kind = "Trigger"
    elif may_mean_eeg(kind):
        kind = "Misc"
    return Channel(name, kind, described.unit)


def _may_end_in_extras(labels: Sequence[Label], listed: ChannelList, max_extras: int) -> bool:
    spare = len(labels) - len(listed.names)
    if not listed.names or not 0 <= spare <= max_extras:
        return False
    if spare == 0:
        # A smaller cap and its housekeeping can add up to the length of a profile's list.
        return not listed.from_user and not labels[-1].name
    return not any(label.name for label in labels[-spare:])


def _check_extras(
    stream: str, labels: Sequence[Label], listed: ChannelList, samples: Floats
) -> list[str]:
    """Check by the samples that the list of names ends where the electrodes do.

    A built-in list that does not is refused. The user's own list causes only a warning.
    """
    size = len(listed.names)
    counters = [i for i in range(size) if is_counter(samples[:, i])]
    if counters and not listed.from_user:
        electrodes = next((n for n in range(1, size) if is_housekeeping(samples[:, n:])), size)
        cause = (
            f"sends a sample counter as its channel {counters[0] + 1}, where the profile has the "
            f"electrode {listed.names[counters[0]]}"
        )
        raise refusal(stream, cause, labels[:electrodes], listed)
    if is_housekeeping(samples[:, size:]):
        return []
    electrodes = next(n for n in range(size, len(labels) + 1) if is_housekeeping(samples[:, n:]))
    cause = f"has {electrodes} channels that look like EEG, but {listed.title} names {size}"
    if not listed.from_user:
        raise refusal(stream, cause, labels[:electrodes], listed)
    return [
        f"The stream '{stream}' {cause}. They name its first {size}; check that none is left out."
    ]
