"""How long after Esc does the stop reach a Dobot that takes 80 ms to answer? Uses the emulator.

The arm steps left and right through `hilbci actuate`'s loop, and Esc comes at a random moment.
"""

import math
import random
import statistics
import threading
import time
from contextlib import closing

from hilbci.actuators.dobot_wire import Id
from hilbci.core.scene import Action
from hilbci.emulators.dobot import DobotEmulator, DobotEmulatorSettings
from hilbci.emulators.faults import Fault
from hilbci.emulators.ports import SocketPort, serve
from hilbci.session.interfaces import Unattended
from hilbci.tools.actuate import move_by_hand

REPEATS = 40
LONGEST_WAIT = 1.5


class SlowArm(DobotEmulator):
    """Slow from its first reply on. It notes when each order arrives."""

    def __init__(self):
        super().__init__(DobotEmulatorSettings(), [Fault("slow", [], 0, math.inf)])
        self._first_move = 0
        self.arrivals = []

    def _write(self, frame):
        self.arrivals.append((time.perf_counter(), frame.id))
        return super()._write(frame)


class Escape(Unattended):
    def __init__(self, wait):
        self._wait = wait
        self.pressed_at = None

    def poll(self):
        now = time.perf_counter()
        if self.pressed_at is None:
            self.pressed_at = now + self._wait
        return [Action.STOP] if now >= self.pressed_at else []


def press_escape(wait):
    """The seconds from Esc to the stop, and to each move that came after Esc."""
    arm = SlowArm()
    operator = Escape(wait)
    done = threading.Event()
    with closing(SocketPort()) as port:
        server = threading.Thread(target=serve, args=(arm, port, done.is_set))
        server.start()
        # Every reply comes, so a long deadline changes nothing but lets a busy machine finish.
        settings = {"dobot.port": port.url, "dobot.reply_timeout": 2}
        try:
            move_by_hand("dobot", ["left", "right"] * 9, settings, 1, True, operator)
        finally:
            done.set()
            server.join()
    after = [(at - operator.pressed_at, what) for at, what in arm.arrivals]
    stops = [seconds for seconds, what in after if seconds > 0 and what == Id.FORCE_STOP]
    moves = [seconds for seconds, what in after if seconds > 0 and what == Id.MOVE]
    return stops[0], moves


if __name__ == "__main__":
    rng = random.Random(1)
    runs = [press_escape(rng.uniform(0, LONGEST_WAIT)) for _ in range(REPEATS)]
    stops = [1000 * stop for stop, _ in runs]
    late_moves = [round(1000 * move) for _, moves in runs for move in moves]
    print(
        f"Esc to FORCE_STOP in {REPEATS} runs: median {statistics.median(stops):.0f} ms, "
        f"longest {max(stops):.0f} ms. Moves that arrived after Esc, in ms: {late_moves or 'none'}."
    )
