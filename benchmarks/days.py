"""Left against right from one day to the next, on the YES/NO study's data. `motor.py` prints it."""

from dataclasses import replace

import numpy as np
import peers
import protocols
from joblib import Parallel, delayed

from hilbci.analysis.evaluate.dataset import Selection, load_dataset
from hilbci.analysis.evaluate.folds import Job, run_job
from hilbci.analysis.evaluate.metrics import measure
from hilbci.analysis.evaluate.splits import Fold
from hilbci.analysis.evaluate.statistics import compare
from hilbci.decoding.fit.training import train
from hilbci.decoding.method import Method

HANDS = ("left", "right")
DECODERS = (
    "auto",
    "riemann",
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
    hits = {}
    earlier = train(days[:1], Method(), HANDS, validate=False).model
    for number, day in enumerate(days[1:], start=1):
        tested = [replace(day, trials=day.trials[-TESTED:])]
        carried = Method(prior=earlier, prior_is_own=True)
        for count in TODAY:
            today = calibration(day, count)
            jobs = {"The built-in decoder": Job(Fold(today, tested), Method(), HANDS)}
            jobs["With the earlier days"] = Job(Fold(today, tested), carried, HANDS)
            if not count:
                jobs["The built-in decoder"] = Job(Fold([], tested), Method("sensorimotor"), HANDS)
                jobs["With the earlier days"] = Job(Fold(days[:number], tested), Method(), HANDS)
            else:
                jobs["That day alone, `riemann`"] = Job(
                    Fold(today, tested), Method("riemann"), HANDS
                )
            for name, job in jobs.items():
                accuracy = measure(run_job(job).answers, HANDS).accuracy
                hits.setdefault((name, count), []).append(accuracy)
        earlier = train([day], carried, HANDS, validate=False).model
    return {key: np.mean(own) for key, own in hits.items()}


def calibration(day, count):
    """The trials just before the tested ones, and more of them until each hand has three."""
    trials = day.trials[-TESTED - count : -TESTED]
    labels = [trial[-1].label for trial in trials]
    if count and min(map(labels.count, HANDS)) < 3:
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


def cell(people, row, count):
    """The mean, and then each person's."""
    if (row, count) not in people[0]:
        return ""
    each = [person[row, count] for person in people]
    return f"{np.mean(each):.3f} ({' '.join(f'{100 * own:.0f}' for own in each)})"
