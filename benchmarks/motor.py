"""Does control come from the motor cortex, and what carries over from one day to the next?"""

import argparse
import logging
import math
import tempfile
from collections import Counter
from pathlib import Path

import days
import numpy as np
import protocols
import split
from joblib import Parallel, delayed

import hilbci
from hilbci.analysis.review import calibration_trials
from hilbci.core.scalp import HAND_AREAS
from hilbci.decoding.fit.examples import Labelled
from hilbci.decoding.fit.preparation import prepare
from hilbci.decoding.fit.release_test import ReleaseTest
from hilbci.decoding.fit.training import tested_periods
from hilbci.decoding.method import Method
from hilbci.decoding.model.file import load_model
from hilbci.decoding.model.source import regions_behind
from hilbci.recording.stored import read_session

SIGNALS = {"front": "Front", "recorded": "As recorded", "back": "Back"}
EVENTS = {"T0": "rest", "T1": "left", "T2": "right"}
HANDS = {"T1": "left", "T2": "right"}
LOOKS = (10, 20, 30)
# The split unmasks muscles and eyes, which the other part had covered.
UNGUARDED = {"safety.allow_muscle": True, "safety.allow_gaze": True}


def session(out, device, events, seed, settings):
    """The counts of one visit, and its first model."""
    logging.getLogger("hilbci").setLevel(logging.ERROR)
    options = {"out": out, "events": events, "seed": seed, "headless": True, "speed": math.inf}
    result = hilbci.run_session("rehab_hand", device, settings=settings, **options)
    assert result.details["score"]["held_out"]
    movement = result.details["movement"]
    delay = movement.pop("seconds_to_move")
    model = load_model(result.folder / "model.json")
    counts = Counter(movement, visits=1, moving=movement["attempts_moved"] > 0)
    if model.proof.shown:
        sources = [regions_behind(added)[:1] for added in model.source.values()]
        counts["released"] = 1
        counts["cues"] = len(sources)
        counts["cues at hand areas"] = sum(
            bool({*first} & {*HAND_AREAS.values()}) for first in sources
        )
    return counts, delay, model, result.folder


def trials_until_release(folder, model):
    """A played recording has one look. This gives its calibration those of a live visit."""
    stored = read_session(folder)
    recording = stored.file.load(model.channels)
    trials = [trial.epochs for trial in calibration_trials(stored)]
    method = Method(model.decoder, length=0.8, left_out=model.focus.left_out)
    prepared = prepare([Labelled(recording, trials)], method, model.classes)
    test = ReleaseTest()
    for count in LOOKS:
        examples = prepared.examples.where(prepared.examples.trials < count)
        if test.look(tested_periods(examples, model.recipe, prepared.task, None)).shown:
            return count
    return math.inf


def measure(folder, signal, settings):
    """For each order of the runs: the played visit, and the one with just-watch trials."""
    runs = split.runs_of(folder)
    if signal != "recorded":
        settings = UNGUARDED | settings
    played = []
    assembled = []
    with tempfile.TemporaryDirectory() as name:
        out = Path(name)
        for order in range(len(runs)):
            whole = split.joined(runs[order:] + runs[:order])
            seed = [1 + order, int(folder.name[1:])]
            file = split.split(whole, signal, seed).save(out / f"{order}_raw.fif")
            thirty = {"calibration.trials": 30}
            counts, delay, model, stored = session(out, file, HANDS, 1, thirty | settings)
            assert model.focus.left_out == (folder.name,) or not model.recipe.is_focused
            played.append((counts, delay, trials_until_release(stored, model)))
            shipped = {"device.files": str(file), "feedback.trials": 10, "watch.feedback": 2}
            shipped |= {"calibration.trials": 30, "calibration.least_trials": 10}
            counts, delay, model, _ = session(
                out, "recorded_person", EVENTS, order, shipped | settings
            )
            trials = model.proof.attempts if model.proof.shown else math.inf
            assembled.append((counts, delay, trials))
    return played, assembled


def untrained(folder, signal):
    """The built-in decoder's AUC for imagery against rest, and for left against right."""
    with tempfile.TemporaryDirectory() as name:
        whole = split.split(split.joined(split.runs_of(folder)), signal, [1, int(folder.name[1:])])
        file = whole.save(Path(name) / "whole_raw.fif")
        tasks = ({"T0": "rest", "T1": "imagery", "T2": "imagery"}, HANDS)
        found = [hilbci.evaluate(file, decoder="sensorimotor", events=each) for each in tasks]
    return [figure for each in found for figure in (each.details["auc"], each.accuracy)]


def share(counts, part, whole):
    return counts[part] / max(counts[whole], 1)


def total(visits):
    return sum((counts for counts, _, _ in visits), Counter())


def column(people):
    """`people` has each person's visits, one for each order of the runs."""
    every = [visit for visits in people for visit in visits]
    counts = total(every)
    moving = [total([visit for visit in visits if visit[0]["moving"]]) for visits in people]
    movers = sum(moving, Counter())
    by_order = [total([visits[order] for visits in people]) for order in range(3)]
    worst = max(share(each, "rests_would_move", "rests") for each in moving)
    delays = [delay for _, delay, _ in every if delay]
    trials = [trials for _, _, trials in every]
    released = [sum(each <= look for each in trials) for look in LOOKS]
    return {
        "People who get any movement, in each order": ", ".join(str(c["moving"]) for c in by_order),
        "Attempts that move the robot": f"{share(counts, 'attempts_moved', 'attempts'):.2f}",
        "Own rests that would have": f"{share(movers, 'rests_would_move', 'rests'):.2f}",
        "The same in the worst person": f"{worst:.2f}",
        "Just watching that would have": f"{share(movers, 'watched_would_move', 'watched'):.2f}",
        "Seconds from the cue to the movement": f"{np.median(delays):.1f}" if delays else "",
        "Visits released after 10, 20 and 30 trials, of 36": ", ".join(map(str, released)),
        "Trials until release, at the median": in_words(np.median(trials)),
        "Cues put at a hand area": f"{counts['cues at hand areas']} of {counts['cues']}",
    }


def in_words(trials):
    return "none" if trials == math.inf else f"{trials:g}"


def print_columns(title, columns):
    print(f"\n| {title} | {' | '.join(columns)} |\n|{'---|' * (len(columns) + 1)}")
    for row in next(iter(columns.values())):
        print(f"| {row} | {' | '.join(cells[row] for cells in columns.values())} |", flush=True)


def print_visits(folders, results):
    for index, title in enumerate(("Played", "With just-watch trials")):
        people = {signal: [each[index] for each in own] for signal, own in results.items()}
        print_columns(title, {SIGNALS[signal]: column(own) for signal, own in people.items()})
    columns = {}
    for signal, own in results.items():
        for folder, (played, _) in zip(folders, own, strict=True):
            counts = total(played)
            cells = {
                "attempts": f"{counts['attempts_moved']} of {counts['attempts']}",
                "rests": f"{counts['rests_would_move']} of {counts['rests']}",
                "released after": ", ".join(in_words(trials) for _, _, trials in played),
            }
            for name, cell in cells.items():
                columns.setdefault(f"{SIGNALS[signal]}: {name}", {})[folder.name] = cell
    print_columns("Played", columns)


def print_untrained(folders, signals, run):
    rows = (
        "Imagery or rest, AUC",
        "Imagery or rest, accuracy",
        "Left or right, AUC",
        "Left or right, accuracy",
    )
    columns = {}
    for signal in signals:
        means = np.mean(run(delayed(untrained)(folder, signal) for folder in folders), axis=0)
        columns[SIGNALS[signal]] = {
            row: f"{mean:.2f}" for row, mean in zip(rows, means, strict=True)
        }
    print_columns("`sensorimotor`, untrained", columns)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    tables = ("visits", "untrained", "days")
    parser.add_argument("--table", choices=tables, action="append", help="only these; repeatable")
    parser.add_argument("--signal", choices=SIGNALS, action="append", help="the same")
    parser.add_argument("--set", action="append", default=[], help="a setting, as in a session")
    chosen = parser.parse_args()
    folders = protocols.people()
    signals = chosen.signal or list(SIGNALS)
    run = Parallel(-1)
    if "visits" in (chosen.table or tables):
        settings = dict(each.split("=", 1) for each in chosen.set)
        results = {
            signal: run(delayed(measure)(folder, signal, settings) for folder in folders)
            for signal in signals
        }
        print_visits(folders, results)
    if "untrained" in (chosen.table or tables):
        print_untrained(folders, signals, run)
    if "days" in (chosen.table or tables):
        for title, columns in days.tables():
            print_columns(title, columns)
