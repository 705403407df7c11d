"""Which of the device's channels a session decodes."""

from hilbci.core.channels import find_channels, require_channels
from hilbci.core.errors import HilbciError
from hilbci.devices.device import Device
from hilbci.devices.playback import PlaybackDevice
from hilbci.session.configuration import Configuration
from hilbci.session.request import Request


def choose_channels(
    request: Request, config: Configuration, device: Device, warnings: list[str]
) -> list[int]:
    info = device.info
    if config.model:
        return config.model.columns_in(info.source, info.all_names, info.sfreq)
    if request.channels:
        return require_channels(request.channels, info.ch_names, info.source, "Correct --channels.")
    choices = filter(None, (config.paradigm.channels, config.paradigm.other_channels))
    found = [find_channels(names, info.ch_names) for names in choices]
    columns, missing = min(found, key=lambda pair: len(pair[1]) / (len(pair[0]) + len(pair[1])))
    if not columns and not isinstance(device, PlaybackDevice):
        raise HilbciError(
            f"{info.source} has none of the paradigm's channels ({', '.join(missing)}); it has "
            f"{', '.join(info.ch_names)}. Choose among them with --channels."
        )
    if not columns:
        warnings.append(
            "The file has none of the paradigm's channel names, so all its EEG channels are "
            f"used: {', '.join(info.ch_names)}."
        )
        return list(range(len(info.ch_names)))
    if missing:
        used = ", ".join(info.ch_names[column] for column in columns)
        warnings.append(f"There is no {', '.join(missing)} on this device; decoding from {used}.")
    return columns
