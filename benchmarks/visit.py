"""What does a real person get from a visit? Plays PhysioNet's recordings through `rehab_hand`."""

import argparse
import json
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import mne
import numpy as np
import protocols
from joblib import Parallel, delayed

from hilbci import read_recording
from hilbci.analysis.evaluate.conditions import ELECTRODE_GROUPS
from hilbci.core.channels import find_channels
from hilbci.recording import entries
from hilbci.recording.stored import read_session
from hilbci.session.counts import delays_of

RUNS = ("04", "08", "12")
SECONDS_INTO_REST = 1.2


@dataclass
class Result:
    """One person's counts, each as a pair of how many and of how many."""

    person: str
    attempts: tuple
    cued_rests: tuple
    own_rests: tuple
    only_rest: tuple
    delays: list


def nine_channels(path):
    """The run without PhysioNet's zero padding, and its events with their times in seconds."""
    recording = read_recording(path)
    columns, _ = find_channels(ELECTRODE_GROUPS["9"], recording.ch_names)
    eeg = recording.eeg[:, columns]
    length = np.flatnonzero(eeg.any(axis=1))[-1] + 1
    events = [(event.name, event.sample / recording.sfreq) for event in recording.events]
    return eeg[:length], events, recording.sfreq


def write_joined(path, runs):
    events = []
    offset = 0.0
    for eeg, own, sfreq in runs:
        events += [(name, offset + at) for name, at in own]
        offset += len(eeg) / sfreq
    info = mne.create_info(list(ELECTRODE_GROUPS["9"]), sfreq, "eeg")
    raw = mne.io.RawArray(np.vstack([eeg for eeg, _, _ in runs]).T * 1e-6, info, verbose="error")
    names, onsets = zip(*events, strict=True)
    raw.set_annotations(mne.Annotations(onsets, 0.0, names))
    raw.save(path, verbose="error")
    return path


def cued_in_rests(run):
    """The same run, with each cue moved into the rest before it."""
    eeg, events, sfreq = run
    rests = [at for name, at in events if name == "T0"]
    cues = [name for name, _ in events if name != "T0"]
    moved = [(name, at + SECONDS_INTO_REST) for name, at in zip(cues, rests, strict=False)]
    return eeg, moved, sfreq


def session(out, device, settings, *flags, paradigm="rehab_hand"):
    command = [sys.executable, "-m", "hilbci", "paradigm", paradigm, "--device", str(device)]
    command += ["--headless", "--speed", "max", "--seed", "1", "--no-report", "--json"]
    command += ["--out", str(out), *flags]
    for setting in settings:
        command += ["--set", setting]
    done = subprocess.run(command, capture_output=True, text=True, stdin=subprocess.DEVNULL)
    if done.returncode:
        raise RuntimeError(done.stderr)
    return json.loads(done.stdout)


def moved(outcome):
    return outcome["movement"]["attempts_moved"], outcome["movement"]["attempts"]


def measure(folder, settings, first_run):
    paths = [folder / f"{folder.name}R{run}.edf" for run in RUNS[first_run:] + RUNS[:first_run]]
    runs = [nine_channels(path) for path in paths]
    hands = ("--events", "T1=left,T2=right")
    with tempfile.TemporaryDirectory() as name:
        out = Path(name)
        joined = write_joined(out / "visit_raw.fif", runs)
        visit = session(out, joined, ["calibration.trials=30", *settings], *hands)
        in_rests = write_joined(out / "rests_raw.fif", [cued_in_rests(runs[-1])])
        shorter = ["phases.imagery.duration=2.8", *settings]
        rests = session(out, in_rests, shorter, *hands, "--model", visit["session"])
        files = ",".join(map(str, paths))
        resting = [f"device.files={files}", "device.skill=0", "calibration.trials=30"]
        resting += ["feedback.trials=20", "watch.feedback=0", *settings]
        idle = session(out, "recorded_person", resting, "--events", "T0=rest,T1=left,T2=right")
        stored = read_session(Path(visit["session"]))
        delays = delays_of(stored.entries(entries.ScoredTrial), stored.file.sfreq)
    own_rests = (visit["movement"]["rests_would_move"], visit["movement"]["rests"])
    return Result(folder.name, moved(visit), moved(rests), own_rests, moved(idle), delays)


def share(pairs):
    counts, totals = zip(*pairs, strict=True)
    return sum(counts) / max(sum(totals), 1)


def median_delay(results):
    delays = [delay for result in results for delay in result.delays]
    if not delays:
        return ""
    return f"{np.median(delays):.2f} s"


def print_tables(results):
    print(
        "| Person | Attempts that moved | Cued rests that moved | Own rests that would have "
        "| Trials that moved, only resting | Cue to movement |"
    )
    print("|---" * 6 + "|")
    for result in results:
        pairs = (result.attempts, result.cued_rests, result.own_rests, result.only_rest)
        cells = [f"{count} of {total}" for count, total in pairs]
        print(f"| {result.person} | {' | '.join(cells)} | {median_delay([result])} |")
    moving = [result for result in results if result.attempts[0]]
    print("\n| | All together | The worst person |\n|---|---|---|")
    print(f"| People who get any movement | {len(moving)} of {len(results)} | |")
    print(f"| Attempts that move the robot | {share([r.attempts for r in results]):.2f} | |")
    rows = {
        "Cued rests that move it": [result.cued_rests for result in moving],
        "Own rests that would have": [result.own_rests for result in moving],
        "Trials that move it, only resting": [result.only_rest for result in moving],
    }
    for name, pairs in rows.items():
        worst = max(share([pair]) for pair in pairs)
        print(f"| {name} | {share(pairs):.2f} | {worst:.2f} |")
    print(f"| Cue to movement, median | {median_delay(results)} | |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--set", action="append", default=[], help="a setting, as in a session")
    parser.add_argument(
        "--first-run", type=int, choices=range(3), default=0, help="begin with a later run"
    )
    arguments = parser.parse_args()
    people = sorted(protocols.DATA.glob("physionet/S*"))
    jobs = (delayed(measure)(folder, arguments.set, arguments.first_run) for folder in people)
    print_tables(Parallel(-1)(jobs))
