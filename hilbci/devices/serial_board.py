"""An amplifier on a serial port, which may be unplugged and come back under another name."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from hilbci.core.errors import HilbciError
from hilbci.devices.adc import AdcSettings, Converter
from hilbci.devices.intake import Block
from hilbci.devices.live import LinkLostError, LiveDevice
from hilbci.transport.serial_port import SerialPort, usb_ports


def open_port(url: str, baud: int) -> SerialPort:
    """Open a board's port by its name or pyserial URL, or raise HilbciError."""
    # Both lines asserted leave an ESP32 running, and boards with native USB send only then.
    return SerialPort(url, "device.port", baud, lines=True)


@contextmanager
def closed_on_failure(port: SerialPort) -> Iterator[None]:
    """Close the port if the `with` block raises, and leave it open otherwise."""
    try:
        yield
    except BaseException:
        port.close()
        raise


class SerialBoard(LiveDevice):
    """The base of boards on a serial port. It takes over the open port, and closes it."""

    def __init__(
        self, port: SerialPort, converter: Converter, settings: AdcSettings, sfreq: float
    ) -> None:
        super().__init__(
            converter.info(sfreq), settings, converter.counter(), converter.repeats(sfreq)
        )
        self._port = port
        self._converter = converter
        self._identity = _identities().get(port.url)

    def _begin(self) -> None:
        with self._failure_as_lost_link():
            self._port.discard_input()
            self._converter.forget()

    def _pull(self) -> Block | None:
        with self._failure_as_lost_link():
            data = self._port.read()
        return self._converter.convert(data)

    def _rejoin(self, lost: bool) -> bool:
        if not lost:
            return False
        self._port.close()
        if self._identity:
            # Another board may have taken the old name, so a USB device is found by its identity.
            urls = [url for url, identity in _identities().items() if identity == self._identity]
        else:
            urls = [self._port.url]
        for url in urls:
            with suppress(HilbciError):
                self._port = open_port(url, self._port.baud)
                return True
        return False

    def _release(self) -> None:
        self._port.close()

    @contextmanager
    def _failure_as_lost_link(self) -> Iterator[None]:
        try:
            yield
        except HilbciError:
            raise LinkLostError from None


def _identities() -> dict[str, tuple[object, ...]]:
    # Cheap bridges share one serial number, so the USB socket is part of the identity.
    return {p.device: (p.vid, p.pid, p.serial_number, p.location) for p in usb_ports()}
