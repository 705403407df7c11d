"""How often does a person with no control get a moving robot? Calibrates many simulated people."""

import argparse
import tempfile
from pathlib import Path

from hilbci.decoding.model_file import load_model
from hilbci.session.interfaces import Unattended
from hilbci.session.request import simulated_request
from hilbci.session.run import run_session


def is_released(trials, seed):
    overrides = {"device.skill": 0, "calibration.trials": trials, "feedback.trials": 0}
    with tempfile.TemporaryDirectory() as out:
        request = simulated_request(Path(out), overrides, seed=seed)
        model = load_model(run_session(request, Unattended())[0])
    return model.has_control("left") or model.has_control("right")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--people", type=int, default=100)
    people = parser.parse_args().people
    for trials in (20, 60):
        released = [seed for seed in range(people) if is_released(trials, seed)]
        print(
            f"{trials} calibration trials: {len(released)} of {people} released {released}",
            flush=True,
        )
