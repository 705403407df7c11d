"""How many questions are answered, how many wrongly, and how slowly? On PhysioNet's recordings."""

import argparse
import tempfile
from collections import Counter
from pathlib import Path
from statistics import median

import protocols
import split
import visit
from joblib import Parallel, delayed

from hilbci.recording import entries
from hilbci.recording.stored import read_session

EVENTS = {"yes_no": "T0=rest,T1=left,T2=right"}
SCAN_EVENTS = "T0=rest,T1=select,T2=select"
# A question that is held ends at once, and would flatter the speed.
HELD = {"no_control", "gaze", "muscle", "known_failed", "not_checked"}
# Nothing but the evidence is left to keep an answer from a person who only rests.
ONLY_RESTING = (
    "device.skill=0",
    "safety.override_chance=true",
    "safety.allow_gaze=true",
    "safety.allow_muscle=true",
    "answer.known_rate=0",
)


def counts_of(outcome):
    stored = read_session(Path(outcome["session"]))
    n_questions = len(outcome["answers"])
    forecast = outcome["forecast"]
    counts = Counter(
        questions=n_questions,
        answered=n_questions - outcome["answers"].count("undecided"),
        wrong=outcome["wrong_answers"],
        forecast=n_questions * forecast["answered"],
    )
    for answer in stored.entries(entries.Answer):
        trial = next(
            each for each in stored.entries(entries.ScoredTrial) if each.sample >= answer.sample
        )
        if trial.why_still not in HELD:
            counts["tried"] += 1
            counts["seconds"] += answer.seconds
            counts["forecast seconds"] += forecast["seconds"]
    first = stored.entries(entries.Answer)[0].sample
    opening = [each for each in stored.entries(entries.KnownAnswer) if each.sample < first]
    counts["opening seconds"] = sum(each.seconds for each in opening)
    return counts


def files_of(folder, signal, out):
    if signal == "front":
        whole = split.split(split.joined(split.runs_of(folder)), signal, [1, int(folder.name[1:])])
        return [str(whole.save(out / "front_raw.fif"))]
    runs = {run: visit.nine_channels(folder / f"{folder.name}R{run}.edf") for run in visit.RUNS}
    return [str(visit.write_joined(out / f"{run}_raw.fif", [own])) for run, own in runs.items()]


def measure(folder, paradigm, signal, settings, seed):
    """The counts for the person who answers, and for the same person who only rests."""
    with tempfile.TemporaryDirectory() as name:
        out = Path(name)
        files = files_of(folder, signal, out)
        common = [f"device.files={','.join(files)}", "calibration.trials=30", "feedback.trials=12"]
        if signal == "front":
            common += ["safety.allow_gaze=true", "safety.allow_muscle=true"]  # as in motor.py
        flags = ("--events", EVENTS.get(paradigm, SCAN_EVENTS), "--seed", str(seed))
        results = []
        for own in ((), ONLY_RESTING):
            every = [*common, *own, *settings]
            outcome = visit.session(out, "recorded_person", every, *flags, paradigm=paradigm)
            results.append(counts_of(outcome))
    return results


def row(name, counts, resting):
    cells = [name, f"{counts['answered']} of {counts['questions']}", f"{counts['forecast']:.0f}"]
    cells.append(str(counts["wrong"]))
    for key in ("seconds", "forecast seconds"):
        if counts["tried"]:
            cells.append(f"{counts[key] / counts['tried']:.0f}")
        else:
            cells.append("")
    cells.append(f"{resting['answered']} of {resting['questions']}")
    return f"| {' | '.join(cells)} |"


def print_tables(people, results):
    print(
        "| Person | Answered | Forecast | Wrong | Seconds for each | Forecast "
        "| Answered, only resting |\n" + "|---" * 7 + "|"
    )
    for folder, (counts, resting) in zip(people, results, strict=True):
        print(row(folder.name, counts, resting))
    total = sum((counts for counts, _ in results), Counter())
    at_rest = sum((resting for _, resting in results), Counter())
    print(row("All", total, at_rest))
    n_able = sum(2 * counts["answered"] >= counts["questions"] for counts, _ in results)
    print("\n| | All together |\n|---|---|")
    print(f"| Questions answered | {total['answered'] / total['questions']:.3f} |")
    print(f"| Questions answered wrongly | {total['wrong'] / total['questions']:.3f} |")
    print(f"| Answered, only resting | {at_rest['answered'] / at_rest['questions']:.3f} |")
    print(f"| People with at least half answered | {n_able} of {len(results)} |")
    waits = [counts["opening seconds"] / 60 for counts, _ in results if counts["answered"]]
    if waits:
        span = f"{median(waits):.1f} ({min(waits):.1f} to {max(waits):.1f})"
        print(f"| Minutes of known questions before the first real one | {span} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--paradigm", default="yes_no_scan")
    parser.add_argument("--signal", choices=("recorded", "front"), default="recorded")
    parser.add_argument("--set", action="append", default=[], help="a setting, as in a session")
    parser.add_argument("--seed", type=int, default=1)
    chosen = parser.parse_args()
    folders = sorted(protocols.DATA.glob("physionet/S*"))
    # Each person has a seed of their own, so that they do not all meet the same order of offers.
    jobs = (
        delayed(measure)(
            folder, chosen.paradigm, chosen.signal, chosen.set, 100 * chosen.seed + index
        )
        for index, folder in enumerate(folders)
    )
    print_tables(folders, Parallel(-1)(jobs))
