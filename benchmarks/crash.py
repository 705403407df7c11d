"""kill -9 at 100 random moments of a session in real time. Does each recording open, and whole?"""

import multiprocessing
import random
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyxdf

from hilbci.analysis.replay import replay
from hilbci.recording.recovery import recover
from hilbci.recording.stored import read_session
from hilbci.session.interfaces import Unattended
from hilbci.session.request import simulated_request
from hilbci.session.run import run_session

KILLS, AT_ONCE, LATEST_SECONDS = 100, 8, 8.0
BRIEF = {
    "device.skill": 1,
    "signal.check_duration": 1,
    "feedback.intro_duration": 0,
    "feedback.trials": 2,
}
PROCESSES = multiprocessing.get_context("forkserver")
PROCESSES.set_forkserver_preload(["hilbci.session.run"])


class Counting(Unattended):
    """Shows another process how many samples have come."""

    def __init__(self, count):
        self._count = count

    def began(self, folder, info):
        self._count.value = 0

    def see_signal(self, chunk):
        self._count.value += len(chunk.eeg)

    def see_decision(self, decision):
        pass


def killed(request, number):
    count, request = PROCESSES.RawValue("i", -1), replace(request, subject=f"K{number}", speed=1.0)
    process = PROCESSES.Process(target=run_session, args=(request, Counting(count)))
    process.start()
    while count.value < 1:
        time.sleep(0.002)
    time.sleep(random.Random(number).uniform(0, LATEST_SECONDS))
    process.kill()
    process.join()
    return next((request.out / request.subject).iterdir()), count.value


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as out:
        request = simulated_request(Path(out), {**BRIEF, "calibration.trials": 20})
        request = replace(request, model=run_session(request, Unattended())[0], overrides=BRIEF)
        truth = read_session(run_session(request, Unattended())[0]).file.load()
        with ThreadPoolExecutor(AT_ONCE) as pool:
            crashes = list(pool.map(lambda number: killed(request, number), range(KILLS)))
        lost = []
        for folder, received in crashes:
            eeg = read_session(folder).file.load().eeg
            assert np.array_equal(eeg, truth.eeg[: len(eeg)])
            assert replay(folder, None).mismatches == 0
            assert np.array_equal(
                pyxdf.load_xdf(recover(folder, None)[0])[0][0]["time_series"], eeg
            )
            lost.append((received - len(eeg)) / truth.sfreq)
    print(
        f"All {len(lost)} open, hold right values and replay. They lack {np.median(lost):.2f} s at "
        f"the median and {max(lost):.2f} s at most."
    )
