"""The accuracy benchmark's tasks on the public recordings, each as a list of evaluation jobs."""

import os
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from hilbci import read_recording
from hilbci.analysis.evaluate.conditions import ELECTRODE_GROUPS
from hilbci.analysis.evaluate.dataset import Selection, load_dataset, narrow
from hilbci.analysis.evaluate.folds import Job
from hilbci.analysis.evaluate.splits import Fold, split
from hilbci.core.events import Epoch
from hilbci.decoding.fit.examples import Labelled
from hilbci.decoding.fit.training import train
from hilbci.decoding.method import Method

DATA = Path(__file__).parent.parent / os.environ.get("HILBCI_TEST_DATA", "../shared/data")
HANDS = {"T1": "left", "T2": "right"}
TARGETS = {"2": "a", "4": "b", "3": "c"}
RATES = {"a": 13.0, "b": 17.0, "c": 21.0}


def people():
    return sorted(DATA.glob("physionet/S*"))


def physionet(events, who="*"):
    runs = ("04", "08", "12")
    files = sorted(file for run in runs for file in DATA.glob(f"physionet/{who}/*R{run}.edf"))
    return load_dataset(files, Selection(events, ELECTRODE_GROUPS["9"]))


def ssvep(events, window=(2, 4)):
    return load_dataset(
        sorted(DATA.glob("ssvep/*/*_raw.fif")), Selection(events, (), window, RATES)
    )


def jobs_of(data, how="file", **method):
    return [Job(fold, Method(**method), data.classes) for fold in split(data.parts, how, 0)]


@cache
def left_right():
    return jobs_of(physionet(HANDS))


@cache
def with_prior():
    data = physionet(HANDS)

    @cache
    def prior_for(person):
        others = [part for part in data.parts if part.person != person]
        return train(others, Method(), data.classes, validate=False).model

    return [
        replace(job, method=Method(prior=prior_for(job.fold.test[0].person)))
        for job in left_right()
    ]


@cache
def no_calibration():
    return jobs_of(physionet(HANDS), "subject")


@cache
def imagery_rest():
    return jobs_of(physionet({"T0": "rest", "T1": "imagery", "T2": "imagery"}))


@cache
def graz():
    data = load_dataset([DATA / "graz/sample.gdf"], Selection())
    (part,) = data.parts
    later = replace(part, trials=part.trials[20:])
    cut = replace(part.recording, eeg=part.recording.eeg[: later.epochs[0].start])
    earlier = replace(part, recording=cut, trials=part.trials[:20])
    return [Job(Fold([earlier], [later]), Method(), data.classes)]


@cache
def ssvep_untrained():
    data = ssvep(TARGETS)
    return [Job(Fold([], [part]), Method(frequencies=RATES), data.classes) for part in data.parts]


@cache
def ssvep_rest():
    return jobs_of(ssvep({"1": "rest", **TARGETS}), frequencies=RATES)


@cache
def eye_state():
    """The first half of the eyes-open and of the eyes-closed run trains; the second halves test."""
    jobs = []
    for first_run in sorted(DATA.glob("physionet/*/*R01.edf")):
        halves = [[], []]
        for label, run in (("open", "R01"), ("closed", "R02")):
            whole = read_recording(first_run.with_name(first_run.name.replace("R01", run)))
            # PhysioNet pads the 60 s of each run with zeros.
            for parts, eeg in zip(halves, np.split(whole.eeg[: 60 * 160], 2), strict=True):
                trial = [Epoch(label, 80, len(eeg))]
                part = Labelled(replace(whole, eeg=eeg), [trial], first_run.parent.name)
                parts.append(narrow(part, ["O1", "O2"]))
        jobs.append(Job(Fold(*halves), Method(), ("closed", "open")))
    return jobs


def shuffled(jobs):
    """The same jobs, with the cues' labels shuffled within each recording."""

    def shuffle(part):
        rng = np.random.default_rng(int(part.recording.digest, 16))
        labels = rng.permutation([trial[-1].label for trial in part.trials]).tolist()
        pairs = zip(part.trials, labels, strict=True)
        return replace(part, trials=[[*t[:-1], replace(t[-1], label=label)] for t, label in pairs])

    return [
        replace(job, fold=Fold([*map(shuffle, job.fold.train)], [*map(shuffle, job.fold.test)]))
        for job in jobs
    ]
