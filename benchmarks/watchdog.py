"""How long after the session hangs does the stop reach the arm? Uses the Dobot emulator."""

import tempfile
import threading
import time
from contextlib import closing
from pathlib import Path

from hilbci.emulators.dobot import DobotEmulator, DobotEmulatorSettings
from hilbci.emulators.ports import SocketPort, serve
from hilbci.session.interfaces import Unattended
from hilbci.session.request import Request, simulated_request
from hilbci.session.run import run_session

REPEATS = 5
PERSON = {
    "device.skill": 1,
    "signal.check_duration": 1,
    "feedback.intro_duration": 0,
    "side": "left",
}


class Hang(Unattended):
    def __init__(self, arm):
        self._arm, self.seconds = arm, None

    def update(self, status):
        if self._arm.target and self.seconds is None:
            began = time.perf_counter()
            while (
                self._arm.target
            ):  # spinning is the worst case, as it competes for the interpreter
                pass
            self.seconds = time.perf_counter() - began


def milliseconds_to_stop(out, model):
    arm, done = DobotEmulator(DobotEmulatorSettings()), threading.Event()
    with closing(SocketPort()) as port:
        server = threading.Thread(target=serve, args=(arm, port, done.is_set))
        server.start()
        overrides = {**PERSON, "dobot.port": port.url, "dobot.speed": 5}
        request = Request(
            paradigm="rehab_hand",
            device="simulated",
            seed=1,
            out=out,
            model=model,
            actuators=["dobot"],
            headless=True,
            overrides=overrides,
            arm=True,
        )
        run_session(request, hang := Hang(arm))
        done.set()
        server.join()
    return 1000 * hang.seconds


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        short = {**PERSON, "calibration.trials": 20, "feedback.trials": 0}
        calibration = simulated_request(Path(folder), short)
        model = run_session(calibration, Unattended())[0]
        times = [milliseconds_to_stop(Path(folder), model) for _ in range(REPEATS)]
    print(f"The arm stopped {min(times):.0f} to {max(times):.0f} ms after the loop hung.")
