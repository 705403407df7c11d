"""Which of the device's channels a session decodes."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from hilbci.core.channel_roles import require_eeg
from hilbci.core.channels import channel_key, find_channels
from hilbci.core.errors import HilbciError
from hilbci.core.scene import JOINT_SPANS
from hilbci.devices.device import Device
from hilbci.devices.simulation.playback import PlaybackDevice
from hilbci.engine.paradigm import Paradigm
from hilbci.engine.sections import Cue
from hilbci.session.request import Request
from hilbci.session.setup.configuration import Configuration


@dataclass(frozen=True)
class Area:
    """Any one of the electrodes covers it."""

    description: str
    electrodes: tuple[str, ...]

    def among(self, names: Sequence[str]) -> list[str]:
        """Those of these channels that lie over the area."""
        keys = set(map(channel_key, self.electrodes))
        return [name for name in names if channel_key(name) in keys]


_AROUND_C3 = ("C3", "C1", "C5", "FC1", "FC3", "FC5", "CP1", "CP3", "CP5")
_AROUND_C4 = ("C4", "C2", "C6", "FC2", "FC4", "FC6", "CP2", "CP4", "CP6")
# Each half of the brain moves the opposite arm.
_HAND_AREAS = {
    "left": Area("the hand area on the right of the head (C4 or next to it)", _AROUND_C4),
    "right": Area("the hand area on the left of the head (C3 or next to it)", _AROUND_C3),
    None: Area("a hand area (C3, C4 or next to them)", _AROUND_C3 + _AROUND_C4),
}
_VERTEX = Area(
    "the top of the head (Cz or next to it)",
    ("Cz", "C1", "C2", "FCz", "FC1", "FC2", "CPz", "CP1", "CP2"),
)
_SIDES = Area(
    "a side of the head (C3, C4, T7, T8 or next to them)", (*_AROUND_C3, *_AROUND_C4, "T7", "T8")
)
_BACK = Area(
    "the back of the head (Oz, O1, O2 or a PO electrode)",
    ("Oz", "O1", "O2", "O9", "O10", "Iz", "I1", "I2", "POz", *(f"PO{n}" for n in range(1, 11))),
)


def needed_areas(cues: Mapping[str, Cue]) -> dict[Area, list[str]]:
    """Each area, with the names of the cues that show there."""
    needed: dict[Area, list[str]] = {}
    for name, cue in cues.items():
        for area in _areas_of(cue):
            needed.setdefault(area, []).append(name)
    return needed


def _areas_of(cue: Cue) -> Iterator[Area]:
    if cue.movement in JOINT_SPANS:
        yield _HAND_AREAS[cue.side]
    if cue.movement == "feet":
        yield _VERTEX
    if cue.movement == "tongue":
        yield _SIDES
    if cue.frequency or cue.movement in ("eyes_open", "eyes_closed"):
        yield _BACK


def choose_channels(
    request: Request, config: Configuration, device: Device, warnings: list[str]
) -> list[int]:
    """The columns to decode. A device that lacks an area which the cues need is refused."""
    info = device.info
    paradigm = config.paradigm
    if config.model:
        columns = config.model.columns_in(info.source, info.all_names, info.sfreq)
    elif request.channels:
        remedy = "Correct --channels."
        columns = require_eeg(request.channels, info.ch_names, info.all_names, info.source, remedy)
    else:
        columns = _paradigm_columns(paradigm, device, warnings)
    if not columns:
        warnings.append(
            "The file has none of the paradigm's channel names, so all its EEG channels are "
            f"used: {', '.join(info.ch_names)}."
        )
        return list(range(len(info.ch_names)))
    decoded = [info.all_names[column] for column in columns]
    if lacking := _lacking_areas(paradigm, decoded):
        warnings.append(
            f"{_needs(paradigm, lacking)} No decoded channel ({', '.join(decoded)}) has such a "
            "name, so decoding may fail, or follow something other than the task."
        )
    return columns


def _paradigm_columns(paradigm: Paradigm, device: Device, warnings: list[str]) -> list[int]:
    """Empty only for a played file that has none of the paradigm's names."""
    names = device.info.ch_names
    columns, missing = _best_list(paradigm, names)
    if not columns and isinstance(device, PlaybackDevice):
        return []
    decoded = [names[column] for column in columns]
    # A paradigm that itself lists nothing over an area has left it out on purpose.
    listed = (*paradigm.channels, *paradigm.other_channels)
    lacking = [area for area in _lacking_areas(paradigm, decoded) if area.among(listed)]
    if lacking or not columns:
        raise _refusal(paradigm, device, lacking, decoded, missing)
    if missing:
        warnings.append(
            f"There is no {', '.join(missing)} on this device; decoding from {', '.join(decoded)}."
        )
    return columns


def _best_list(paradigm: Paradigm, names: Sequence[str]) -> tuple[list[int], list[str]]:
    """The columns found and names missing, for whichever of the paradigm's lists fits better."""

    def shortfall(found: tuple[list[int], list[str]]) -> tuple[int, float]:
        columns, missing = found
        lacking = _lacking_areas(paradigm, [names[column] for column in columns])
        return len(lacking), len(missing) / (len(columns) + len(missing))

    lists = filter(None, (paradigm.channels, paradigm.other_channels))
    return min((find_channels(wanted, names) for wanted in lists), key=shortfall)


def _lacking_areas(paradigm: Paradigm, decoded: Sequence[str]) -> list[Area]:
    return [area for area in needed_areas(paradigm.active_cues) if not area.among(decoded)]


def _needs(paradigm: Paradigm, areas: Sequence[Area]) -> str:
    cues = needed_areas(paradigm.active_cues)
    parts = [f"over {area.description} for '{', '.join(cues[area])}'" for area in areas]
    return f"This task needs an electrode {', and one '.join(parts)}."


def _refusal(
    paradigm: Paradigm,
    device: Device,
    lacking: Sequence[Area],
    decoded: Sequence[str],
    missing: Sequence[str],
) -> HilbciError:
    info = device.info
    sentences = []
    if lacking:
        sentences.append(_needs(paradigm, lacking))
    absent = f"no {', '.join(missing)}"
    if not decoded:
        absent = f"none of the paradigm's channels ({', '.join(missing)})"
    sentences.append(
        f"The signal from {info.source} has {absent}; it has {', '.join(info.ch_names)}."
    )
    neighbours = [area.among(info.ch_names) for area in lacking]
    if neighbours and all(neighbours):
        usable = dict.fromkeys([*decoded, *(name for names in neighbours for name in names)])
        sentences.append(f'To decode from those nearby, add --channels "{",".join(usable)}".')
    elif isinstance(device, PlaybackDevice):
        sentences.append(
            "If these names are only numbers, name every electrode in order with --set "
            "device.channels=NAME,NAME,... Otherwise play another file, or choose among them "
            "deliberately with --channels."
        )
    else:
        sentences.append(
            "If these names are wrong or only numbers, name every electrode in order with "
            "--set device.channels=NAME,NAME,... Otherwise use a cap that has the electrodes, or "
            "choose among these deliberately with --channels."
        )
    return HilbciError(" ".join(sentences))
