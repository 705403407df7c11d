"""Measures a session's latency from outside it.

An emulated amplifier in one process notes when it pushes each block to LSL. An emulated robot in
another notes when each move reaches its port. The latency of a move is the time since the last push
before it.
"""

import math
import multiprocessing
import secrets
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from hilbci.actuators import rehab_serial
from hilbci.config.catalog import builtin_files
from hilbci.config.settings import Settings, read_toml
from hilbci.core.errors import HilbciError
from hilbci.core.signal import Floats
from hilbci.devices.lsl.connection import LslConnection, find_stream
from hilbci.emulators.gnautilus import NautilusEmulator, NautilusSettings
from hilbci.emulators.ports import SocketPort, serve
from hilbci.emulators.rehab_serial import RehabEmulator
from hilbci.recording import entries, recorder
from hilbci.recording.stored import StoredSession, read_session
from hilbci.session.interfaces import Unattended
from hilbci.session.request import simulated_request
from hilbci.session.run import run_session
from hilbci.transport.liblsl import load_pylsl
from hilbci.transport.serial_port import SerialPort

_SKILLED = {"device.skill": 1, "calibration.trials": 20, "feedback.trials": 0}
_PHASES = {
    "phases.rest.duration": 2.1,
    "phases.imagery.duration": 7.5,
    "phases.relax.duration": 0.4,
    "phases.relax.jitter": 0,
}
_TRIAL_SECONDS = 10.0
_START_SECONDS = 60.0
_MAX_STAMPS = 200_000


@dataclass(frozen=True)
class Latency:
    """The result of `hilbci doctor --latency`, whose JSON keys are these fields.

    Times are in milliseconds. `latency_ms` has the median ("p50") and the 99th percentile ("p99")
    over the session's `commands`. `bare_ms` has the same for a loop that only passes each block on,
    which is the least that any program could take.
    """

    commands: int
    display: bool
    latency_ms: dict[str, float]
    bare_ms: dict[str, float]
    onset_error_ms: float  # of the phase that was shown furthest from its schedule


class _Stamps:
    """Times that a child process writes and this one reads. `perf_counter` is system-wide."""

    def __init__(self, context: Any) -> None:
        self._times = context.RawArray("d", _MAX_STAMPS)
        self._count = context.RawValue("i")

    def add(self, at: float) -> None:
        self._times[self._count.value % _MAX_STAMPS] = at
        self._count.value += 1

    def since(self, start: float) -> Floats:
        times = np.array(self._times[: self._count.value])
        return np.asarray(np.sort(times[times >= start]))


def _run_amplifier(name: str, pushes: _Stamps, ready: Any) -> None:
    class Timed(NautilusEmulator):
        """Notes when each block is pushed."""

        def before_push(self) -> None:
            pushes.add(time.perf_counter())

    channels = read_toml(builtin_files("devices")["gnautilus"])["channels"]
    emulator = Timed(NautilusSettings(serial=name, skill=1), channels, (), 1)
    ready.send(name)
    emulator.run(math.inf)


def _run_robot(moves: _Stamps, ready: Any) -> None:
    class Timed(SocketPort):
        """Notes when each move arrives."""

        def receive(self) -> bytes:
            received = super().receive()
            now = time.perf_counter()
            if b" MOVE " in received:
                moves.add(now)
            return received

    # A stall of this machine is to be measured, not taken for a dead session.
    rehab_serial.HEARTBEAT_SECONDS = math.inf
    port = Timed()
    ready.send(port.url)
    serve(RehabEmulator(Settings()), port, lambda: False)


@contextmanager
def _child(context: Any, work: Any, *arguments: object) -> Iterator[str]:
    """Run `work` in a process for the length of the block, and yield the address it reports."""
    ours, theirs = context.Pipe(duplex=False)
    process = context.Process(target=work, args=(*arguments, theirs), daemon=True)
    process.start()
    try:
        if not ours.poll(_START_SECONDS):
            raise HilbciError("An emulator did not start. Run `hilbci doctor`.")
        yield ours.recv()
    finally:
        process.kill()
        process.join()


def measure_latency(seconds: float, display: bool) -> Latency:
    """Run a session of about `seconds` between two emulators, and time its commands.

    With `display`, the patient's window is open meanwhile. Only its own emulators are used, never
    an amplifier or a robot that happens to be there. Raises HilbciError if an emulator does not
    start, or nothing was measured.
    """
    load_pylsl(loopback=True)
    context = multiprocessing.get_context("spawn")
    pushes = _Stamps(context)
    moves = _Stamps(context)
    with tempfile.TemporaryDirectory() as out:
        calibration = simulated_request(Path(out), _SKILLED)
        model, _ = run_session(calibration, Unattended())
        name = f"latency-{secrets.token_hex(4)}"
        with (
            _child(context, _run_amplifier, name, pushes) as stream,
            _child(context, _run_robot, moves) as url,
        ):
            began = time.perf_counter()
            _relay(stream, url, seconds / 3)
            bare = _delays_ms(pushes, moves, began)
            began = time.perf_counter()
            live = replace(
                calibration,
                device="gnautilus",
                speed=1.0,
                model=model,
                actuators=["rehab_serial"],
                arm=True,
                headless=not display,
                overrides=_live_overrides(stream, url, seconds),
            )
            folder, outcome = run_session(live, Unattended())
            whole = _delays_ms(pushes, moves, began)
        if outcome.status != "completed" or not len(whole):
            raise HilbciError(f"Nothing was measured. {outcome.reason or 'Measure for longer.'}")
        return Latency(
            commands=len(whole),
            display=display,
            latency_ms=_percentiles(whole),
            bare_ms=_percentiles(bare),
            onset_error_ms=_onset_error_ms(read_session(folder)),
        )


def _live_overrides(stream: str, url: str, seconds: float) -> dict[str, object]:
    return {
        "device.stream": stream,
        "device.markers": (),
        "device.block_interval": 1,
        "rehab_serial.reply_timeout": 2,
        "safety.watchdog": 2,
        "rehab_serial.port": url,
        "feedback.intro_duration": 0,
        "signal.check_duration": 1,
        "runs.trials": 10_000,
        **_PHASES,
        "feedback.trials": math.ceil(seconds / _TRIAL_SECONDS),
    }


def _relay(stream: str, url: str, seconds: float) -> None:
    """The least that any program could do: pull a block, and write to the port."""
    request = rehab_serial.encode_line("1 MOVE left_hand 0 10")
    with (
        closing(SerialPort(url, "port")) as port,
        closing(LslConnection(find_stream(stream, "", 5))) as connection,
    ):
        connection.open()
        end = time.perf_counter() + seconds
        while time.perf_counter() < end:
            _, stamps = connection.pull(0.1)
            if len(stamps):
                port.write(request)
                port.discard_input()


def _delays_ms(pushes: _Stamps, moves: _Stamps, start: float) -> Floats:
    """For each move since `start`, the time since the last push before it."""
    sent = pushes.since(0)
    heard = moves.since(start)
    last_push = sent[np.searchsorted(sent, heard) - 1]
    return np.asarray(1000 * (heard - last_push))


def _percentiles(values: Floats) -> dict[str, float]:
    return {f"p{rank}": round(float(np.percentile(values, rank)), 2) for rank in (50, 99)}


def _onset_error_ms(session: StoredSession) -> float:
    """How far from its schedule the worst phase began, or was first drawn if there is a display."""
    states = session.entries(entries.StateEntered)
    entered = np.array([entry.at for entry in states if entry.name.startswith("phase_")])
    frames = session.streams.get(recorder.FRAMES)
    if frames:
        entered = frames.stamps[np.searchsorted(frames.stamps, entered)]
    one_trial = [value for key, value in _PHASES.items() if key.endswith("duration")]
    durations = np.resize(one_trial, len(entered))
    scheduled = np.cumsum(durations) - durations
    (first,) = [entry.at for entry in states if entry.name == "intro"]
    errors = np.abs(entered - first - scheduled)
    return round(1000 * float(errors.max()), 1)
