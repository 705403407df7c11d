"""What an LSL stream's electrodes are called, from its labels and `device.channels`."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

from hilbci.core.channels import channel_key, distinct_names
from hilbci.core.errors import HilbciError
from hilbci.devices.channel_list import (
    CONFIRM_BY_TAPPING,
    ChannelList,
    ListSource,
    repeated_electrodes,
    replacement_warnings,
    set_channels_option,
)

# `7`, `Ch7`, `EEG 007` and `EXG Channel 7` are numbers. With no digits, the label is a blank.
_NO_NAME = re.compile(
    r"(eeg|exg)?[\s._-]*(ch|chan|channel|electrode)?[\s._#-]*(?P<digits>[0-9]{0,6})", re.IGNORECASE
)


@dataclass(frozen=True)
class Label:
    """What a stream says of one electrode: a name, a number, or neither."""

    text: str
    name: str = ""
    number: int | None = None


class MismatchError(Exception):
    """The list does not fit the stream. The text goes on from "The stream 'NP-1'"."""


def read_label(text: str) -> Label:
    """Sort a channel's label into a name such as `C3`, a number such as `Ch7`, or a blank."""
    match = _NO_NAME.fullmatch(" ".join(text.split()))
    if not match:
        return Label(text, name=text.strip())
    if match["digits"]:
        return Label(text, number=int(match["digits"]))
    return Label(text)


def name_electrodes(
    stream: str, labels: Sequence[Label], listed: ChannelList
) -> tuple[tuple[str, ...], list[str]]:
    """Return a distinct name for each label, and any warnings.

    It raises HilbciError where the names would be a guess.
    """
    try:
        names, warnings = _choose_names(f"'{stream}'", labels, listed)
    except MismatchError as mismatch:
        raise refusal(stream, str(mismatch), labels, listed) from None
    return distinct_names(names), warnings


def refusal(stream: str, cause: str, labels: Sequence[Label], listed: ChannelList) -> HilbciError:
    """The error for a list that does not fit, which ends in an option to paste and correct."""
    return HilbciError(
        f"The stream '{stream}' {cause}. Choose this cap's profile (see `hilbci list`), or name "
        f"its {len(labels)} electrodes in the order sent. The line below is only a draft: correct "
        "it from the cap's wiring sheet, or tap each electrode while `hilbci check --device lsl` "
        f"runs.\n  {set_channels_option(_draft(labels, listed.names))}"
    )


def amplifier_numbers(labels: Sequence[Label], columns: Sequence[int]) -> tuple[int | None, ...]:
    """Return each electrode's number on the amplifier.

    That is its place in the stream, unless a label has another number. Then only the labels' own
    numbers are used, with None for a label that has none.
    """
    by_place = tuple(column + _first_number(labels) for column in columns)
    if all(label.number in (None, n) for label, n in zip(labels, by_place, strict=True)):
        return by_place
    return tuple(label.number for label in labels)


def _choose_names(
    stream: str, labels: Sequence[Label], listed: ChannelList
) -> tuple[Sequence[str], list[str]]:
    own_names = [label.name for label in labels]
    if listed.from_user and len(listed.names) == len(labels):
        return listed.names, replacement_warnings(stream, own_names, listed.names)
    if not listed.names or all(own_names):
        warnings = _unused_list_warnings(stream, own_names, listed)
        return [label.text for label in labels], warnings + _label_warnings(stream, labels)
    places = _places_in_list(labels, listed)
    names = [listed.names[place] for place in places]
    warnings = []
    if listed.from_user:
        warnings += replacement_warnings(stream, own_names, names)
    else:
        _refuse_contradictions(labels, places, listed)
    warnings.append(
        f"The stream {stream} does not name all its electrodes, so {listed.title} names them: "
        f"{' '.join(names)}. Check that this is the cap in use. {CONFIRM_BY_TAPPING}"
    )
    return names, warnings


def _unused_list_warnings(stream: str, own_names: Sequence[str], listed: ChannelList) -> list[str]:
    """The user's list cannot be laid over a fully named stream of another length."""
    if not listed.from_user:
        return []
    counts = f"has {len(own_names)} electrodes, but device.channels names {len(listed.names)}"
    all_listed = set(map(channel_key, own_names)) <= set(map(channel_key, listed.names))
    if listed.origin == ListSource.COMMAND_LINE and not all_listed:
        raise MismatchError(f"{counts} (to decode only some of them, use --channels)")
    return [f"The stream {stream} {counts}, so its own labels are used: {' '.join(own_names)}."]


def _label_warnings(stream: str, labels: Sequence[Label]) -> list[str]:
    troubles = []
    unnamed = sum(not label.name for label in labels)
    if unnamed:
        troubles.append(f"gives no name to {unnamed} of its {len(labels)} electrodes")
    repeated = repeated_electrodes([label.name for label in labels])
    if repeated:
        troubles.append(f"calls more than one channel {', '.join(dict.fromkeys(repeated))}")
    return [
        f"The stream {stream} {trouble}. Name them all, in order, with --set device.channels=..."
        for trouble in troubles
    ]


def _first_number(labels: Sequence[Label]) -> int:
    """Whether the sender counts from 0 or from 1. `Cz, 1, 2` counts from 0."""
    numbered = [(i, label.number) for i, label in enumerate(labels) if label.number is not None]
    if not numbered:
        return 1
    position, number = numbered[0]
    if number == position or any(number == 0 for _, number in numbered):
        return 0
    return 1


def _places_in_list(labels: Sequence[Label], listed: ChannelList) -> list[int]:
    """The index in the list of each label's channel."""
    size = len(listed.names)
    first = _first_number(labels)
    places = {i: label.number - first for i, label in enumerate(labels) if label.number is not None}
    # Channels 1 to 16 are more likely a whole cap of 16 than the first half of a cap of 32.
    counts_up = all(position == place for position, place in places.items())
    if len(labels) > size or (counts_up and len(labels) < size):
        raise MismatchError(f"has {len(labels)} EEG channels, but {listed.title} names {size}")
    if places and max(places.values()) >= size:
        highest = max(places.values()) + first
        raise MismatchError(f"has a channel {highest}, but {listed.title} names only {size}")
    for numbered, group in groupby(range(len(labels)), lambda i: labels[i].number is not None):
        if not numbered:
            run = list(group)
            # Channels are sent in rising order, so these lie between their numbered neighbours.
            free = range(places.get(run[0] - 1, -1) + 1, places.get(run[-1] + 1, size))
            found = _places_among(free, [labels[i] for i in run], listed)
            places.update(zip(run, found, strict=True))
    if len(set(places.values())) < len(labels):
        raise MismatchError("gives two channels the same number or name")
    return [places[position] for position in range(len(labels))]


def _places_among(free: range, labels: Sequence[Label], listed: ChannelList) -> list[int]:
    if len(free) == len(labels):
        return list(free)
    by_key = {channel_key(listed.names[place]): place for place in free}
    for label in labels:
        if not label.name:
            raise MismatchError("has a channel with neither a name nor a number")
        if channel_key(label.name) not in by_key:
            raise MismatchError(f"sends {label.name} at a place where {listed.title} has none")
    return [by_key[channel_key(label.name)] for label in labels]


def _refuse_contradictions(
    labels: Sequence[Label], places: Sequence[int], listed: ChannelList
) -> None:
    for label, place in zip(labels, places, strict=True):
        expected = listed.names[place]
        if label.name and channel_key(label.name) != channel_key(expected):
            raise MismatchError(
                f"calls its channel {place + _first_number(labels)} {label.name}, where the "
                f"profile has {expected}, so the profile's other names may be wrong too"
            )


def _draft(labels: Sequence[Label], listed: Sequence[str]) -> list[str]:
    """The stream's own names, then the list's if it can be this cap's, and else numbers."""
    first = _first_number(labels)
    numbers = []
    for position, label in enumerate(labels):
        numbers.append(position + first if label.number is None else label.number)
    smaller_cap = len(labels) < len(listed) and max(numbers) - first < len(labels)
    list_may_fit = max(numbers) - first < len(listed) and not smaller_cap
    own_keys = {channel_key(label.name) for label in labels}
    draft: list[str] = []
    for label, number in zip(labels, numbers, strict=True):
        name = label.name
        if not name and list_may_fit and channel_key(listed[number - first]) not in own_keys:
            name = listed[number - first]
        if not name or repeated_electrodes([*draft, name]):
            name = str(number)
        draft.append(name)
    return draft
