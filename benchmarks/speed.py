"""Decoding steps beside the usual Python stack, training, a visit, a course, and --help."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from itertools import pairwise
from pathlib import Path

import mne
import numpy as np
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from scipy import signal
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from threadpoolctl import threadpool_limits

import hilbci
from hilbci.core.events import Epoch
from hilbci.decoding.decoder import Decoder
from hilbci.decoding.fit.examples import Labelled
from hilbci.decoding.fit.refitting import Refitter
from hilbci.decoding.fit.release_test import ReleaseTest
from hilbci.decoding.fit.training import train
from hilbci.decoding.method import Method
from hilbci.decoding.recipes.csp import RHYTHM_BANK
from hilbci.recording.recording import Recording

CLASSES = ("rest", "left", "right")
ROUNDS = 7
VISIT = ("paradigm", "rehab_hand", "--device", "simulated", "--headless", "--speed", "max")
COURSE_VISITS = 250


def noise(channels, sfreq, trials, seed=0):
    """Trials of 8.5 s, laid out as in rehab_hand. Speed does not depend on what they hold."""
    rng = np.random.default_rng(seed)
    eeg = rng.normal(0, 10, (round(8.5 * sfreq) * trials, channels)).astype("f4")
    spans = (
        np.rint(sfreq * (8.5 * np.arange(trials)[:, None] + [0.5, 3, 3.5, 7])).astype(int).tolist()
    )
    epochs = [
        [Epoch("rest", a, b), Epoch(CLASSES[1 + i % 2], c, d)]
        for i, (a, b, c, d) in enumerate(spans)
    ]
    return Labelled(Recording("noise", sfreq, tuple(map(str, range(channels))), eeg), epochs)


class Peer:
    """Stateful sosfilt into a 2 s window, then one fitted transformer for each band."""

    def __init__(self, part, bands, make_transformer, classifier):
        eeg, sfreq = part.recording.eeg, part.recording.sfreq
        self.filters = [
            signal.butter(4, band, "bandpass", fs=sfreq, output="sos") for band in bands
        ]
        self.states = [np.zeros((len(sos), eeg.shape[1], 2)) for sos in self.filters]
        self.windows = np.random.default_rng(0).normal(size=(len(bands), eeg.shape[1], 2 * sfreq))
        trials = eeg[: 40 * sfreq].reshape(20, 2 * sfreq, -1).swapaxes(1, 2).astype(float)
        labels = [0, 1] * 10
        self.transformers = [make_transformer().fit(trials, labels) for _ in bands]
        self.classifier = classifier.fit(
            np.hstack([t.transform(trials) for t in self.transformers]), labels
        )

    def push(self, block):
        features = []
        for i, sos in enumerate(self.filters):
            filtered, self.states[i] = signal.sosfilt(sos, block.T, zi=self.states[i])
            self.windows[i] = np.hstack([self.windows[i, :, len(block) :], filtered])
            features.append(self.transformers[i].transform(self.windows[i][None]))
        return self.classifier.predict_proba(np.hstack(features))


def fbcsp_peer(part):
    return Peer(
        part, RHYTHM_BANK, lambda: mne.decoding.CSP(4, log=True), LinearDiscriminantAnalysis()
    )


def tangent_peer(part):
    return Peer(
        part,
        [(8, 13), (13, 30)],
        lambda: make_pipeline(Covariances("oas"), TangentSpace()),
        LogisticRegression(),
    )


def step_row(decoder, channels, sfreq, make_peer, target):
    part = noise(channels, sfreq, 20)
    model = train([part], Method(decoder, 2.0), CLASSES).model
    blocks = part.recording.eeg.reshape(-1, model.hop, channels)
    runners, times = (Decoder(model, range(channels)), make_peer(part)), ([], [])
    # In turns, so that a slow moment of the machine falls on both. The first round warms up.
    for start, stop in pairwise(range(0, 480 * (ROUNDS + 1) + 1, 480)):
        for runner, own in zip(runners, times, strict=True):
            began = time.perf_counter()
            for block in blocks[start:stop]:
                runner.push(block)
            own.append(1000 * (time.perf_counter() - began) / (stop - start))
    ours, theirs = (np.median(own[1:]) for own in times)
    return (
        f"| One `{decoder}` step, {channels} channels at {sfreq} Hz | {ours:.3f} ms | {theirs:.2f} "
        f"ms | {theirs / ours:.1f} times | {target} times |"
    )


def seconds_of(work, rounds):
    times = []
    for _ in range(rounds):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return float(np.median(times))


def command(python, *arguments):
    """The seconds that one hilbci command takes, from the start of its process."""
    line = [python, "-m", "hilbci", *map(str, arguments)]
    with tempfile.TemporaryDirectory() as elsewhere:  # so that no checkout is on the path
        return seconds_of(
            lambda: subprocess.run(line, check=True, capture_output=True, cwd=elsewhere), 1
        )


def training_rows():
    method = Method(length=1.5)
    whole = noise(16, 250, 160)
    seconds = seconds_of(lambda: train([whole], method, CLASSES), 3)
    yield f"| Training on 160 new trials of 16 channels | {seconds:.1f} s | | | under 2 s |"

    earlier = train([noise(16, 250, 140)], method, CLASSES)
    last_run = noise(16, 250, 20, seed=1)

    def at_a_break():
        refitter = Refitter(earlier.model, earlier.examples, method, ReleaseTest(only_look=True))
        assert refitter.learn(last_run, may_refit=True).after is not None

    seconds = seconds_of(at_a_break, 3)
    yield f"| Training at a break, when 20 of the 160 are new | {seconds:.1f} s | | | under 2 s |"


def visit_seconds(python, out, *flags):
    return command(python, *VISIT, "--seed", 5, "--out", out, *flags)


def course_seconds(python, out):
    """The first and the second report of a course whose visits are all links to one short visit."""
    trials = ("--set", "calibration.trials=20", "--set", "feedback.trials=20")
    command(python, *VISIT, *trials, "--seed", 5, "--no-report", "--out", out)
    (first,) = Path(out).glob("*/*/session.json")
    description = json.loads(first.read_text("utf-8"))
    for number in range(1, COURSE_VISITS):
        folder = first.parent.with_name(f"visit-{number}")
        folder.mkdir()
        for file in first.parent.iterdir():
            if file != first:
                os.link(file, folder / file.name)
        (folder / first.name).write_text(json.dumps(description | {"visit": folder.name}), "utf-8")
    return [command(python, "report", first.parents[1]) for _ in range(2)]


def command_row(name, seconds, note=""):
    """`seconds` are this installation's, and then any other's."""
    ours, *other = seconds
    beside = f"{other[0]:.2f} s | {other[0] / ours:.1f} times" if other else "|"
    return f"| {name} | {ours:.2f} s | {beside} | {note} |"


def command_rows(pythons):
    for name, flags in (("with its report", ()), ("with `--no-report`", ("--no-report",))):
        with tempfile.TemporaryDirectory() as out:
            rounds = [[visit_seconds(python, out, *flags) for python in pythons] for _ in range(3)]
            recording = hilbci.read_recording(next(Path(out).glob("*/*")))
        seconds = np.median(rounds, axis=0)
        speed = len(recording.eeg) / recording.sfreq / seconds[0]
        yield command_row(f"A simulated visit, {name}", seconds, f"{speed:.0f} times real time")
    with tempfile.TemporaryDirectory() as out:
        courses = [course_seconds(python, Path(out, str(n))) for n, python in enumerate(pythons)]
    for name, seconds in zip(("the first", "any later"), zip(*courses, strict=True), strict=True):
        yield command_row(f"A progress report of {COURSE_VISITS} visits, {name} time", seconds)
    rounds = [[command(python, "--help") for python in pythons] for _ in range(9)]
    yield command_row("`hilbci --help`", np.median(rounds, axis=0))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--beside", metavar="PYTHON", help="another installation, to take turns with"
    )
    beside = parser.parse_args().beside
    mne.set_log_level("error")
    print("| | hilbci | The peer, or the other installation | Ratio | |\n" + "|---" * 5 + "|")
    with threadpool_limits(1):
        for case in (
            ("fbcsp", 16, 250, fbcsp_peer, 40),
            ("fbcsp", 64, 1000, fbcsp_peer, 30),
            ("auto", 16, 250, tangent_peer, 12),
        ):
            print(step_row(*case), flush=True)
        print(*training_rows(), sep="\n", flush=True)
    for row in command_rows([sys.executable, *filter(None, [beside])]):
        print(row, flush=True)
