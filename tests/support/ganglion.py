"""A BLED112 dongle with a Ganglion in reach, on a pseudo-terminal, for BrainFlow's own driver."""

import math
import os
import select
import struct
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

MICROVOLTS_PER_COUNT = 1.2e6 / (8388607 * 1.5 * 51)
# BrainFlow tells firmware 3 by the length of the name.
_NAMES = {2: b"Ganglion-9c3b", 3: b"Ganglion-9c3b".ljust(19)}
_ADDRESS = bytes([1, 2, 3, 4, 5, 0xC6])
_RECEIVE, _NOTIFY, _SEND = 0x19, 0x1A, 0x1C
_CHARACTERISTICS = {
    _RECEIVE: bytes.fromhex("2d30c082f39f4ce6923f3484ea480596")[::-1],
    _NOTIFY: struct.pack("<H", 0x2902),
    _SEND: bytes.fromhex("2d30c083f39f4ce6923f3484ea480596")[::-1],
}
_PACKETS_PER_SECOND = 100


def counts(sample):
    """Multiples of 64, so that both firmwares can send them without loss."""
    return 64 * np.random.default_rng(sample).integers(-200, 200, 4)


def _event(group, number, payload):
    return bytes([0x80, len(payload), group, number]) + payload


def _sized(data):
    return bytes([len(data)]) + data


def _packet(number, firmware):
    """Two samples in 19 bits each: firmware 2 sends differences, and firmware 3 the high bits."""
    samples = (2 * number, 2 * number + 1)
    if firmware == 2:
        values = [(counts(n - 1) if n else 0) - counts(n) for n in samples]
        # A negative number is told by its lowest bit.
        fields = [value + (value < 0) for value in np.concatenate(values).tolist()]
    else:
        fields = (np.concatenate([counts(n) for n in samples]) // 32).tolist()
    bits = "".join(f"{field % 2**19:019b}" for field in fields)
    data = bytes([101 + number % 99]) + int(bits, 2).to_bytes(19, "big")
    return _event(4, 5, struct.pack("<BHB", 0, _RECEIVE, 1) + _sized(data))


def _answer(command, firmware):
    completed = _event(4, 1, bytes(5))
    match command:
        case (6, 2):  # discover
            name = _sized(b"\x09" + _NAMES[firmware])
            return _event(6, 0, b"\xc0\x00" + _ADDRESS + b"\x01\xff" + _sized(name))
        case (6, 3):  # connect
            return _event(3, 0, b"\x00\x05" + _ADDRESS + bytes(8))
        case (4, 1):  # list the services
            service = struct.pack("<BHH", 0, 0x17, 0x20) + _sized(struct.pack("<H", 0xFE84))
            return _event(4, 2, service) + completed
        case (4, 3):  # list the characteristics
            found = [
                struct.pack("<BH", 0, at) + _sized(id_) for at, id_ in _CHARACTERISTICS.items()
            ]
            return b"".join(_event(4, 4, each) for each in found)
        case (4, 5):  # write
            return completed
    return b""


def _serve(dongle, done, firmware, packets):
    heard = b""
    began = None
    first = sent = 0
    is_stopped = False
    while not done.is_set():
        if select.select([dongle], [], [], 0.004)[0]:
            heard += os.read(dongle, 65536)
        out = b""
        while len(heard) >= 4 and len(heard) >= 4 + heard[1]:
            command, payload = tuple(heard[2:4]), heard[4 : 4 + heard[1]]
            heard = heard[4 + len(payload) :]
            written = payload[4:] if command == (4, 5) and payload[1] == _SEND else b""
            if written == b"b":
                began, first, sent = time.perf_counter() + 0.1, first + sent, 0
            if written == b"s":
                began = None
            # BrainFlow sends its stop over and over, until one is answered.
            if not (is_stopped and written == b"s"):
                out += _answer(command, firmware)
            is_stopped = written == b"s"
        while began and sent < min(packets, (time.perf_counter() - began) * _PACKETS_PER_SECOND):
            out += _packet(first + sent, firmware)
            sent += 1
        with suppress(BlockingIOError):
            os.write(dongle, out)


@contextmanager
def ganglion_at(port, firmware, packets=math.inf):
    """With `packets`, the board falls silent after so many, until it is started anew."""
    import pty
    import tty

    dongle, line = pty.openpty()
    tty.setraw(line)
    os.set_blocking(dongle, False)
    Path(port).symlink_to(os.ttyname(line))
    done = threading.Event()
    thread = threading.Thread(target=_serve, args=(dongle, done, firmware, packets))
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
        Path(port).unlink()
        os.close(line)
        os.close(dongle)
