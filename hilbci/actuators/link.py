"""Carries the supervisor's orders to one actuator, so that a slow one delays nothing else."""

import math
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from typing import Protocol

from hilbci.actuators.actuator import Actuator, ActuatorState, Command, RefusedError
from hilbci.actuators.gate import Gate, Overtaken
from hilbci.core.errors import HilbciError

_POLL_SECONDS = 0.02
_CLOSE_SECONDS = 3.0


class Owner(Protocol):
    """What a link reports to the supervisor. For a real actuator, calls come from its thread."""

    def acknowledged(self, link: "Link", what: str) -> None:
        """The actuator confirmed an order. `what` is the intent of a command, or "stop"."""

    def withdrew(self, link: "Link", intent: str, reason: str) -> None:
        """A command was taken back before it was written."""

    def refused(self, link: "Link", intent: str, reason: str) -> None:
        """The driver says that a command had no effect."""

    def unconfirmed(self, link: "Link") -> None:
        """A stop was not acknowledged."""

    def failed(self, link: "Link", cause: str) -> None:
        """The driver raised an error. It is reported once, until the next reset."""

    def recovered(self, link: "Link") -> None:
        """A reset has worked, and the actuator answers."""


@dataclass
class _Order:
    """A command in the mailbox. If it `outlasts_halt`, only a stop can withdraw it."""

    command: Command
    outlasts_halt: bool
    withdrawn_because: str | None = None


class Link:
    """Passes commands, stops and resets from the supervisor to one driver, and polls it.

    The supervisor leaves its orders in a mailbox that holds one command, and does not wait for a
    reply. A stop withdraws that command, and goes out before the driver's next frame.

    A real actuator is served by the link's own thread. Any other is served at once, in the caller's
    thread, which keeps simulated sessions repeatable.
    """

    def __init__(self, name: str, actuator: Actuator, owner: Owner) -> None:
        self.name = name
        self.actuator = actuator
        self.state = ActuatorState()  # as last polled
        self.engaged = False  # commanded since its last stop
        self.outlasts_halt = False  # of its last command
        self.faulty = False  # from a fault until a reset has worked
        self._gate = Gate()
        self._owner = owner
        # Guards the order and the requests below. Never held during I/O or a call to the owner.
        self._mailbox_lock = threading.RLock()
        self._order: _Order | None = None  # stays here while the driver works on it
        self._must_stop = False
        self._must_reset = False
        self._stop_unconfirmed = False
        self._fault_reported = False
        self._closing = False
        self._state_is_current = False  # `state` was polled after the last order
        self._idle_since = math.inf  # while the thread waits for its next poll
        self._wake = threading.Event()
        self._thread = threading.Thread(target=self._serve, name=name, daemon=True)

    @property
    def ready(self) -> bool:
        """Whether it can be given a command."""
        return self._state_is_current and not self.faulty

    @property
    def active(self) -> bool:
        """Whether it moves, or may be about to."""
        return self.engaged and (self.state.busy or not self._state_is_current)

    def send(self, command: Command, outlasts_halt: bool) -> None:
        """Leave a command for the driver. If it `outlasts_halt`, only `stop` can take it back."""
        with self._mailbox_lock:
            self._order = _Order(command, outlasts_halt)
            self.outlasts_halt = outlasts_halt
            self.engaged = True
            self._state_is_current = False
        self._deliver()

    def withdraw(self, reason: str) -> None:
        """Take back a command that is not yet written. One that is written goes on."""
        with self._mailbox_lock:
            if self._order and not self._order.outlasts_halt:
                self._order.withdrawn_because = reason

    def stop(self, reason: str) -> None:
        """Withdraw any command and any reset that waits, and have the driver stop."""
        with self._mailbox_lock:
            if self._order:
                self._order.withdrawn_because = reason
            self._must_stop = True
            self._must_reset = False
            self.engaged = False
            self._state_is_current = False
        self._deliver()

    def wait_for_write(self) -> None:
        """Wait for a write of a withdrawn command that has already begun.

        Call it after `stop` or `withdraw`. Once it returns, no more of that command is written.
        """
        order = self._order
        if order and order.withdrawn_because is not None:
            self._gate.wait_for_write()

    def reset(self) -> None:
        """Have the driver clear its fault. The owner then hears `recovered` or `failed`."""
        with self._mailbox_lock:
            self._must_reset = True
            self._state_is_current = False
        self._deliver()

    def refresh(self) -> None:
        """Serve a simulated actuator now. A real one is left to the link's thread."""
        if not self.actuator.real:
            self.work()

    def poll_early(self) -> None:
        """Have the thread poll now, unless it has just done so. Its next poll counts from then."""
        if time.perf_counter() - self._idle_since > _POLL_SECONDS / 4:
            self._wake.set()

    def start(self) -> None:
        """Start the thread that serves a real actuator."""
        if self.actuator.real:
            self._thread.start()

    def finish(self) -> None:
        """Wait up to 3 s for the last orders to go out, and for the thread to end.

        Do not hold the owner's lock, since the thread needs it to report.
        """
        self._closing = True
        self._wake.set()
        if self._thread.is_alive():
            self._thread.join(_CLOSE_SECONDS)

    def work(self) -> None:
        """Carry out what is in the mailbox, with any stop first, and then poll.

        An error from the driver is not raised: it is reported to the owner as a fault.
        """
        with self._mailbox_lock:
            stop = self._must_stop or self._stop_unconfirmed
            reset = self._must_reset
            self._must_stop = False
            self._must_reset = False
        try:
            if reset:
                self._recover(stop)
                return
            if stop:
                self._confirm_stop()
            self._send_order()
            self._poll()
        except Overtaken:
            pass  # what overtook it is in the mailbox, and comes next
        except Exception as error:  # a plugin's bug must stop everything too
            self._fail(error)

    def _confirm_stop(self) -> None:
        try:
            self.actuator.stop()
        except Exception:
            # Unlike a move, a stop is safe to repeat, so `work` repeats it until it gets through.
            if not self._stop_unconfirmed:
                self._stop_unconfirmed = True
                self._owner.unconfirmed(self)
            raise
        finally:
            self._report_withdrawal()
        self._stop_unconfirmed = False
        self._owner.acknowledged(self, "stop")

    def _recover(self, stop: bool) -> None:
        """Reset the driver. A stop that is due goes first, and is repeated after if it failed."""
        self._fault_reported = False
        if stop:
            # Over a broken connection this fails, and it is the reset that connects again.
            with suppress(Exception):
                self._confirm_stop()
        with self._gate.shut_when(lambda: self._must_stop):
            self.actuator.reset()
        if self._stop_unconfirmed:
            self._confirm_stop()
        self._poll()
        self.faulty = False
        self._owner.recovered(self)

    def _send_order(self) -> None:
        order = self._order
        if order is None:
            return
        try:
            with self._gate.shut_when(lambda: order.withdrawn_because is not None):
                self.actuator.send(order.command)
        except Overtaken:
            self._report_withdrawal()
        except RefusedError as refusal:
            self._owner.refused(self, order.command.intent, str(refusal))
        else:
            self._owner.acknowledged(self, order.command.intent)
        finally:
            with self._mailbox_lock:
                self._order = None

    def _report_withdrawal(self) -> None:
        with self._mailbox_lock:
            order = self._order
            if order is None or order.withdrawn_because is None:
                return
            self._order = None
        self._owner.withdrew(self, order.command.intent, order.withdrawn_because)

    def _poll(self) -> None:
        # A command overtakes a poll too, so that a slow actuator starts while the intent lasts.
        with self._gate.shut_when(lambda: self._must_stop or self._order is not None):
            state = self.actuator.poll()
        with self._mailbox_lock:
            self.state = state
            more_to_do = self._order is not None or self._must_stop or self._must_reset
            self._state_is_current = not more_to_do

    def _deliver(self) -> None:
        self._wake.set()
        self.refresh()

    def _fail(self, error: Exception) -> None:
        self.faulty = True
        if self._fault_reported:
            return
        self._fault_reported = True
        if isinstance(error, HilbciError):
            self._owner.failed(self, str(error))
        else:
            self._owner.failed(self, f"It raised {error!r}.")

    def _serve(self) -> None:
        while not self._closing or self._must_stop:
            self._wake.clear()
            self._idle_since = math.inf
            self.work()
            self._idle_since = time.perf_counter()
            if not self._closing:
                self._wake.wait(_POLL_SECONDS)
