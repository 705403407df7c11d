"""Carries the supervisor's orders to one actuator, so that a slow one delays nothing else."""

import threading
from typing import Protocol

from hilbci.actuators.actuator import Actuator, ActuatorState, Command
from hilbci.core.errors import HilbciError

_POLL_SECONDS = 0.02
_CLOSE_SECONDS = 3.0


class Owner(Protocol):
    lock: threading.RLock

    def acknowledged(self, link: "Link", what: str) -> None: ...

    def unconfirmed(self, link: "Link") -> None:
        """A stop was not acknowledged."""

    def failed(self, link: "Link", cause: str) -> None: ...


class Link:
    """A mailbox for one command. A stop empties it, and goes first.

    A real actuator is served by the link's thread. Any other is served at once, in the
    caller's, which keeps simulated sessions repeatable. Callers hold the owner's lock.
    """

    def __init__(self, name: str, actuator: Actuator, owner: Owner) -> None:
        self.name, self.actuator = name, actuator
        self.state = ActuatorState()
        self.engaged = False  # commanded since its last stop
        self._owner = owner
        self._command: Command | None = None
        self._must_stop = self._must_reset = self._failing = self._closing = False
        self._unconfirmed = False
        self._current = False  # `state` was polled after the last order
        self._wake = threading.Event()
        self._thread = threading.Thread(target=self._serve, name=name, daemon=True)

    @property
    def ready(self) -> bool:
        return self._current and not self._failing

    @property
    def active(self) -> bool:
        return self.engaged and (self.state.busy or not self._current)

    def send(self, command: Command) -> None:
        self._command, self.engaged = command, True
        self._post()

    def stop(self) -> None:
        self._command, self._must_stop, self.engaged = None, True, False
        self._post()

    def reset(self) -> None:
        self._must_reset = True
        self._post()

    def refresh(self) -> None:
        if not self.actuator.real:
            self.work()

    def start(self) -> None:
        if self.actuator.real:
            self._thread.start()

    def finish(self) -> None:
        """Wait, without the lock, until the last orders have gone out."""
        self._closing = True
        self._wake.set()
        if self._thread.is_alive():
            self._thread.join(_CLOSE_SECONDS)

    def work(self) -> None:
        """Carry out what is in the mailbox, then poll."""
        with self._owner.lock:
            stop, reset, command = self._must_stop, self._must_reset, self._command
            self._must_stop = self._must_reset = False
            self._command = None
            self._failing &= not reset
        try:
            if stop:
                self._confirm_stop()
            if reset:
                self.actuator.reset()
            if command and not self._must_stop:
                self.actuator.send(command)
                self._owner.acknowledged(self, command.intent)
            state = self.actuator.poll()
        except Exception as error:  # a plugin's bug must stop everything too
            self._fail(str(error) if isinstance(error, HilbciError) else f"It raised {error!r}.")
            return
        with self._owner.lock:
            self.state = state
            self._current = not (self._command or self._must_stop or self._must_reset)

    def _confirm_stop(self) -> None:
        try:
            self.actuator.stop()
        except Exception:
            # Unlike a move, a stop is safe to repeat, so it is until it gets through.
            self._must_stop = not self._closing
            if not self._unconfirmed:
                self._unconfirmed = True
                self._owner.unconfirmed(self)
            raise
        self._unconfirmed = False
        self._owner.acknowledged(self, "stop")

    def _post(self) -> None:
        self._current = False
        self._wake.set()
        self.refresh()

    def _fail(self, cause: str) -> None:
        with self._owner.lock:
            if not self._failing:
                self._failing = True
                self._owner.failed(self, cause)

    def _serve(self) -> None:
        while not self._closing or self._must_stop:
            self._wake.clear()
            self.work()
            if not self._closing:
                self._wake.wait(_POLL_SECONDS)
