"""A clinic with one patient, whose sessions run in virtual time and wait for the test.

The real serial driver talks to the emulated robot. Only pyserial's port is replaced.
"""

import threading
import time
from contextlib import ExitStack, contextmanager
from queue import SimpleQueue
from unittest.mock import patch

import numpy as np

from hilbci.actuators.rehab_serial import SerialRehabRobot
from hilbci.core.errors import HilbciError
from hilbci.devices.simulation.mishaps import MishapSettings
from hilbci.session.interfaces import Unattended
from hilbci.session.run import run_session
from support.hardware import machine
from support.robot import WatchedRobot

_PATIENCE_SECONDS = 120


class Crash(BaseException):
    """Leaves a session without an end in its log."""


class Cable:
    """One robot for every command, each of which has its own clock."""

    in_waiting = 0

    def __init__(self, on_move):
        self.robot = WatchedRobot()
        self._on_move = on_move
        self._unread = b""

    def connect_to(self, clock):
        self._clock = clock
        self._offset = self.robot.now - clock.now()

    def write(self, data):
        before = len(self.robot.heard)
        self._unread += self.robot.exchange(data, self._offset + self._clock.now())
        for move in self.robot.heard[before:]:
            self._on_move(move)

    def read(self, size):
        received, self._unread = self._unread, b""
        return received

    def open(self):
        pass

    close = reset_input_buffer = open


class StimulatorCable(Cable):
    """A stimulator keeps to the wall clock."""

    def __init__(self):
        self.device = machine("rehamove")
        self._unread = b""

    def write(self, data):
        self._unread += self.device.exchange(data, time.perf_counter())


@contextmanager
def furnished(cable, person):
    """`person.is_tense` and `person.has_loose_electrode` hold from the next sample on."""
    connect = SerialRehabRobot.__init__

    def connect_cable(robot, settings, clock):
        cable.connect_to(clock)
        connect(robot, settings, clock)

    def loosen(eeg, *_):
        eeg[:, -1] *= 0.4 if person.has_loose_electrode else 1

    replacements = [
        patch("serial.serial_for_url", return_value=cable),
        patch.object(SerialRehabRobot, "__init__", connect_cable),
        patch.object(SerialRehabRobot, "real", False),  # so that it can live in virtual time
        patch("hilbci.actuators.rehab_serial.HEARTBEAT_SECONDS", np.inf),
        patch("hilbci.patients.resumption._WRITING_SECONDS", 0),
        patch("hilbci.patients.locks._SESSION_PATIENCE_SECONDS", 0),
        patch("hilbci.devices.simulation.person.apply_electrode_mishaps", loosen),
        patch.object(
            MishapSettings, "under_way", lambda _, __, n, ___: np.full(n, person.is_tense)
        ),
    ]
    with ExitStack() as stack:
        for replacement in replacements:
            stack.enter_context(replacement)
        yield


class Running(Unattended):
    """A session in a thread of its own. It stands still unless `until` lets it go on."""

    present = True

    def __init__(self, request, on_told):
        self.status = None
        self.folder = None
        self.is_over = False
        self.refusal = None
        self.tell = lambda text, warning=False: on_told(text)
        self._is_far_enough = lambda: self.status is not None
        self._orders = SimpleQueue()
        self._reports = SimpleQueue()
        threading.Thread(target=self._run, args=(request,), daemon=True).start()
        self._wait()

    def until(self, is_far_enough, *actions):
        if not self.is_over:
            self._orders.put((is_far_enough, actions))
            self._wait()

    def crash(self):
        self.until(None)

    def _wait(self):
        if error := self._reports.get(timeout=_PATIENCE_SECONDS):
            raise error

    def _run(self, request):
        error = None
        try:
            _, outcome = run_session(request, self)
            assert "A bug in hilbci" not in str(outcome.reason), outcome.reason
        except Crash:
            pass
        except HilbciError as refusal:
            self.refusal = str(refusal)
        except Exception as unexpected:
            error = unexpected
        self.is_over = True
        self._reports.put(error)

    # The session calls these.

    def began(self, folder, info):
        self.folder = folder

    def see_signal(self, chunk):
        pass

    see_decision = see_signal

    def update(self, status):
        self.status = status

    def poll(self):
        if not self._is_far_enough():
            return []
        self._reports.put(None)
        self._is_far_enough, actions = self._orders.get()
        if self._is_far_enough is None:
            raise Crash
        self.status = None
        far_enough = self._is_far_enough
        self._is_far_enough = lambda: self.status is not None and far_enough()
        return list(actions)
