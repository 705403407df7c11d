"""The checks that every built-in driver passes, for a plugin's own tests. This module is public.

Each raises AssertionError with the rule that is broken. They need no test framework.
"""

import time
from collections.abc import Callable
from contextlib import closing

import numpy as np

from hilbci.actuators.actuator import Actuator, ActuatorState, RefusedError
from hilbci.actuators.connect import actuator_class, as_actuator
from hilbci.actuators.limits import breach
from hilbci.config.overrides import overridden
from hilbci.core.clock import Clock, VirtualClock, WallClock
from hilbci.core.signal import Chunk
from hilbci.devices.device import Device as Driver
from hilbci.devices.drivers import as_driver
from hilbci.devices.plugin import Device
from hilbci.devices.profiles import load_profile

__all__ = ["check_actuator", "check_device"]

_PATIENCE_SECONDS = 30.0
_USUAL_MICROVOLTS = (0.5, 2000.0)
_RATE_TOLERANCE = 0.5


def check_device(device: str | type[Device], **settings: object) -> None:
    """Connect to a device, read a second of signal, and close it.

    Args:
        device: A subclass of `hilbci.Device`, or whatever `--device` takes.
        **settings: Its settings, such as the port of your emulator.
    """
    if isinstance(device, str):
        profile = load_profile(device)
        driver = profile.driver
        defaults = profile.settings
    else:
        driver = as_driver(device.__name__, device)
        defaults = driver.schema()
    clock: Clock = WallClock() if driver.live else VirtualClock(np.inf)
    with closing(driver(overridden(defaults, settings, ""), 0)) as opened:
        opened.start(clock)
        chunks = _one_second(opened, clock)
        _require(opened.silence() is None, f"Samples must keep coming. {opened.silence()}")
    opened.close()
    _check_signal(chunks, opened.info.sfreq, len(set(opened.info.ch_names)), clock.now())


def check_actuator(actuator: str | type[Actuator], **settings: object) -> None:
    """Send each of an actuator's intents once, and stop it after each.

    **This moves it**, without the supervisor. Use an emulator, or clear the area first.

    Args:
        actuator: A subclass of `hilbci.Actuator`, or an installed actuator's name.
        **settings: Its settings, such as the port of your emulator.
    """
    if isinstance(actuator, str):
        driver = actuator_class(actuator)
    else:
        driver = as_actuator(actuator.__name__, actuator)
    with closing(driver(overridden(driver.schema(), settings, ""), WallClock())) as opened:
        opened.stop()
        for intent in opened.intents or ["anything"]:
            try:
                _try_intent(opened, intent)
            finally:
                opened.stop()
            opened.reset()
            _require(not opened.poll().busy, "poll() must not say busy after stop().")


def _try_intent(actuator: Actuator, intent: str) -> None:
    before = actuator.poll()
    _require(isinstance(before, ActuatorState), "poll() must return an ActuatorState.")
    missing = actuator.limits.keys() - before.positions.keys()
    _require(not missing, f"poll() must give a position for each axis, and lacks {missing}.")
    _wait_until(lambda: _can_plan(actuator, intent), f"plan() must have a command for '{intent}'.")
    command = actuator.plan(intent, before)
    if command is None:
        raise AssertionError("plan() must give the same command when it is asked again.")
    problem = breach(actuator, before, command, homing=False)
    _require(problem is None, f"The command for '{intent}' would be refused: {problem}.")
    _require(actuator.poll() == before, "plan() must move nothing.")
    actuator.send(command)
    if any(before.positions[axis] != target for axis, target in command.targets.items()):
        rule = f"poll() must show the movement for '{intent}'."
        _wait_until(lambda: actuator.poll().positions != before.positions, rule)


def _can_plan(actuator: Actuator, intent: str) -> bool:
    try:
        return actuator.plan(intent, actuator.poll()) is not None
    except RefusedError:
        return False


def _one_second(device: Driver, clock: Clock) -> list[Chunk]:
    chunks: list[Chunk] = []

    def has_enough() -> bool:
        chunks.extend(device.read(clock.now() + 0.05))
        return sum(len(chunk.eeg) for chunk in chunks) >= device.info.sfreq

    _wait_until(has_enough, "read() must return fresh samples, which do not repeat exactly.")
    return chunks


def _check_signal(chunks: list[Chunk], sfreq: float, n_channels: int, seconds: float) -> None:
    eeg = np.vstack([chunk.eeg for chunk in chunks])
    times = np.hstack([chunk.timestamps for chunk in chunks])
    is_whole = eeg.dtype == np.float32 and eeg.shape == (len(times), n_channels)
    _require(is_whole, "There must be one float32 value for each sample and channel.")
    _require(all(len(chunk.eeg) for chunk in chunks), "No chunk may be empty.")
    size = float(np.median(eeg.std(axis=0)))
    low, high = _USUAL_MICROVOLTS
    _require(low < size < high, f"Samples must be in microvolts, and their size is {size:.2g}.")
    is_paced = seconds > _RATE_TOLERANCE * len(eeg) / sfreq
    _require(is_paced, "Samples must come at the rate sfreq, and came far sooner.")
    has_gaps = any(chunk.gap is not None for chunk in chunks)
    _require(not has_gaps, "Samples must come at the rate sfreq, and some were missing.")
    steps = np.diff(times)
    is_regular = steps.min() > 0 and np.isclose(np.median(steps), 1 / sfreq, rtol=1e-6)
    _require(is_regular and 0 < times[-1] <= seconds, "Samples must be timed at the rate sfreq.")


def _wait_until(condition: Callable[[], bool], rule: str) -> None:
    give_up = time.perf_counter() + _PATIENCE_SECONDS
    while not condition():
        _require(time.perf_counter() < give_up, rule)
        time.sleep(0.005)


def _require(holds: object, rule: str) -> None:
    if not holds:
        raise AssertionError(rule)
