"""Left against right from one day to the next, on the YES/NO study's data. `motor.py` prints it."""

import logging
import math
import tempfile
from collections import Counter
from dataclasses import replace
from itertools import pairwise, product
from pathlib import Path

import numpy as np
import peers
import protocols
from joblib import Parallel, delayed

import hilbci
from hilbci.analysis.evaluate.dataset import Selection, load_dataset
from hilbci.analysis.evaluate.folds import Job, predictions, run_job
from hilbci.analysis.evaluate.metrics import measure
from hilbci.analysis.evaluate.splits import Fold
from hilbci.analysis.evaluate.statistics import compare
from hilbci.decoding.fit.training import train
from hilbci.decoding.method import Method

HANDS = ("left", "right")
DECODERS = (
    "auto",
    "sensorimotor",
    "csp",
    "fbcsp",
    "adaptive-csp",
    "sequential-em",
    "pmean",
    "pmean-svm",
    "stacked",
    "stacked-svm",
)
PEERS = {
    "MNE CSP+LDA": peers.mne_csp,
    "pyRiemann tangent space": peers.tangent_space,
    "pyRiemann FgMDM": peers.fgmdm,
}
TESTED = 60
TODAY = (0, 10, 60)


def days_of(folder):
    selection = Selection({"left": "left", "right": "right"}, window=(0.5, 4.0))
    return load_dataset(sorted(folder.glob("day*.edf")), selection).parts


def later_days(folder):
    """Each decoder's predictions for days 4 and 5, and each peer's hits."""
    days = days_of(folder)
    job = Job(Fold(days[:3], days[3:]), Method(), HANDS)
    ours = {name: run_job(replace(job, method=Method(name))).answers for name in DECODERS}
    return ours, {name: peer(job) for name, peer in PEERS.items()}


def worth_of_earlier_days(folder):
    """The accuracy on the end of days 2 to 5, by what came before and by that day's trials."""
    days = days_of(folder)
    accuracies = {}
    earlier = train(days[:1], Method(), HANDS, validate=False).model
    for day in days[1:]:
        tested = replace(day, trials=day.trials[-TESTED:])
        carried = Method(prior=earlier, prior_is_own=True)
        untrained = train([tested], Method("sensorimotor"), HANDS, validate=False).model
        models = {
            ("With the earlier days", 0): earlier,
            ("From the built-in decoder", 0): untrained,
        }
        methods = {
            "With the earlier days": carried,
            "From the built-in decoder": Method("sensorimotor-tuned"),
            "That day alone": Method(),
        }
        for count, (name, method) in product(TODAY[1:], methods.items()):
            models[name, count] = train(calibration(day, count), method, HANDS, False).model
        for key, model in models.items():
            answers = predictions(model, tested, HANDS)
            accuracies.setdefault(key, []).append(measure(answers, HANDS).accuracy)
        earlier = train([day], carried, HANDS, validate=False).model
    return {key: np.mean(own) for key, own in accuracies.items()}


def guard_on_the_next_day(folder):
    """For days 2 to 5 with the day before's model: each one's trials, and those that are held."""
    logging.getLogger("hilbci").setLevel(logging.ERROR)
    hands = {"left": "left", "right": "right"}
    counts = Counter()
    with tempfile.TemporaryDirectory() as out:
        for before, today in pairwise(sorted(folder.glob("day*.edf"))):
            model = Path(out) / "model.json"
            hilbci.train(before, events=hands, window=(0.5, 4), length=2).save(model)
            options = {"out": out, "events": hands, "headless": True, "speed": math.inf}
            settings = {"feedback.trials": 120, "safety.override_chance": True}
            # Without a robot, nothing would be held.
            settings |= {"actuators": "rehab_sim", "cues.left.intent": "left_hand"}
            settings |= {"cues.right.intent": "right_hand"}
            result = hilbci.run_session(
                "smiley_feedback", today, model=model, settings=settings, **options
            )
            held = result.details["why_still"]
            counts["Trials"] += result.details["feedback_trials"]
            counts["Held for an electrode"] += held.get("signal_changed", 0)
            counts["Held for muscles or eyes"] += held.get("muscle", 0) + held.get("gaze", 0)
            counts["Days blamed on muscles or eyes"] += result.details["control"] == "not_brain"
    return counts


def calibration(day, count):
    """The trials just before the tested ones, and more of them until each hand has three."""
    trials = day.trials[-TESTED - count : -TESTED]
    labels = [trial[-1].label for trial in trials]
    if min(map(labels.count, HANDS)) < 3:
        return calibration(day, count + 1)
    return [replace(day, trials=trials)]


def tables():
    """Yield each table's title, and its cells by column and row."""
    folders = sorted(protocols.DATA.glob("days/B*"))
    run = Parallel(-1)
    results = run(delayed(later_days)(folder) for folder in folders)
    pooled = {name: [each for ours, _ in results for each in ours[name]] for name in DECODERS}
    hits = {
        f"`{name}`": [[each.guess == each.truth for each in ours[name]] for ours, _ in results]
        for name in DECODERS
    }
    hits |= {name: [theirs[name] for _, theirs in results] for name in PEERS}
    columns = {
        folder.name: {name: f"{np.mean(own[index]):.2f}" for name, own in hits.items()}
        for index, folder in enumerate(folders)
    }
    columns["Accuracy"] = {name: f"{np.mean(own):.3f}" for name, own in hits.items()}
    columns["Kappa"] = {name: f"{2 * np.mean(own) - 1:.2f}" for name, own in hits.items()}
    yield "Days 1 to 3 train, and 4 and 5 test", columns

    pairs = [("stacked", "pmean"), ("stacked", "fbcsp"), ("auto", "pmean"), ("auto", "stacked")]
    tests = {f"`{a}` less `{b}`": compare({a: pooled[a], b: pooled[b]})[0] for a, b in pairs}
    points = {name: f"{100 * each.difference:+.1f}" for name, each in tests.items()}
    yield "Paired over people", {"Points": points, "p": {n: f"{t.p:.2f}" for n, t in tests.items()}}

    people = run(delayed(worth_of_earlier_days)(folder) for folder in folders)
    rows = dict.fromkeys(name for name, _ in people[0])
    columns = {
        f"After {count} trials": {row: cell(people, row, count) for row in rows} for count in TODAY
    }
    yield f"The last {TESTED} trials of days 2 to 5", columns

    people = run(delayed(guard_on_the_next_day)(folder) for folder in folders)
    pairs = zip(folders, people, strict=True)
    columns = {folder.name: {row: str(n) for row, n in own.items()} for folder, own in pairs}
    yield "The guard, with the day before's model", columns


def cell(people, row, count):
    """The mean, and then each person's."""
    if (row, count) not in people[0]:
        return ""
    each = [person[row, count] for person in people]
    return f"{np.mean(each):.3f} ({' '.join(f'{100 * own:.0f}' for own in each)})"
