"""A serial port or pyserial URL, with deadlines and plain messages."""

import errno
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from typing import Literal, TypeVar

import serial
from serial.tools.list_ports import comports
from serial.tools.list_ports_common import ListPortInfo

from hilbci.core.errors import HilbciError

Reply = TypeVar("Reply")

_READ_SECONDS = 0.005
_WRITE_SECONDS = 1.0  # a write waits only when the system's buffer is full
_MAX_BUFFER = 4096


class SerialPort:
    """An open serial port, for one thread and one request at a time.

    A request is written once, whatever happens to its reply. Opening, reading and writing raise
    HilbciError when they fail. After a broken connection they keep doing so until `reopen`.
    """

    def __init__(
        self,
        url: str,
        setting: str,
        baud: int = 115_200,
        lines: bool = False,
        stop_bits: int = 1,
        flow_control: bool = False,
    ) -> None:
        """Open a port by its name, such as COM5, or by a pyserial URL.

        `setting` is the key that names the port in --set, for messages. `lines` is the level of the
        DTR and RTS lines. With `flow_control`, RTS and CTS pace the bytes.
        """
        if not url:
            raise HilbciError(f"Name the port with --set {setting}=PORT. {candidates()}")
        self.url = url
        self.baud = baud
        self._setting = setting
        self._lines = lines
        self._stop_bits = stop_bits
        self._flow_control = flow_control
        self._loss_message: str | None = None  # set once the connection has broken
        self._port = self._open()

    @property
    def lost(self) -> bool:
        """Whether the connection has broken, so that only `reopen` can help."""
        return self._loss_message is not None

    def reopen(self) -> None:
        """Connect again under the same name. If that fails, the port stays lost."""
        self.close()
        self._port = self._open()
        self._loss_message = None

    def ask(
        self,
        request: bytes,
        find: Callable[[bytes], Reply | None],
        seconds: float,
        guard: Callable[[], AbstractContextManager[None]] = nullcontext,
        meanwhile: Callable[[], None] = lambda: None,
    ) -> Reply | None:
        """Write a request once, and return its reply, or None if none comes within `seconds`.

        `find` is given the bytes that have arrived so far, and returns the reply once it is among
        them. `guard` surrounds the write alone. `meanwhile` is called every few milliseconds of
        waiting.
        """
        give_up = time.perf_counter() + seconds
        self.discard_input()
        with guard():
            self.write(request)
        received = b""
        late = False
        while not late:
            # One more read after the deadline, in case it was this thread that was held up.
            late = time.perf_counter() > give_up
            received = received[-_MAX_BUFFER:] + self.read()
            reply = find(received)
            if reply is not None:
                return reply
            meanwhile()
        return None

    def read(self) -> bytes:
        """Return what has arrived, after waiting a few milliseconds at most for a first byte."""
        with self._reporting_loss():
            return self._read()

    def write(self, data: bytes) -> None:
        """Write bytes. It waits only while the system's buffer is full, and for 1 s at most."""
        with self._reporting_loss():
            self._port.write(data)

    def set_line(self, line: Literal["rts", "dtr"], asserted: bool) -> None:
        """Raise or drop a control line. A port that has none is refused."""
        if self.url.startswith("socket://"):
            raise HilbciError(f"{self.url} has no {line} line. Use a real serial port, or a byte.")
        with self._reporting_loss():
            setattr(self._port, line, asserted)

    def discard_input(self) -> None:
        """Throw away what has arrived and has not been read."""
        with self._reporting_loss():
            self._port.reset_input_buffer()

    def _open(self) -> serial.Serial:
        try:
            port = serial.serial_for_url(
                self.url,
                self.baud,
                stopbits=self._stop_bits,
                rtscts=self._flow_control,
                timeout=_READ_SECONDS,
                write_timeout=_WRITE_SECONDS,
                exclusive=True,
                do_not_open=True,
            )
            # Asserted lines reset some boards, or drop them into their bootloader.
            port.dtr = self._lines
            port.rts = self._lines
            port.open()
        except (OSError, ValueError) as error:
            raise HilbciError(f"Cannot open {self._setting} {self.url}: {_remedy(error)}") from None
        return port

    @contextmanager
    def _reporting_loss(self) -> Iterator[None]:
        """Turn any error of the port into a HilbciError, and remember a broken connection."""
        if self._loss_message:
            # While it is held open, a cable that is plugged in again gets another name. Closing
            # can be slow, so it is done only now that the loss has been reported.
            self.close()
            raise HilbciError(self._loss_message)
        try:
            yield
        except Exception as error:  # also termios.error, which is no OSError
            message = f"The link on {self.url} is lost ({error}). Check its cable."
            # After a write that only took too long, a stop may still get through.
            if not isinstance(error, serial.SerialTimeoutException):
                self._loss_message = message
            raise HilbciError(message) from None

    def _read(self) -> bytes:
        received = self._port.read(1)
        if received and self.url.startswith("socket://"):
            return received + self._rest_from_socket()
        while len(received) < _MAX_BUFFER:
            waiting = self._port.in_waiting
            if not waiting:
                break
            received += self._port.read(waiting)
        return received

    def _rest_from_socket(self) -> bytes:
        """A socket does not say how much is waiting, and byte by byte is too slow for EEG."""
        self._port.timeout = 0
        try:
            return self._port.read(_MAX_BUFFER)
        finally:
            self._port.timeout = _READ_SECONDS

    def close(self) -> None:
        """Close the port. This is safe when it is already closed, or its cable is gone."""
        # pyserial leaves the socket of a socket:// port open when its other end is gone.
        connection = getattr(self._port, "_socket", None)
        with suppress(OSError):
            self._port.close()
        if connection:
            connection.close()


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
    """This computer's serial ports that are on USB, in the order of their names."""
    return sorted(port for port in comports() if port.vid)


def candidates() -> str:
    """A sentence that lists the USB serial ports, to end an error message with."""
    ports = [f"{port.device} ({port.description})" for port in usb_ports()]
    return f"USB serial ports here: {', '.join(ports) or 'none'}."
