"""An amplifier on a serial port, which may be unplugged and come back under another name."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

from hilbci.core.errors import HilbciError
from hilbci.devices.boards.adc import AdcSettings, Converter
from hilbci.devices.intake import Block
from hilbci.devices.live import LinkLostError, LiveDevice
from hilbci.transport.serial_port import SerialPort, usb_ports


def open_port(url: str, baud: int, guessed: bool = False) -> SerialPort:
    """Open a board's port by its name or pyserial URL, or raise HilbciError.

    Some boards with native USB send only while RTS and DTR are asserted. A `guessed` port keeps
    both released all the same, since they might switch a stimulator on.
    """
    return SerialPort(url, "device.port", baud, lines=not guessed)


class Adapter:
    """The USB adapter behind a port's name, which another may take once it is unplugged."""

    def __init__(self, url: str) -> None:
        self._url = url
        present = _identities()
        self._identity = present.pop(url, None)
        self._twins = [name for name, identity in present.items() if identity == self._identity]

    def names(self) -> list[str]:
        """The ports that may be this adapter now. One that is not on USB keeps its name."""
        if self._identity is None:
            return [self._url]
        alike = [name for name, identity in _identities().items() if identity == self._identity]
        return [name for name in alike if name not in self._twins]

    def is_guess(self, name: str) -> bool:
        """Whether one of `names` could as well be another adapter of the same make."""
        knows_socket = self._identity is not None and self._identity.socket is not None
        return name != self._url and not knows_socket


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
        self,
        port: SerialPort,
        converter: Converter,
        settings: AdcSettings,
        sfreq: float,
        guessed: bool = False,
    ) -> None:
        super().__init__(
            converter.info(sfreq), settings, converter.counter(), converter.repeats(sfreq)
        )
        self._port = port
        self._converter = converter
        self._adapter = Adapter(port.url)
        self._guessed = guessed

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
        for url in self._adapter.names():
            guessed = self._guessed or self._adapter.is_guess(url)
            with suppress(HilbciError):
                self._port = open_port(url, self._port.baud, guessed)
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


class _Identity(NamedTuple):
    make: tuple[int | None, int | None]
    serial_number: str | None
    socket: str | None  # needed too, since cheap adapters share one serial number


def _identities() -> dict[str, _Identity]:
    return {p.device: _Identity((p.vid, p.pid), p.serial_number, p.location) for p in usb_ports()}
