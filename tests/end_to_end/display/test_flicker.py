"""Flicker, from rendered pixels at a refresh that the test sets, and in a real window."""

import subprocess
from pathlib import Path

import numpy as np
import pygame
import pytest

from hilbci.config.preferences import DisplaySettings
from hilbci.core.scene import Scene, Target
from hilbci.display.window import Window
from hilbci.recording.stored import read_session
from support.processes import finish, wait_for_line
from support.sessions import NO_WAITS, sets, stored_entries

RATES = {"left": 29, "right": 13.3, "up": 17, "down": 21}
SCENE = Scene("targets", targets=tuple(Target(*pair) for pair in RATES.items()), flicker=True)
# The four balls and the photodiode's patch, at 640 x 360.
SPOTS = [(97, 187), (543, 187), (320, 76), (320, 299), (5, 5)]


class Monitor:
    """Its flip waits for the next refresh, on a clock of its own. It keeps what each one shows."""

    def __init__(self, monkeypatch, hz, late=()):
        self.hz, self.now, self.shown, self._late, self._flips = hz, 0.0, [], late, 0
        monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
        monkeypatch.setattr("hilbci.display.window.time", self)
        monkeypatch.setattr(pygame.display, "flip", self.flip)
        monkeypatch.setattr(pygame.display, "get_current_refresh_rate", lambda: round(hz))

    def perf_counter(self):
        return self.now

    def flip(self):
        self._flips += 1
        if self._flips in self._late:
            self.shown.append(self.shown[-1])
        self.shown.append([pygame.display.get_surface().get_at(spot).g for spot in SPOTS])
        self.now = len(self.shown) / self.hz + 1e-4


@pytest.fixture
def open_window():
    yield lambda: Window(DisplaySettings(width=640, height=360, photodiode=True, sound=False))
    Window.close(None)


@pytest.mark.parametrize("hz", [59.94, 60, 75, 144])
def test_the_pixels_have_each_target_s_frequency_over_dropped_frames(monkeypatch, open_window, hz):
    monitor, count = Monitor(monkeypatch, hz, late=(200, 310, 311, 500)), round(10 * hz)
    window = open_window()
    window.refresh = window.measure_refresh(RATES)
    first = len(monitor.shown)
    while len(monitor.shown) < first + count:
        window.show(SCENE)
    shown = np.array(monitor.shown[first:]) / 255
    spectra = np.abs(np.fft.rfft(shown - shown.mean(axis=0), 100 * count, axis=0))
    expected = [*RATES.values(), 29]
    assert spectra.argmax(axis=0) * hz / (100 * count) == pytest.approx(expected, abs=0.005)
    # A dropped frame is shown twice, and the one after it late; the rest keep their phase.
    ideal = 0.5 * (1 + np.sin(2 * np.pi * np.outer(np.arange(count) / hz, expected)))
    assert (np.abs(shown - ideal).max(axis=1) > 0.01).sum() <= 8
    assert (window.refresh.dropped, window.refresh.take_trouble()) == (4, None)


def test_nothing_flickers_before_it_is_allowed(monkeypatch, open_window):
    monitor, window = Monitor(monkeypatch, 60), open_window()
    assert [window.show(SCENE) for _ in range(3)] == [True, False, False]
    assert len(set(monitor.shown[-1][:4])) == 1


SSVEP = (
    "paradigm",
    "ssvep",
    "--device",
    "simulated",
    "--json",
    *sets("display.width=640", "display.height=360"),
)
# Xvfb has no refresh: SDL paces its frames by a timer, which a busy machine upsets.
TOLERANT = (
    "import hilbci.display.refresh as r; r._problem = lambda *a: None; r._MAX_DROPPED_SHARE = 1e9"
)


def test_without_true_vsync_nothing_flickers(xvfb, spawn):
    code, result = finish(spawn(*SSVEP, "--accept-flicker"))
    assert (code, result["error"][:10], Path("recordings").exists()) == (2, "No flicker", False)


def press(key):
    subprocess.run(["xdotool", "mousemove", "640", "360", "key", key], check=True)


@pytest.mark.parametrize("key", ["y", "Escape"])
def test_the_warning_must_be_acknowledged(xvfb, spawn, key):
    slow = sets(
        "cues.left.frequency=7",
        "cues.right.frequency=5",
        "cues.up.frequency=4",
        "cues.down.frequency=3",
    )
    process = spawn(*SSVEP, *slow, *sets(*NO_WAITS), "--no-report", prepare=TOLERANT)
    wait_for_line(process, "can cause seizures")
    press("n")
    press("Return")
    press(key)
    if key == "Escape":
        assert "was not acknowledged" in finish(process)[1]["error"]
        return
    wait_for_line(process, "Calibration 2")
    press("Escape")
    stored = read_session(Path(finish(process)[1]["session"]))
    assert stored_entries(stored, "flicker")[0]["acknowledged"] == "key"
    assert np.nanmax(stored.streams["Frames"].rows[:, 1]) > 50
