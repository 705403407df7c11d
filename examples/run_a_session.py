"""Run a short session with the simulated person, and print how it came out."""

import math

import hilbci

result = hilbci.run_session(
    "rehab_hand",
    "simulated",
    settings={"calibration.trials": 14, "feedback.trials": 4, "device.skill": 1},
    channels=["C3", "Cz", "C4"],
    headless=True,
    speed=math.inf,
    seed=1,
)
print(f"The session is {result.status}, in {result.folder}")
print(result.verdict)
print(f"The robot moved in {result.details['trials_moved']} of 4 trials.")
