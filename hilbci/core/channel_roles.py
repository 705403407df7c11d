"""Which channels are electrodes, triggers or housekeeping. Files and live streams both ask here.

The user's word comes first, then a telling name or type, then the unit, and last the values.
"""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum

from hilbci.core import channel_values
from hilbci.core.channels import (
    channel_key,
    distinct_names,
    find_channels,
    is_electrode,
    kind_from_name,
    microvolts_per,
    require_channels,
)
from hilbci.core.errors import HilbciError
from hilbci.core.signal import Channel, Floats

# The value of --event-channel that takes events from no channel.
NO_CHANNEL = "none"


class Role(Enum):
    """What a channel holds. Each value is what a message calls it."""

    ELECTRODE = "EEG"
    BODY = "another signal of the body"
    TRIGGER = "events"
    TIME = "time"
    COUNTER = "a counter"
    HOUSEKEEPING = "housekeeping"
    OTHER = "another signal"


# These match a whole name or type, in lower case and with spaces between its words.
_WORDS = {
    Role.HOUSEKEEPING: (
        r"(acc|gyro|battery|validation|interpolate|impedance|saturation|rssi|head ?band ?on).*"
        r"|(raw )?(cq|eq|hsi)( .*)?|.*quality.*|(mot|pm|pow) .*|fw ?(buffer|clock).*|[xyz] dir"
        r"|mag(netometer)? ?[xyz]|marker ?(index|type|time)|event ?(date|duration)"
    ),
    Role.TIME: (
        r"(or |unix |lsl |original ?|elapsed )?"
        r"(time ?stamps?|times?|seconds|secs?|date ?time|zeit|temps|tiempo)( m?s|:.*)?"
    ),
    Role.COUNTER: (
        r"(samples?|packet|package|frame)( ?(index|number|num|no|nr|id|count(er)?))?"
        r"|counter.*|cnt|index|idx"
    ),
    Role.TRIGGER: (
        r"(hardware ?|software ?|d)?(status|trig|stim|marker|event).*"
        r"|(sti|trg|mrk|ttl)( .*|\d*)|digital ?(ios?|in(puts?)?)( ?\d+)?"
    ),
    Role.BODY: r"(left |right )?aux.*|(gsr|eda|ppg|pleth|spo2|sao2|pulse|temp(erature)?)( .*|\d*)",
}
# Types that say no more than "a signal". OpenViBE gives every channel the last one.
_EEG_TYPES = re.compile(r"(raw )?(eeg.*|exg|electrode|signal)|")
_UNSTATED_UNITS = ("", "?", "unknown", "n/a", "na", "none", "-", "counts", "raw", "a.u.", "au")
# Names that caps and amplifiers give their electrodes, as in 7, Ch7, E112 and FCC3h.
_LIKE_A_LABEL = re.compile(r"([a-z]{0,3}|(exg )?(chan|channel|electrode))[ ._#-]*(z|\d+h?)(#\d+)?")
_FEWEST_SAMPLES = 60


@dataclass(frozen=True)
class ChannelChoices:
    """What the user says of a source's channels. Each is a name, or a number from 1."""

    eeg: Sequence[str] = ()
    events: str = ""
    any_unit: bool = False  # a unit that is no voltage does not count against a channel


@dataclass(frozen=True)
class Clues:
    """Where a source's values come from. Both are called only if a name leaves doubt."""

    samples: Callable[[int], Floats]  # some of the values of the channel with this index
    has_codes: Callable[[int], bool]  # whether that channel gives any event at all


def role_by_words(text: str) -> Role | None:
    """Return the role that a channel's name or type tells, or None if it tells none."""
    if is_electrode(text):
        return Role.ELECTRODE
    if kind_from_name(text) != "EEG":
        return Role.BODY
    words = plain_words(text)
    return next((role for role, form in _WORDS.items() if re.fullmatch(form, words)), None)


def plain_words(name: str) -> str:
    """`EEG.Raw_CQ` gives `raw cq`."""
    plain = unicodedata.normalize("NFKC", name).strip().lower()
    return re.sub(r"[\s._-]+", " ", plain).removeprefix("eeg ")


def may_mean_eeg(kind: str) -> bool:
    """Whether a stream or a channel of this type can be EEG."""
    return bool(_EEG_TYPES.fullmatch(plain_words(kind)))


def role_of(channel: Channel) -> Role:
    """Judge one channel by its name and its type alone."""
    named = role_by_words(channel.name)
    if may_mean_eeg(channel.kind):
        return named or Role.ELECTRODE
    typed = role_by_words(channel.kind)
    if typed == Role.TRIGGER and re.fullmatch(r"marker ?(index|type)", plain_words(channel.name)):
        return Role.HOUSEKEEPING
    if typed:
        return typed
    if named and named != Role.ELECTRODE:
        return named
    return Role.OTHER


def sort_channels(
    source: str, channels: Sequence[Channel], choices: ChannelChoices, clues: Clues
) -> tuple[list[Role], list[str]]:
    """Return each channel's role, and a warning about those that only looked like EEG.

    Raises HilbciError if the choices name a channel that `source` lacks.
    """
    names = distinct_names([channel.name for channel in channels])
    chosen = chosen_roles(source, names, choices)
    roles = _described_roles(channels, choices.any_unit)
    doubted = _doubted_by_values(names, roles, clues) if not choices.eeg else {}
    for index, role in doubted.items():
        roles[index] = role
    surprising = [
        f"{names[index]} ({role.value})"
        for index, role in enumerate(roles)
        if role not in (Role.ELECTRODE, Role.BODY)
        and index not in chosen
        and (index in doubted or _claims_to_be_eeg(channels[index]))
    ]
    warnings = []
    if surprising and not choices.eeg:
        listed = ", ".join(surprising)[:400]
        warnings.append(f"Not taken as EEG: {listed}. --eeg-channels says otherwise.")
    return overruled(roles, chosen, choices), warnings


def chosen_roles(source: str, names: Sequence[str], choices: ChannelChoices) -> dict[int, Role]:
    """Map the index of each channel that the user named to its role. May raise HilbciError."""
    chosen = {}
    for name in choices.eeg:
        chosen[channel_index(source, name, names, "--eeg-channels")] = Role.ELECTRODE
    if choices.events and choices.events.lower() != NO_CHANNEL:
        index = channel_index(source, choices.events, names, "--event-channel")
        if index in chosen:
            raise HilbciError(
                f"{names[index]} is named by both --eeg-channels and --event-channel. Keep one."
            )
        chosen[index] = Role.TRIGGER
    return chosen


def overruled(
    roles: Sequence[Role], chosen: Mapping[int, Role], choices: ChannelChoices
) -> list[Role]:
    """Where the user has named the channels of a role, no other channel has that role."""
    taken = set()
    if choices.eeg:
        taken.add(Role.ELECTRODE)
    if choices.events:
        taken.add(Role.TRIGGER)
    result = []
    for index, role in enumerate(roles):
        if role in taken:
            role = Role.OTHER
        result.append(chosen.get(index, role))
    return result


def channel_index(source: str, wanted: str, names: Sequence[str], option: str) -> int:
    """Find a channel by its name or, failing that, by its number. May raise HilbciError."""
    found, _ = find_channels([wanted], names)
    if found:
        return found[0]
    if re.fullmatch(r"[0-9]{1,6}", wanted) and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    raise HilbciError(
        f"{option}: {source} has no channel '{wanted}'; it has {', '.join(names)[:400]}. "
        "Give a name, or a number from 1."
    )


def require_eeg(
    wanted: Sequence[str], eeg: Sequence[str], every: Sequence[str], source: str, remedy: str
) -> list[int]:
    """Like `require_channels` among `eeg`, but tells apart a channel of `every` that is no EEG."""
    _, missing = find_channels(wanted, eeg)
    if others := [name for name in missing if find_channels([name], every)[0]]:
        raise HilbciError(
            f"{source} has {', '.join(others)}, but not as EEG, and only EEG is decoded. Choose "
            f"among {', '.join(eeg)[:400]}, or say with --eeg-channels which channels are EEG."
        )
    return require_channels(wanted, eeg, source, remedy)


def _described_roles(channels: Sequence[Channel], any_unit: bool) -> list[Role]:
    roles = [role_of(channel) for channel in channels]
    if Role.ELECTRODE not in roles:
        # Types are free text. If none that we know means EEG, the unknown ones may.
        for index, channel in enumerate(channels):
            if roles[index] == Role.OTHER:
                roles[index] = role_of(replace(channel, kind=""))
    electrodes = [index for index, role in enumerate(roles) if role == Role.ELECTRODE]
    foreign = [index for index in electrodes if not _may_be_voltage(channels[index].unit)]
    if any_unit and foreign == electrodes:
        return roles
    for index in foreign:
        if not (any_unit and channels[index].kind):
            roles[index] = Role.OTHER
    return roles


def _may_be_voltage(unit: str) -> bool:
    # An unfamiliar unit that ends in V is a micro sign in some other code page.
    unit = unit.strip().lower()
    return microvolts_per(unit) is not None or unit in _UNSTATED_UNITS or unit.endswith("v")


def _claims_to_be_eeg(channel: Channel) -> bool:
    if channel.kind:
        return may_mean_eeg(channel.kind)
    return microvolts_per(channel.unit) is not None


def _doubted_by_values(
    names: Sequence[str], roles: Sequence[Role], clues: Clues
) -> dict[int, Role]:
    """Map indices to better roles. If nothing would be left as EEG, this is a test signal."""
    electrodes = [index for index, role in enumerate(roles) if role == Role.ELECTRODE]
    doubted = {}
    for index in electrodes:
        if not is_electrode(names[index]):
            role = _role_by_values(index, names[index], clues)
            if role:
                doubted[index] = role
    return {} if len(doubted) == len(electrodes) else doubted


def _role_by_values(index: int, name: str, clues: Clues) -> Role | None:
    values = clues.samples(index)
    if len(values) < _FEWEST_SAMPLES:
        return None
    if channel_values.is_counter(values):
        return Role.COUNTER
    if channel_values.is_clock(values):
        return Role.TIME
    if channel_values.may_be_codes(values) and clues.has_codes(index):
        return Role.TRIGGER
    # A dead electrode is steady too, and must stay in its place to be reported.
    if channel_values.is_steady(values) and not is_like_a_label(name):
        return Role.HOUSEKEEPING
    return None


def is_like_a_label(name: str) -> bool:
    """Whether a name is of the kind that electrodes have, as 7, Ch7, E112 and FCC3h are."""
    key = channel_key(name)
    is_bipolar = all(map(is_electrode, key.split("-")))
    return is_bipolar or bool(_LIKE_A_LABEL.fullmatch(key))
