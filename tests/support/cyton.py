"""An OpenBCI Cyton with a Daisy on a pseudo-terminal, for BrainFlow's own driver."""

import os
import select
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np

_ANSWERS = {b"v": b"OpenBCI V3 8-16 channel\n$$$", b"d": b"updating channel settings$$$"}
_PACKETS_PER_SECOND = 250


def _packet(number):
    counts = np.random.default_rng(number).integers(-500, 500, 8).tolist()
    values = b"".join(count.to_bytes(3, "big", signed=True) for count in counts)
    return bytes([0xA0, number % 256]) + values + bytes(6) + b"\xc0"


def _serve(board, done, lost, first):
    began = None
    sent = 0
    while not done.is_set():
        if select.select([board], [], [], 0.004)[0]:
            command = os.read(board, 1)
            os.write(board, _ANSWERS.get(command, b""))
            if command in (b"b", b"s"):
                began = time.perf_counter() if command == b"b" else None
                sent = 0
        while began and sent < (time.perf_counter() - began) * _PACKETS_PER_SECOND:
            if sent not in lost:
                os.write(board, _packet(first + sent))
            sent += 1


@contextmanager
def cyton_at(port, lost=(), first=0):
    """The packets whose numbers are in `lost` are never sent. At the end it is unplugged."""
    import pty
    import tty

    board, line = pty.openpty()
    tty.setraw(line)
    Path(port).symlink_to(os.ttyname(line))
    done = threading.Event()
    thread = threading.Thread(target=_serve, args=(board, done, lost, first))
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
        Path(port).unlink()
        os.close(line)
        os.close(board)
