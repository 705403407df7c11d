"""Draws the manual's pictures of simulated sessions. Name some, or none for all of them."""

import sys
import tempfile
from pathlib import Path

import pygame

from hilbci.config.catalog import builtin_files
from hilbci.display.canvas import Canvas
from hilbci.display.painter import paint
from hilbci.engine.paradigm import load_paradigm
from hilbci.session.interfaces import Unattended
from hilbci.session.request import simulated_request
from hilbci.session.run import run_session


class Onlooker(Unattended):
    present = True  # or the session would show only the start of each phase

    def __init__(self):
        self.scenes = []

    def update(self, status):
        self.scenes.append(status.scene)


def scenes_of(paradigm, **overrides):
    settings = {"device.skill": 1, "calibration.trials": 4 if "eye" in paradigm else 30}
    settings |= {"feedback.trials": 0 if paradigm == "screening" else 4, **overrides}
    own = load_paradigm(builtin_files("paradigms")[paradigm])
    if own.selects or own.has_stimuli:
        settings |= {"calibration.trials": 4 if own.has_stimuli else 20}
        settings |= {"feedback.trials": min(own.feedback.trials, 1), **overrides}
    with tempfile.TemporaryDirectory() as out:
        request = simulated_request(Path(out), settings, paradigm)
        run_session(request, onlooker := Onlooker())
    return onlooker.scenes


def liveliest(scenes):
    return max(
        scenes,
        key=lambda s: (
            not s.answer,
            bool(s.offered),
            bool(s.lit) and s.marked is None,
            s.flicker and s.cue is None,
            len(s.trace),
            abs(s.lean or 0),
            bool(s.direction),
            s.score.count if s.score and s.score.arrival is None else 0,
            s.moving and not s.score,
            s.evidence or 0,
            s.eyes_open or False,
        ),
    )


def just_watch():
    return liveliest(scene for scene in scenes_of("rehab_hand") if scene.just_watch)


def held():
    scenes = scenes_of("rehab_hand", **{"device.skill": 0, "calibration.trials": 10})
    feedback = [scene for scene in scenes if scene.caption.startswith("Feedback")]
    return liveliest(scene for scene in feedback if scene.held and scene.evidence < 0.7)


def garden():
    scenes = scenes_of("rehab_hand", **{"display.scene": "garden", "feedback.trials": 8})
    return liveliest(scenes)


def save(name, scene):
    picture = pygame.Surface((1280, 720))
    paint(Canvas(picture, place="right" if name == "garden" else "middle"), scene)
    small = pygame.transform.smoothscale(picture, (800, 450))
    pygame.image.save(small, Path(__file__).parent / "images" / f"{name}.png")


def speller():
    scenes = scenes_of("speller", **{"speller.copy": "WATER", "feedback.trials": 5})
    return next(scene for scene in scenes if scene.lit and scene.said == "WATE")


def answer():
    return next(scene for scene in scenes_of("yes_no_scan") if scene.answer)


SPECIAL = {
    "just_watch": just_watch,
    "held": held,
    "garden": garden,
    "speller": speller,
    "answer": answer,
}
# The others look like one of these, and have no picture of their own.
ALIKE = ("arm_tasks_scan", "choose_flash", "oddball", "yes_no_flicker")

if __name__ == "__main__":
    # Every moment is offered, however fast the session runs.
    sys.modules["hilbci.session.presenter"]._HEADLESS_SECONDS = 0.002
    pygame.font.init()
    wanted = sys.argv[1:] or sorted({*builtin_files("paradigms"), *SPECIAL} - {*ALIKE})
    for name in wanted:
        if name in SPECIAL:
            save(name, SPECIAL[name]())
        else:
            save(name, liveliest(scenes_of(name)))
