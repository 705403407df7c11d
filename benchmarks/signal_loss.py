"""How long after its last sample is a lost amplifier noticed? Uses the emulator over LSL."""

import subprocess
import sys
import tempfile
from pathlib import Path

import pyxdf

from hilbci.session.interfaces import Unattended
from hilbci.session.request import Request
from hilbci.session.run import run_session
from hilbci.transport.liblsl import load_pylsl

REPEATS = 5


class Saboteur(Unattended):
    def __init__(self, sender):
        self._sender = sender

    def update(self, status):
        if self._sender and status.scene.cue:
            self._sender.kill()


def milliseconds_to_stop(fault):
    options = [] if fault == "kill" else ["--fault", f"{fault}@9"]
    command = [sys.executable, "-m", "hilbci", "emulate", "gnautilus", *options]
    overrides = {
        "signal.return_timeout": 0,
        "signal.check_duration": 1,
        "calibration.intro_duration": 0,
    }
    with (
        tempfile.TemporaryDirectory() as out,
        subprocess.Popen(command, stderr=subprocess.PIPE) as sender,
    ):
        try:
            sender.stderr.readline()
            request = Request(
                paradigm="rehab_hand",
                device="gnautilus",
                seed=0,
                out=Path(out),
                headless=True,
                overrides=overrides,
            )
            folder, _ = run_session(request, Saboteur(sender if fault == "kill" else None))
        finally:
            sender.kill()
        streams = {
            s["info"]["name"][0]: s
            for s in pyxdf.load_xdf(folder / "session.xdf", dejitter_timestamps=False)[0]
        }
    log = zip(streams["Log"]["time_stamps"], streams["Log"]["time_series"], strict=True)
    stopped = next(at for at, (entry,) in log if '"mode": "stopped"' in entry)
    return 1000 * (stopped - streams["EEG"]["time_stamps"][-1])


if __name__ == "__main__":
    load_pylsl(loopback=True)
    for fault in ("kill", "stall", "repeat"):
        times = [milliseconds_to_stop(fault) for _ in range(REPEATS)]
        print(
            f"{fault}: stopped {min(times):.0f} to {max(times):.0f} ms after the last new sample",
            flush=True,
        )
