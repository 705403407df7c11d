"""Is a flash marked when it really comes? Another process watches the pixels of Xvfb's screen."""

import mmap
import multiprocessing
import os
import struct
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

from hilbci.session.interfaces import Unattended
from hilbci.session.request import Request
from hilbci.session.run import run_session
from hilbci.session.stimulation import Stimulation

SETTINGS = {
    "display.photodiode": True,
    "display.fullscreen": True,
    "display.sound": False,
    "calibration.trials": 3,
    "calibration.intro_duration": 0,
    "feedback.trials": 0,
}


def watch(screen, seen, done):
    """Note each time that the photodiode's patch turns white."""
    with screen.open("rb") as file, mmap.mmap(file.fileno(), 0, prot=mmap.PROT_READ) as pixels:
        header = struct.unpack_from(">25I", pixels)  # of an XWD file
        green = header[0] + 12 * header[19] + 20 * header[12] + 20 * 4 + 1
        was_lit = False
        while not done.is_set():
            is_lit = pixels[green] > 250
            if is_lit and not was_lit:
                seen.put(time.perf_counter())
            was_lit = is_lit
            time.sleep(0.0003)


def marked_onsets(out):
    marked = []
    has_come = Stimulation.has_come

    def noting(self, stimulus):
        marked.append(time.perf_counter())
        has_come(self, stimulus)

    Stimulation.has_come = noting
    options = {"seed": 1, "out": out, "overrides": SETTINGS, "accept_flicker": True}
    run_session(Request(paradigm="speller", device="simulated", **options), Unattended())
    return np.array(marked)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1280x720x24", "-fbdir", folder]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as xvfb:
            os.environ["DISPLAY"] = f":{xvfb.stdout.readline().strip()}"
            seen, done = multiprocessing.Queue(), multiprocessing.Event()
            screen = Path(folder) / "Xvfb_screen0"
            watcher = multiprocessing.Process(target=watch, args=(screen, seen, done))
            watcher.start()
            try:
                marked = marked_onsets(Path(folder))
            finally:
                done.set()
                watcher.join()
                xvfb.terminate()
    came = np.array([seen.get() for _ in range(seen.qsize())])
    errors = 1000 * (marked - came[np.abs(came - marked[:, None]).argmin(axis=1)])
    gaps = 1000 * np.diff(came)
    print(f"{len(marked)} flashes were marked, and {len(came)} were seen.")
    for name, values in (("Mark less onset", errors), ("Onset to onset", gaps[gaps < 1000])):
        least, low, middle, high, most = np.percentile(values, (0, 5, 50, 95, 100))
        spans = f"90 % in {low:.1f} to {high:.1f}, all in {least:.1f} to {most:.1f}"
        print(f"{name}: {middle:.1f} ms; {spans}")
