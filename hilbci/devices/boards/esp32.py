"""An ESP32, or any board that prints its samples, on a serial port."""

from contextlib import suppress
from typing import ClassVar

from hilbci.config.settings import Settings, setting
from hilbci.core.errors import ChoiceError, HilbciError
from hilbci.core.scene import Scene
from hilbci.devices.boards.adc import Converter, Esp32Settings, check_width, detect
from hilbci.devices.boards.serial_board import SerialBoard, closed_on_failure, open_port
from hilbci.transport.serial_port import candidates, usb_ports

# Silicon Labs, WCH, FTDI and Espressif: the USB bridges on ESP32 boards.
_VENDORS = (0x10C4, 0x1A86, 0x0403, 0x303A)


class Esp32SerialSettings(Esp32Settings):
    """An ESP32 on a serial port."""

    port: str = setting(
        "", "The serial port or a pyserial URL. Empty takes the only port that looks like an ESP32."
    )
    baud: int = setting(
        115_200, "The serial port's speed, as set in the board's firmware.", unit="baud", gt=0
    )


class Esp32(SerialBoard):
    """A board on a serial port, whose wire format is detected when it is connected."""

    schema: ClassVar[type[Settings]] = Esp32SerialSettings

    def __init__(self, settings: Esp32SerialSettings, seed: int) -> None:
        guessed = not settings.port
        port = open_port(settings.port or _only_port(), settings.baud, guessed)
        source = f"the board on {port.url}"
        remedy = "Check device.port, device.baud and its firmware."
        if guessed:
            remedy = (
                "hilbci only guessed this port, so it left the RTS and DTR lines released, and "
                "some boards need them. If you are sure that it is the ESP32, name it with "
                f"--set device.port={port.url} and check device.baud and its firmware."
            )
        with closed_on_failure(port):
            signature = detect(port.read, settings, f"The board on {port.url}", remedy)
            check_width(signature, settings, f"The board on {port.url}")
            converter = Converter(signature, settings, settings.bits, settings.unit, source)
        super().__init__(port, converter, settings, settings.sfreq, guessed)
        self._cue = ""

    def watch(self, scene: Scene) -> None:
        """Show an emulator's simulated person the cue. A real board is sent nothing."""
        cue = scene.attempt
        if self.info.simulated and cue != self._cue:
            self._cue = cue
            with suppress(HilbciError):
                self._port.write(f"{cue}\n".encode())


def _only_port() -> str:
    likely = {}
    for port in usb_ports():
        if port.vid in _VENDORS:
            likely[port.device] = f"{port.device}: {port.description}"
    if len(likely) > 1:
        raise ChoiceError(f"{len(likely)} serial ports could be the ESP32.", "device.port", likely)
    if not likely:
        raise HilbciError(
            f"No ESP32 was found. Plug it in, or name its port with --set device.port=PORT. "
            f"{candidates()} To try without hardware, run `hilbci emulate esp32`."
        )
    return next(iter(likely))
