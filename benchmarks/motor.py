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
from hilbci.core.scalp import HAND_AREAS
from hilbci.decoding.model.file import load_model
from hilbci.decoding.model.source import regions_behind

SIGNALS = {"front": "Front", "recorded": "As recorded", "back": "Back"}
EVENTS = {"T0": "rest", "T1": "left", "T2": "right"}
HANDS = {"T1": "left", "T2": "right"}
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
    return counts, delay, model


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
            counts, delay, model = session(
                out, file, HANDS, 1, {"calibration.trials": 30} | settings
            )
            assert model.focus.left_out == (folder.name,) or not model.recipe.is_focused
            played.append((counts, delay))
            shipped = {"device.files": str(file), "feedback.trials": 10, "watch.feedback": 2}
            shipped |= {"calibration.trials": 30, "calibration.least_trials": 10}
            counts, _, model = session(out, "recorded_person", EVENTS, order, shipped | settings)
            assembled.append((counts, model.proof.attempts if model.proof.shown else math.inf))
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
    return sum((counts for counts, _ in visits), Counter())


def column(people):
    """`people` has each person's visits, one for each order of the runs."""
    every = [visit for visits in people for visit in visits]
    counts = total(every)
    moving = [total([visit for visit in visits if visit[0]["moving"]]) for visits in people]
    rests = sum(moving, Counter())
    by_order = [sum(visits[order][0]["moving"] for visits in people) for order in range(3)]
    worst = max(share(each, "rests_would_move", "rests") for each in moving)
    return {
        "People who get any movement, of 12, in each order": ", ".join(map(str, by_order)),
        "Visits released": f"{counts['released']} of {counts['visits']}",
        "Attempts that move the robot": f"{share(counts, 'attempts_moved', 'attempts'):.2f}",
        "Own rests that would have": f"{share(rests, 'rests_would_move', 'rests'):.2f}",
        "The same in the worst person": f"{worst:.2f}",
        "Just-watch trials that would have": f"{rests['watched_would_move']} of {rests['watched']}",
        "Cues whose control is put at a hand area": (
            f"{counts['cues at hand areas']} of {counts['cues']}"
        ),
    }, [value for _, value in every]


def print_columns(title, columns):
    print(f"\n| {title} | {' | '.join(columns)} |\n|{'---|' * (len(columns) + 1)}")
    for row in next(iter(columns.values())):
        print(f"| {row} | {' | '.join(cells[row] for cells in columns.values())} |", flush=True)


def print_visits(results):
    played = {}
    shipped = {}
    for signal, people in results.items():
        cells, delays = column([visits for visits, _ in people])
        del cells["Just-watch trials that would have"]
        delays = [delay for delay in delays if delay]
        cells["Seconds from the cue to the movement"] = f"{np.median(delays or [np.nan]):.1f}"
        played[SIGNALS[signal]] = cells
        cells, trials = column([visits for _, visits in people])
        counts = [sum(each <= look for each in trials) for look in (10, 20, 30)]
        cells["Released after 10, 20 and 30 trials"] = ", ".join(map(str, counts))
        cells["Trials until release, at the median"] = f"{np.median(trials):g}"
        shipped[SIGNALS[signal]] = cells
    print_columns("Played", played)
    print_columns("With just-watch trials", shipped)


def print_people(folders, results):
    columns = {}
    for signal, people in results.items():
        if signal == "back":
            continue
        totals = {f.name: total(visits) for f, (visits, _) in zip(folders, people, strict=True)}
        for name, part, whole in (
            ("attempts", "attempts_moved", "attempts"),
            ("rests", "rests_would_move", "rests"),
        ):
            cells = {person: f"{each[part]} of {each[whole]}" for person, each in totals.items()}
            columns[f"{SIGNALS[signal]}: {name}"] = cells
        columns[f"{SIGNALS[signal]}: trials until release"] = {
            folder.name: ", ".join(f"{trials:g}".replace("inf", "no") for _, trials in visits)
            for folder, (_, visits) in zip(folders, people, strict=True)
        }
    print_columns("Person", columns)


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
        print_visits(results)
        print_people(folders, results)
    if "untrained" in (chosen.table or tables):
        print_untrained(folders, signals, run)
    if "days" in (chosen.table or tables):
        for title, columns in days.tables():
            print_columns(title, columns)
