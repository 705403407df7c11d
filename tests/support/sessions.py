"""Running sessions, and reading what they left."""

import csv
import math
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from hilbci.config.overrides import parse_overrides
from hilbci.recording.folder import description_beside
from hilbci.recording.stored import read_session
from hilbci.session.interfaces import Unattended
from hilbci.session.request import Request
from hilbci.session.run import run_session

FAST = ("--headless", "--no-report", "--speed", "max")
NO_WAITS = ("signal.check_duration=1", "calibration.intro_duration=0", "feedback.intro_duration=0")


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


def bystander(*steps):
    """A therapist whom the session does not count on, so that a simulation can run in batches.

    The keys work, and the first scene of every phase is seen. But a fault ends the session, and
    dropped trials go unnoticed.
    """
    return Therapist(*steps, present=False)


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


def stored_entries(stored, *kinds):
    """The log's entries of these kinds, or all of them, with the keys that the file has."""
    return [
        {"kind": entry.kind, "sample": entry.sample, **entry.details}
        for entry in stored.log
        if entry.kind in kinds or not kinds
    ]
