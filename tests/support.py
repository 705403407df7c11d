"""Shared by the tests: running sessions, and reading what they left."""

import csv
import json
import math
import os
import struct
from contextlib import closing, contextmanager
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from hilbci.config.overrides import apply_overrides, parse_overrides
from hilbci.core.clock import VirtualClock, WallClock
from hilbci.devices.profiles import load_profile
from hilbci.recording.folder import description_beside
from hilbci.recording.stored import read_session
from hilbci.session.interfaces import Unattended
from hilbci.session.request import Request
from hilbci.session.run import run_session

ROOT = Path(__file__).parent.parent
REHAB_HAND = ROOT / "paradigms" / "rehab_hand.toml"
FAST = ("--headless", "--no-report", "--speed", "max")
NO_WAITS = ("signal.check_duration=1", "calibration.intro_duration=0", "feedback.intro_duration=0")


def require(present, what):
    if not present:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"needs {what}")


def sets(*assignments):
    return [part for assignment in assignments for part in ("--set", assignment)]


class Therapist(Unattended):
    """Takes `steps` in order: each waits for a scene, then presses a key or calls a function."""

    def __init__(self, *steps, present=True):
        self.present = present
        self.steps = list(steps)
        self.told = []
        self.scenes = []
        self._pressed = []

    def update(self, status):
        self.scenes.append(status.scene)
        if self.steps and self.steps[0][0](status.scene):
            _, deed = self.steps.pop(0)
            deed() if callable(deed) else self._pressed.append(deed)

    def poll(self):
        pressed, self._pressed = self._pressed, []
        return pressed

    def tell(self, text, warning=False):
        self.told.append(text)


def heading(text):
    return lambda scene: text in scene.heading


def run(out, device, *assignments, therapist=None, paradigm="rehab_hand", seed=None, **request):
    """With its calibration's seed, a session would meet the noise and cues that its model knows."""
    if seed is None:
        seed = 2 if "model" in request else 1
    if "model" in request and (described := description_beside(Path(request["model"]))):
        assert seed != described["seed"]
    therapist = therapist or Therapist(present=False)
    overrides = parse_overrides(assignments)
    folder, outcome = run_session(
        Request(
            paradigm=str(paradigm),
            device=str(device),
            seed=seed,
            out=out,
            headless=True,
            overrides=overrides,
            **request,
        ),
        therapist,
    )
    assert not therapist.steps, "the session never showed a scene that the test waited for"
    return SimpleNamespace(
        folder=folder, outcome=outcome, stored=read_session(folder), told=therapist.told
    )


def simulate(out, *assignments, device="simulated", speed=math.inf, **options):
    return run(out, device, *assignments, speed=speed, **options)


def trial_rows(folder):
    with (folder / "trials.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def marker_samples(stored, *names):
    return np.array([event.sample for event in stored.file.events if event.name in names])


def wait_for_line(process, text):
    for line in process.stderr:
        if text in line:
            return line
    raise AssertionError(f"the process ended without printing {text!r}")


def finish(process):
    """The exit status and JSON result of a process that was started with --json."""
    out, _ = process.communicate(timeout=120)
    return process.returncode, json.loads(out)


def gdf_bytes(counts, names, sfreq, events, unit=b"uV", records=None):
    """A GDF 1 file of 16-bit counts, 10 to the unit, with (position, code) events."""
    n = len(names)
    header = bytearray(b"GDF 1.25".ljust(256))
    struct.pack_into("<q", header, 184, 256 * (n + 1))
    struct.pack_into("<qIII", header, 236, records or len(counts), 1, sfreq, n)
    header += (
        b"".join(name.encode().ljust(16) for name in names) + b" " * 80 * n + unit.ljust(8) * n
    )
    header += np.repeat([-100.0, 100.0], n).astype("<f8").tobytes()
    header += np.repeat([-1000, 1000], n).astype("<i8").tobytes() + b" " * 80 * n
    header += np.repeat([1, 3], n).astype("<u4").tobytes() + b" " * 32 * n
    positions, codes = zip(*events, strict=True)
    table = b"\1" + sfreq.to_bytes(3, "little") + len(events).to_bytes(4, "little")
    table += np.array(positions, "<u4").tobytes() + np.array(codes, "<u2").tobytes()
    return bytes(header) + counts.tobytes() + table


@contextmanager
def started(name, **overrides):
    profile = load_profile(str(name))
    with closing(profile.driver(apply_overrides(profile.settings, overrides), 1)) as device:
        clock = WallClock() if device.live else VirtualClock()
        device.start(clock)
        yield device, clock


def read_samples(device, clock, count):
    chunks, give_up = [], clock.now() + 30
    while sum(len(chunk.eeg) for chunk in chunks) < count:
        assert clock.now() < give_up
        chunks += device.read(clock.now() + 0.1)
    return chunks
