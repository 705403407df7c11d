"""Latency from outside: from a push to LSL in one process to a byte on a port in another."""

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
from hilbci.devices.lsl_connection import LslConnection, find_stream
from hilbci.emulators.gnautilus import NautilusEmulator, NautilusSettings
from hilbci.emulators.ports import SocketPort, serve
from hilbci.emulators.rehab_serial import RehabEmulator
from hilbci.recording import recorder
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
    """The fields are the JSON keys of `hilbci doctor --latency`. Times are in milliseconds."""

    commands: int
    display: bool
    latency_ms: dict[str, float]
    bare_ms: dict[str, float]
    onset_error_ms: float  # of the phase that was shown furthest from its schedule


class _Stamps:
    """Times that a child process writes and this one reads. `perf_counter` is system-wide."""

    def __init__(self, context: Any) -> None:
        self._times, self._count = context.RawArray("d", _MAX_STAMPS), context.RawValue("i")

    def add(self, at: float) -> None:
        self._times[self._count.value % _MAX_STAMPS] = at
        self._count.value += 1

    def since(self, start: float) -> Floats:
        times = np.array(self._times[: self._count.value])
        return np.asarray(np.sort(times[times >= start]))


def _amplifier(name: str, pushes: _Stamps, ready: Any) -> None:
    class Timed(NautilusEmulator):
        def before_push(self) -> None:
            pushes.add(time.perf_counter())

    channels = read_toml(builtin_files("devices")["gnautilus"])["channels"]
    emulator = Timed(NautilusSettings(serial=name, skill=1), channels, (), 1)
    ready.send(name)
    emulator.run(math.inf)


def _robot(moves: _Stamps, ready: Any) -> None:
    class Timed(SocketPort):
        def receive(self) -> bytes:
            received, now = super().receive(), time.perf_counter()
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
    """Only its own emulators are used: never an amplifier or a robot that happens to be there."""
    load_pylsl(loopback=True)
    context = multiprocessing.get_context("spawn")
    pushes, moves = _Stamps(context), _Stamps(context)
    with tempfile.TemporaryDirectory() as out:
        calibration = simulated_request(Path(out), _SKILLED)
        model = run_session(calibration, Unattended())[0]
        with (
            _child(context, _amplifier, f"latency-{secrets.token_hex(4)}", pushes) as stream,
            _child(context, _robot, moves) as url,
        ):
            began = time.perf_counter()
            _relay(stream, url, seconds / 3)
            bare, began = _delays(pushes, moves, began), time.perf_counter()
            settings = {
                "device.stream": stream,
                "device.markers": (),
                "device.block_interval": 1,
                "rehab_serial.reply_timeout": 2,
                "safety.watchdog": 2,
                "rehab_serial.port": url,
                "feedback.intro_duration": 0,
                "signal.check_duration": 1,
                "runs.trials": 10_000,
            }
            overrides = {
                **settings,
                **_PHASES,
                "feedback.trials": math.ceil(seconds / _TRIAL_SECONDS),
            }
            live = replace(
                calibration,
                device="gnautilus",
                speed=1.0,
                model=model,
                actuators=["rehab_serial"],
                arm=True,
                headless=not display,
                overrides=overrides,
            )
            folder, outcome = run_session(live, Unattended())
            whole = _delays(pushes, moves, began)
        if outcome.status != "completed" or not len(whole):
            raise HilbciError(f"Nothing was measured. {outcome.reason or 'Measure for longer.'}")
        return Latency(
            len(whole), display, _ranks(whole), _ranks(bare), _onset_error(read_session(folder))
        )


def _relay(stream: str, url: str, seconds: float) -> None:
    """The least that any program could do: pull a block, and write to the port."""
    request = rehab_serial.encode_line("1 MOVE left_hand 0 10")
    with (
        closing(SerialPort(url, "port")) as port,
        closing(LslConnection(find_stream(stream, "", 5))) as link,
    ):
        link.open()
        end = time.perf_counter() + seconds
        while time.perf_counter() < end:
            if len(link.pull(0.1)[1]):
                port.write(request)
                port.discard_input()


def _delays(pushes: _Stamps, moves: _Stamps, start: float) -> Floats:
    sent, heard = pushes.since(0), moves.since(start)
    return np.asarray(1000 * (heard - sent[np.searchsorted(sent, heard) - 1]))


def _ranks(values: Floats) -> dict[str, float]:
    return {f"p{rank}": round(float(np.percentile(values, rank)), 2) for rank in (50, 99)}


def _onset_error(session: StoredSession) -> float:
    entered = session.streams[recorder.LOG].stamps[
        [e["kind"] == "state" and e["name"].startswith("phase_") for e in session.log]
    ]
    if frames := session.streams.get(recorder.FRAMES):
        entered = frames.stamps[np.searchsorted(frames.stamps, entered)]
    durations = np.resize(
        [value for key, value in _PHASES.items() if key.endswith("duration")], len(entered)
    )
    (first,) = session.streams[recorder.LOG].stamps[
        [e["kind"] == "state" and e["name"] == "intro" for e in session.log]
    ]
    return round(
        1000 * float(np.abs(entered - first - (np.cumsum(durations) - durations)).max()), 1
    )
