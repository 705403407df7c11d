"""What does the guard catch, what slips through, and what do intact recordings lose?

Changes are laid over the public recordings, which are then played through whole sessions.
"""

import argparse
import math
import tempfile
from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import mne
import numpy as np
from joblib import Parallel, delayed
from protocols import DATA

from hilbci import read_recording
from hilbci.core.channels import find_channels
from hilbci.decoding.model.file import load_model
from hilbci.devices.simulation.mishaps import Body, MishapSettings
from hilbci.recording import entries
from hilbci.recording.stored import read_session
from hilbci.session.interfaces import Unattended
from hilbci.session.request import Request
from hilbci.session.run import run_session

CAP = "FP1 FP2 F3 Fz F4 T7 C3 Cz C4 T8 P3 Pz P4 PO7 PO8 Oz".split()  # noqa: SIM905
RUNS = ("04", "08", "12")
CUES = {"T1": "left", "T2": "right", "769": "left", "770": "right"}
CHANGE_SECONDS = 20.0
INTO_REST_SECONDS = 1.2
SHAM_TRIAL_SECONDS = 7.5
ON_RESTS = {"phases.imagery.duration": 2.8}
UNGUARDED = {
    "safety.override_signal": True,
    "safety.allow_muscle": True,
    "safety.allow_gaze": True,
}
CHANGES = {
    "Intact": ("gain", 1.0),
    **{f"One electrode x {size:g}": ("gain", size) for size in (0.9, 0.8, 0.7, 0.5, 0.25)},
    **{f"One electrode x {size:g}": ("gain", size) for size in (1.2, 1.5, 2, 4)},
    **{f"All electrodes x {size:g}": ("all", size) for size in (0.8, 0.7, 0.5, 1.5, 2)},
    **{f"Bridged by {share:.0%}": ("bridge", share) for share in (0.3, 0.6, 1)},
    "Swapped with its neighbour": ("swap", 1),
    "Swapped with the other side": ("swap", 2),
}
BODY = [("muscle", size) for size in (1, 2, 5, 10, 20)] + [
    ("gaze", size) for size in (25, 50, 100, 200)
]


@dataclass(frozen=True)
class Signal:
    eeg: np.ndarray
    names: list
    sfreq: float
    cues: list  # seconds, class
    rests: list  # seconds

    def then(self, other):
        shift = len(self.eeg) / self.sfreq
        return replace(
            self,
            eeg=np.vstack([self.eeg, other.eeg]),
            cues=self.cues + [(at + shift, label) for at, label in other.cues],
            rests=self.rests + [at + shift for at in other.rests],
        )

    def cued_at_rest(self):
        """Any movement is then a false one."""
        times = [at + INTO_REST_SECONDS for at in self.rests]
        return replace(self, cues=[(at, ("left", "right")[i % 2]) for i, at in enumerate(times)])


def load(path, names=None):
    recording = read_recording(path)
    columns = find_channels(names or recording.ch_names, recording.ch_names)[0]
    # PhysioNet pads its runs with zeros.
    end = np.flatnonzero(np.abs(recording.eeg).sum(axis=1))[-1] + 1
    events = [(event.sample / recording.sfreq, event.name) for event in recording.events]
    return Signal(
        recording.eeg[:end, columns].astype(float),
        list(names or recording.ch_names),
        recording.sfreq,
        [(at, CUES[name]) for at, name in events if name in CUES],
        [at for at, name in events if name == "T0"],
    )


def runs_of(person, cap=CAP):
    return [load(person / f"{person.name}R{run}.edf", cap) for run in RUNS]


def changed(signal, change, electrodes, seconds):
    """`electrodes` are the one to change, its neighbour, and the one on the other side."""
    kind, size = change
    eeg = signal.eeg.copy()
    later = eeg[round(seconds * signal.sfreq) :]
    columns = [signal.names.index(name) for name in electrodes]
    if kind == "gain":
        later[:, columns[0]] *= size
    elif kind == "all":
        later *= size
    elif kind == "bridge":
        pair = later[:, columns[:2]]
        later[:, columns[:2]] += size * (pair.mean(axis=1, keepdims=True) - pair)
    else:
        pair = [columns[0], columns[size]]
        later[:, pair] = later[:, pair[::-1]]
    return replace(signal, eeg=eeg)


def play(folder, signal, overrides, paradigm="rehab_hand", model=None):
    """The session's folder, and its feedback trials."""
    info = mne.create_info(signal.names, signal.sfreq, "eeg")
    raw = mne.io.RawArray(1e-6 * signal.eeg.T, info, verbose="error")
    onsets, labels = zip(*signal.cues, strict=True)
    raw.set_annotations(mne.Annotations(onsets, 0, labels))
    raw.save(folder / "played_raw.fif", overwrite=True, verbose="error")
    return run(folder, folder / "played_raw.fif", paradigm, overrides, model=model)


def run(folder, file, paradigm, overrides, **options):
    request = Request(
        paradigm=paradigm,
        device=str(file),
        seed=1,
        out=folder,
        headless=True,
        speed=math.inf,
        overrides=overrides,
        **options,
    )
    session = read_session(run_session(request, Unattended())[0])
    trials = [trial for trial in session.entries(entries.ScoredTrial) if trial.stage == "feedback"]
    return session, [trial for trial in trials if trial.outcome != "void"]


def lost(trials):
    held = [t for t in trials if t.signal_changed or t.why_still in ("muscle", "gaze")]
    return Counter(trials=len(trials), lost=len(held))


def moved(trials):
    return sum(trial.commands > 0 for trial in trials)


def intact_physionet(person, cap=CAP):
    counts, runs = Counter(), runs_of(person, cap)
    with tempfile.TemporaryDirectory() as folder:
        for last in range(3):
            first, second = (each for index, each in enumerate(runs) if index != last)
            joined = first.then(second).then(runs[last])
            counts += lost(play(Path(folder), joined, {"calibration.trials": 30})[1])
    return counts


def intact_ssvep(person):
    counts, files = Counter(), sorted(person.glob("*_raw.fif"))
    events = {"1": "rest", "2": "right", "4": "up", "3": "down"}
    rates = {"cues.right.frequency": 13}
    with tempfile.TemporaryDirectory() as folder:
        for first, second in (files, files[::-1]):
            only_calibration = {**rates, "feedback.trials": 0}
            model = run(Path(folder), first, "ssvep", only_calibration, events=events)[0].folder
            counts += lost(run(Path(folder), second, "ssvep", rates, events=events, model=model)[1])
    return counts


def intact_graz():
    with tempfile.TemporaryDirectory() as folder:
        settings = {"calibration.trials": 20}
        return lost(run(Path(folder), DATA / "graz/sample.gdf", "rehab_hand", settings)[1])


def electrode_changes(person):
    """Runs 4 and 8 calibrate. In run 12, cued during its rests, C4 changes after 20 s."""
    first, second, last = runs_of(person)
    results = {}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        model = play(folder, first.then(second), {"feedback.trials": 0})[0].folder
        is_released = load_model(model).proof.shown
        for label, change in CHANGES.items():
            signal = changed(last.cued_at_rest(), change, ("C4", "Cz", "C3"), CHANGE_SECONDS)
            session, trials = play(folder, signal, ON_RESTS, model=model)
            after = [t for t in trials if t.cue_sample > CHANGE_SECONDS * signal.sfreq]
            counts = Counter(trials=len(after), held=sum(t.signal_changed for t in after))
            told = [
                entry.change for entry in session.entries(entries.ElectrodesChanged) if entry.change
            ]
            counts["caught"] = bool(told)
            counts["named"] = any("C4" in text or "Every" in text for text in told[:1])
            if is_released:
                plain = play(folder, signal, ON_RESTS | UNGUARDED, model=model)[1][-len(after) :]
                counts["rests"] = len(after)
                counts["moved"] = moved(after)
                counts["moved unguarded"] = moved(plain)
            holds = [e.first_sample / signal.sfreq for e in session.entries(entries.Adaptation)]
            delays = [at - CHANGE_SECONDS for at in holds[::2] if at > CHANGE_SECONDS]
            results[label] = (counts, delays[:1])
    return results


def graz_answers(label):
    """20 trials calibrate `yes_no`, and the first channel changes after the 26th."""
    signal = load(DATA / "graz/sample.gdf")
    electrodes = signal.names[:3]
    signal = changed(signal, CHANGES[label], electrodes, signal.cues[26][0] - 3)
    counts = []
    with tempfile.TemporaryDirectory() as folder:
        for guard in (UNGUARDED, {}):
            trials = play(Path(folder), signal, {"calibration.trials": 20, **guard}, "yes_no")[1]
            counts.append(Counter(trial.outcome for trial in trials[6:]))
    return counts


def body_follows_cue(person):
    """Cues come at a steady pace of their own, so only what is laid over can follow them."""
    first, second, last = runs_of(person)
    signal = first.then(second).then(last)
    rng = np.random.default_rng(0)
    times = np.arange(10, len(signal.eeg) / signal.sfreq - 5, SHAM_TRIAL_SECONDS).tolist()
    sides = np.hstack([rng.permutation(["left", "right"]) for _ in times]).tolist()
    signal = replace(signal, cues=list(zip(times, sides, strict=False)))
    settings = {"calibration.trials": 30}
    results = {}
    with tempfile.TemporaryDirectory() as folder:
        for cause, size in [("muscle", 0), *BODY]:
            body = Body(MishapSettings(**{cause: size}), signal.names, signal.sfreq, rng)
            for at, side in signal.cues:
                body.respond(side, round((at + 0.3) * signal.sfreq))
                body.respond("", round((at + 4.3) * signal.sfreq))
            eeg = signal.eeg.copy()
            body.add_to(eeg, 0)
            laid_over = replace(signal, eeg=eeg)
            session, trials = play(Path(folder), laid_over, settings | UNGUARDED)
            counts = Counter(trials=len(trials), unguarded=moved(trials))
            counts["named"] = any(e.cause == cause for e in session.entries(entries.ConfoundFound))
            if counts["unguarded"]:
                counts["guarded"] = moved(play(Path(folder), laid_over, settings)[1])
            results[cause, size] = counts
    return results


def table(heads, rows):
    print(f"\n| {' | '.join(heads)} |\n" + "|---" * len(heads) + "|")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def print_intact(each, people):
    found = {
        "PhysioNet, 16 electrodes": sum(each(intact_physionet, people), Counter()),
        "PhysioNet, all 64": sum(each(partial(intact_physionet, cap=None), people), Counter()),
        "Graz": intact_graz(),
        "SSVEP": sum(each(intact_ssvep, sorted((DATA / "ssvep").glob("subject*"))), Counter()),
    }
    rows = [(k, c["trials"], c["lost"], f"{c['lost'] / c['trials']:.1%}") for k, c in found.items()]
    table(("", "Feedback trials", "Held by the guard", "Share"), rows)


def print_electrodes(each, people):
    totals, delays = defaultdict(Counter), defaultdict(list)
    for results in each(electrode_changes, people):
        for label in CHANGES:
            totals[label].update(results[label][0])
            delays[label] += results[label][1]
    rows = []
    for label, (unguarded, guarded) in zip(CHANGES, each(graz_answers, CHANGES), strict=True):
        counts = totals[label]
        rows.append(
            (
                label,
                f"{counts['caught']} ({counts['named']})",
                f"{np.median(delays[label]):.1f} s" if delays[label] else "",
                f"{counts['held'] / counts['trials']:.2f}",
                f"{counts['moved unguarded'] / counts['rests']:.2f}",
                f"{counts['moved'] / counts['rests']:.2f}",
                f"{unguarded['correct']}, {unguarded['wrong']}",
                f"{guarded['correct']}, {guarded['wrong']}",
            )
        )
    heads = ("Change", "Caught (named)", "After", "Trials held", "Rests that move, unguarded")
    table((*heads, "Guarded", "Graz: right, wrong, unguarded", "Guarded"), rows)
    print(f"\n{totals['Intact']['trials']} trials, {totals['Intact']['rests']} of released people")


def print_body(each, people):
    totals = defaultdict(Counter)
    for results in each(body_follows_cue, people):
        for key, counts in results.items():
            totals[key].update(counts)
    rows = [
        (
            f"{cause.capitalize()}, {size} µV" if size else "Nothing",
            counts["named"],
            f"{counts['unguarded'] / counts['trials']:.2f}",
            f"{counts['guarded'] / counts['trials']:.2f}",
        )
        for (cause, size), counts in totals.items()
    ]
    table(("Laid over", "People held for it", "Trials that move, unguarded", "Guarded"), rows)


if __name__ == "__main__":
    tables = {"intact": print_intact, "electrodes": print_electrodes, "body": print_body}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--table", choices=tables, action="append")
    parser.add_argument("--jobs", type=int, default=-1)
    arguments = parser.parse_args()

    def each(function, items):
        return Parallel(arguments.jobs)(map(delayed(function), items))

    for name in arguments.table or tables:
        tables[name](each, sorted((DATA / "physionet").glob("S*")))
