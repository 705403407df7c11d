"""A serial port or pyserial URL, with deadlines and plain messages."""

import errno
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TypeVar

import serial
from serial.tools.list_ports import comports
from serial.tools.list_ports_common import ListPortInfo

from hilbci.core.errors import HilbciError

Reply = TypeVar("Reply")

_READ_SECONDS = 0.005
_WRITE_SECONDS = 1.0  # a write waits only when the system's buffer is full
_MAX_BUFFER = 4096


class SerialPort:
    """One request at a time. A request is written once, whatever happens to its reply."""

    def __init__(self, url: str, setting: str, baud: int = 115_200, lines: bool = False) -> None:
        """`lines` is the level of DTR and RTS."""
        if not url:
            raise HilbciError(f"Name the port with --set {setting}=PORT. {candidates()}")
        self.url, self.baud = url, baud
        try:
            self._port = serial.serial_for_url(
                url,
                baud,
                timeout=_READ_SECONDS,
                write_timeout=_WRITE_SECONDS,
                exclusive=True,
                do_not_open=True,
            )
            # Asserted lines reset some boards, or drop them into their bootloader.
            self._port.dtr = self._port.rts = lines
            self._port.open()
        except (OSError, ValueError) as error:
            raise HilbciError(f"Cannot open {setting} {url}: {_remedy(error)}") from None

    def ask(
        self, request: bytes, find: Callable[[bytes], Reply | None], seconds: float
    ) -> Reply | None:
        """The reply that `find` sees in what arrives, or None at the deadline."""
        give_up, received = time.perf_counter() + seconds, b""
        with self._unplugging():
            self._port.reset_input_buffer()
            self._port.write(request)
            late = False
            while not late:
                # One more read after the deadline, in case it was this thread that was held up.
                late = time.perf_counter() > give_up
                received = received[-_MAX_BUFFER:] + self._read()
                if (reply := find(received)) is not None:
                    return reply
        return None

    def read(self) -> bytes:
        """What has arrived, after a few milliseconds at most."""
        with self._unplugging():
            return self._read()

    def write(self, data: bytes) -> None:
        with self._unplugging():
            self._port.write(data)

    def discard_input(self) -> None:
        with self._unplugging():
            self._port.reset_input_buffer()

    @contextmanager
    def _unplugging(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # also termios.error, which is no OSError
            raise HilbciError(
                f"The link on {self.url} is lost ({error}). Check its cable."
            ) from None

    def _read(self) -> bytes:
        # Some URL handlers say only whether anything is waiting, not how much.
        received = self._port.read(1)
        while len(received) < _MAX_BUFFER and (waiting := self._port.in_waiting):
            received += self._port.read(waiting)
        return received

    def close(self) -> None:
        with suppress(OSError):
            self._port.close()


def _remedy(error: Exception) -> str:
    code = getattr(error, "errno", None)
    # Windows says that access is denied when another program has the port.
    if code in (errno.EBUSY, errno.EAGAIN) or "PermissionError(" in str(error):
        return "it is in use. Close the other program that has it open."
    if code in (errno.EACCES, errno.EPERM):
        return (
            "permission is denied. Add your user to the port's group (dialout), and log in again."
        )
    return f"{str(error).rstrip('.')}. Check the cable and the name. {candidates()}"


def usb_ports() -> list[ListPortInfo]:
    return sorted(port for port in comports() if port.vid)


def candidates() -> str:
    ports = [f"{port.device} ({port.description})" for port in usb_ports()]
    return f"USB serial ports here: {', '.join(ports) or 'none'}."
