"""The emulated Cyton with a Daisy, behind a name that stays when it is plugged in again."""

import math
import threading
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from hilbci.emulators.boards import stream
from hilbci.emulators.cyton import DaisyBoard
from hilbci.emulators.ports import TerminalPort


class _UnpluggedError(Exception):
    pass


@contextmanager
def cyton_at(port, lost=(), first=0):
    """The packets whose numbers are in `lost` are never sent. At the end it is unplugged."""
    done = threading.Event()

    class Board(DaisyBoard):
        def _packet(self, number, counts):
            return b"" if number in lost else super()._packet(first + number, counts)

        def answer(self, received):
            if done.is_set():
                raise _UnpluggedError
            return super().answer(received)

    def serve(board, dongle):
        with suppress(_UnpluggedError):
            stream(board, dongle, math.inf)

    with closing(TerminalPort()) as dongle:
        Path(port).symlink_to(dongle.url)
        thread = threading.Thread(target=serve, args=(Board(Board.schema(), (), first), dongle))
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()
            Path(port).unlink()
