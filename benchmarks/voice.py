"""How quickly and how surely does a person answer, spell and call? On real EEG."""

import argparse
import logging
import math
import tempfile
from collections import Counter
from pathlib import Path
from unittest.mock import patch

import calls
import numpy as np
import peers
import protocols
from answers import files_of
from joblib import Parallel, delayed
from motor import print_columns

import hilbci
from hilbci.analysis.evaluate.dataset import Selection, load_dataset
from hilbci.analysis.evaluate.folds import Job, run_job
from hilbci.analysis.evaluate.metrics import auc
from hilbci.analysis.evaluate.splits import Fold
from hilbci.decoding.method import Method
from hilbci.recording import entries
from hilbci.recording.stored import read_session

EVOKED = protocols.DATA / "evoked"
LETTERS = list("ABCDEFGHIJKLMNOPQRSTUVWXYZ12345678")  # 36 with the space and delete
IMAGERY = {"T0": "rest", "T1": "select", "T2": "select"}
run = Parallel(-1)


def visit(paradigm, files, events, settings, seed, out=None, **options):
    """The counts of a recorded person's session."""
    logging.getLogger("hilbci").setLevel(logging.ERROR)
    settings = {"device.files": ",".join(map(str, files)), **settings}
    with tempfile.TemporaryDirectory() as own:
        options |= {"out": out or own, "seed": seed, "headless": True, "speed": math.inf}
        result = hilbci.run_session(
            paradigm, "recorded_person", events=events, settings=settings, **options
        )
        stored = read_session(result.folder)
    answers = stored.entries(entries.Answer)
    given = [each for each in answers if each.answer != "undecided"]
    trials = [each for each in stored.entries(entries.ScoredTrial) if each.stage == "feedback"]
    counts = Counter(visits=1, questions=len(answers), answered=len(given))
    counts["wrong"] = result.details["wrong_answers"] or 0
    counts["seconds"] = sum(each.seconds for each in answers)
    counts["with pauses"] = (
        sum(each.sample - each.start_sample for each in trials) / stored.file.sfreq
    )
    counts["first"] = given[0].sample / stored.file.sfreq if given else 0
    counts["calibrated"] = len(stored.entries(entries.TrainingBegun)) > 0
    signals = stored.entries(entries.CallSignalled)
    counts["calls"] = sum(each.confirmed for each in signals)
    listening = stored.entries(entries.ModelStarted, entries.KnownAnswer)
    if counts["calls"]:
        called = next(each.sample for each in signals if each.confirmed)
        since = max(each.sample for each in listening if each.sample < called)
        counts["call"] = (called - since) / stored.file.sfreq
    return counts


def total(jobs):
    return sum(run(delayed(visit)(*job) for job in jobs), Counter())


def cells(counts, resting):
    return {
        "Answered": f"{counts['answered']} of {counts['questions']}",
        "Wrong": str(counts["wrong"]),
        "Seconds for a question": f"{counts['seconds'] / counts['questions']:.1f}",
        "Seconds with the pauses": f"{counts['with pauses'] / counts['questions']:.1f}",
        "Answered, attending to nothing": f"{resting['answered']} of {resting['questions']}",
    }


def areas(files):
    """Each half of one day's runs tests a decoder of the other half."""
    parts = load_dataset(files, Selection(may_be_stimuli=True)).parts
    halves = parts[: len(parts) // 2], parts[len(parts) // 2 :]
    jobs = [Job(Fold(*pair), Method(), ("other", "target")) for pair in (halves, halves[::-1])]
    return [
        (auc(run_job(job).answers, job.classes), peers.shrinkage_lda(job), peers.xdawn(job))
        for job in jobs
    ]


def print_flashes():
    columns = {}
    for folder in sorted(EVOKED.iterdir(), key=lambda path: path.name != "speller"):
        days = [sorted(folder.glob(f"day{day}*")) for day in "123"]
        days = list(filter(None, days)) or [sorted(folder.glob("*.edf"))]
        means = np.vstack(run(map(delayed(areas), days))).mean(axis=0)
        names = ("`evoked`", "Shrinkage LDA", "pyRiemann xDAWN")
        columns[folder.name] = {
            name: f"{mean:.3f}" for name, mean in zip(names, means, strict=True)
        }
    print_columns("Single responses, AUC", columns)


def print_choices():
    runs = sorted(EVOKED.glob("speller/*.edf"))
    muse = [sorted(EVOKED.glob(f"muse1/day{day}*")) for day in "123"]
    copy = {"speller.copy": "WATER PLEASE", "speller.letters": LETTERS, "speller.phrases": []}
    slowly = copy | {
        "calibration.trials": 20,
        "phases.flash.duration": 120,
        "speller.copy": "WATER",
    }
    ssvep = [sorted(folder.glob("*_raw.fif")) for folder in sorted(protocols.DATA.glob("ssvep/s*"))]
    both_ways = [runs, runs[::-1]]
    tasks = {
        "`speller`": ("speller", both_ways * 3, {}, copy),
        "`speller` on Muse": ("speller", muse, {}, slowly),
        "`yes_no_flash`": ("yes_no_flash", both_ways, {}, {}),
        "`yes_no_flicker`": ("yes_no_flicker", ssvep, {"1": "rest", "2": "yes", "4": "no"}, {}),
    }
    # Nothing but the evidence is left to keep an answer from a person who attends to nothing.
    idle = {"device.skill": 0, "answer.known_rate": 0, "safety.override_signal": True}
    columns = {}
    for title, (paradigm, people, events, settings) in tasks.items():
        counts = [
            total((paradigm, files, events, own, seed) for seed, files in enumerate(people))
            for own in (settings, settings | idle)
        ]
        columns[title] = cells(*counts)
    print_columns("", columns)


def returning(folder):
    """A first visit on two of the person's runs, and a return on the third."""
    settings = {"feedback.trials": 2}
    seed = int(folder.name[1:])
    with tempfile.TemporaryDirectory() as out:
        *earlier, later = files_of(folder, "recorded", Path(out))
        first = visit("yes_no_scan", earlier, IMAGERY, settings, seed, out, subject="P")
        if not first["answered"]:
            return first, None
        # The decoder has seen nothing of this run, so the questions may use all of it.
        with patch("hilbci.devices.simulation.stretches._ONE_IN", 1):
            return first, visit(
                "yes_no_scan", [later], IMAGERY, settings, seed + 1, out, subject="P"
            )


def print_returning():
    people = run(map(delayed(returning), protocols.people()))
    first = [counts for counts, _ in people]
    later = [counts for _, counts in people if counts]
    columns = {}
    for title, visits in (("A first visit", first), ("A return", later)):
        minutes = sorted(counts["first"] / 60 for counts in visits if counts["first"])
        columns[title] = {
            "Visits with an answer": f"{len(minutes)} of {len(visits)}",
            "Visits that calibrated": str(sum(counts["calibrated"] for counts in visits)),
            "Minutes until the first real answer": ", ".join(f"{each:.1f}" for each in minutes),
            "Wrong": str(sum(counts["wrong"] for counts in visits)),
        }
    print_columns("`yes_no_scan`", columns)


def true_call(folder):
    settings = {"call.enabled": True, "call.duration": 600, "feedback.trials": 1}
    with tempfile.TemporaryDirectory() as out:
        files = files_of(folder, "recorded", Path(out))
        return visit("yes_no_scan", files, IMAGERY, settings, int(folder.name[1:]))


def print_calls():
    resting = sum(run(map(delayed(calls.of_physionet), protocols.people())), Counter())
    tries = run(map(delayed(true_call), protocols.people()))
    seconds = [counts["call"] for counts in tries if counts["calls"]]
    column = {
        "Hours of real rest": f"{resting['hours']:.1f}",
        "False signals an hour": f"{resting['signals'] / resting['hours']:.1f}",
        "False calls an hour": f"{resting['calls'] / resting['hours']:.2f}",
        "People whose call came through in 10 minutes": f"{len(seconds)} of {len(tries)}",
        "Seconds that it took, at the median": f"{np.median(seconds):.0f}",
    }
    print_columns("Calls", {"": column})


if __name__ == "__main__":
    tables = {
        "flashes": print_flashes,
        "choices": print_choices,
        "returning": print_returning,
        "calls": print_calls,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--table", choices=tables, action="append", help="only these; repeatable")
    for name in parser.parse_args().table or tables:
        tables[name]()
