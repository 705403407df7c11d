"""How often is a person with no control released, at any of a visit's looks?"""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import protocols
import visit
from joblib import Parallel, delayed

from hilbci.core.events import REST, WATCH
from hilbci.decoding.fit.release_test import ReleaseTest
from hilbci.decoding.fit.training import tested_periods, train
from hilbci.decoding.method import Method
from hilbci.decoding.model.file import load_model
from hilbci.session.interfaces import Unattended
from hilbci.session.request import simulated_request
from hilbci.session.run import run_session

DEALS_PER_PERSON = 200
SHUFFLES_PER_PERSON = 3
PERIODS_PER_LOOK = 15
SMALL_CAP = {"device.channels": "F3,Fz,F4,C3,Cz,C4,P3,Pz,P4", "device.sfreq": 125}


def simulated_is_released(seed, settings):
    """A whole default visit. Its last model has the result of all the looks."""
    overrides = {"device.skill": 0, **SMALL_CAP, **settings}
    with tempfile.TemporaryDirectory() as out:
        folder, _ = run_session(simulated_request(Path(out), overrides, seed=seed), Unattended())
        return load_model(folder).proof.shown


def real_rest_releases(parts):
    """The person's rests, in their order, are dealt at random to attempts and just watching."""
    periods = []
    for part in parts:
        trained = train([part], Method(length=0.8), (REST, "imagery"), validate=False)
        own = tested_periods(trained.examples, trained.model.recipe, trained.model.task, None)
        periods += [period for period in own if period.label == REST]
    rng = np.random.default_rng(int(parts[0].recording.digest, 16))
    releases = []
    for _ in range(DEALS_PER_PERSON):
        labels = np.hstack([rng.permutation(["left", "left", WATCH]) for _ in periods[::3]])
        dealt = [
            replace(period, label=labels[index], trial=index, start=index, picture="left")
            for index, period in enumerate(periods)
        ]
        test = ReleaseTest()
        ends = range(PERIODS_PER_LOOK, len(dealt) + PERIODS_PER_LOOK, PERIODS_PER_LOOK)
        releases.append(any(test.look(dealt[:end]).shown for end in ends))
    return releases


def shuffled_session(folder, seed):
    """`recorded_person`, with the names of the recording's events shuffled."""
    rng = np.random.default_rng([seed, int(folder.name[1:])])
    with tempfile.TemporaryDirectory() as out:
        files = []
        for run in visit.RUNS:
            eeg, events, sfreq = visit.nine_channels(folder / f"{folder.name}R{run}.edf")
            names, times = zip(*events, strict=True)
            shuffled = list(zip(rng.permutation(names), times, strict=True))
            files.append(visit.write_joined(Path(out) / f"{run}_raw.fif", [(eeg, shuffled, sfreq)]))
        settings = [f"device.files={','.join(map(str, files))}", "calibration.trials=30"]
        settings += ["calibration.least_trials=20", "feedback.trials=14", "watch.feedback=0"]
        events = ("--events", "T0=rest,T1=left,T2=right")
        outcome = visit.session(out, "recorded_person", settings, *events)
        return load_model(Path(outcome["session"])).proof.shown, outcome["accuracy"]


def print_row(name, releases):
    print(f"| {name} | {sum(releases)} of {len(releases)} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--people", type=int, default=60, help="how many are simulated")
    seeds = range(parser.parse_args().people)
    run = Parallel(-1)
    print("| Who | Released |\n|---|---|")
    parts = protocols.physionet({"T0": REST, "T1": "imagery", "T2": "imagery"}).parts
    rests = run(delayed(real_rest_releases)(parts[i : i + 3]) for i in range(0, len(parts), 3))
    print_row("Real rest", np.hstack(rests))
    folders = sorted(protocols.DATA.glob("physionet/S*"))
    jobs = [(folder, seed) for folder in folders for seed in range(SHUFFLES_PER_PERSON)]
    releases, accuracies = zip(*run(delayed(shuffled_session)(*job) for job in jobs), strict=True)
    print_row(f"Shuffled events, accuracy {np.mean(accuracies):.2f}", releases)
    watcher = {"device.visual": 1}
    print_row("Simulated", run(delayed(simulated_is_released)(seed, watcher) for seed in seeds))
    unwatched = {**watcher, "watch.calibration": 0, "feedback.trials": 0}
    releases = run(delayed(simulated_is_released)(seed, unwatched) for seed in seeds[:10])
    print_row("Simulated, with no just-watch trials", releases)
