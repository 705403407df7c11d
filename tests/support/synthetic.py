"""Recordings of the simulated person, with whatever else a test mixes in."""

from dataclasses import replace

import edfio
import numpy as np

from hilbci.analysis.evaluate.folds import Job, run_job
from hilbci.analysis.evaluate.metrics import accuracy
from hilbci.analysis.evaluate.splits import Fold
from hilbci.core.events import Epoch, Event
from hilbci.decoding.fit.examples import Labelled
from hilbci.decoding.method import Method
from hilbci.devices.simulation.person import Person, PersonSettings
from hilbci.recording.recording import Recording

SFREQ = 128
CHANNELS = ("C3", "Cz", "C4", "Fz", "Pz", "Oz")
HANDS = ("left", "right")
RATES = {"left": 13.3, "right": 17.0}
TRIAL, CUE = 7 * SFREQ, 3 * SFREQ


def record(cues, seed=0, skill=1.0, flicker=0.0, channels=CHANNELS):
    """3 s of rest, then 4 s of each cue. `cues` may be a count. `flicker` is an SSVEP's µV."""
    if isinstance(cues, int):
        rng = np.random.default_rng(seed)
        cues = [str(cue) for _ in range(cues // 2) for cue in rng.permutation(HANDS)]
    person, events = Person(PersonSettings(skill=skill), channels, SFREQ, seed), []
    for index, cue in enumerate(cues):
        events.append(Event(cue, SFREQ + index * TRIAL + CUE))
        person.see(f"{cue}_hand", events[-1].sample)
        person.see("", events[-1].sample + TRIAL - CUE)
    # Trial by trial, since one long read works out every cue's effect until the very end.
    eeg = np.vstack([person.read(count) for count in (2 * SFREQ, *[TRIAL] * len(cues))])
    for event in events:
        wave = np.sin(2 * np.pi * RATES[event.name] * np.arange(TRIAL - CUE) / SFREQ)
        eeg[event.sample : event.sample + len(wave), -1] += flicker * wave
    trials = [
        [Epoch("rest", e.sample - 320, e.sample), Epoch(e.name, e.sample + 64, e.sample + 448)]
        for e in events
    ]
    recording = Recording(f"person {seed}", SFREQ, channels, eeg, events=tuple(events))
    return Labelled(recording, trials, f"P{seed}")


def with_eeg(part, eeg):
    return replace(part, recording=replace(part.recording, eeg=np.asarray(eeg, np.float32)))


def save_edf(part, path):
    recording = part.recording
    signals = [
        edfio.EdfSignal(values.astype(float), SFREQ, label=name, physical_dimension="uV")
        for name, values in zip(recording.ch_names, recording.eeg.T, strict=True)
    ]
    notes = [edfio.EdfAnnotation(e.sample / SFREQ, None, e.name) for e in recording.events]
    path.parent.mkdir(parents=True, exist_ok=True)
    edfio.Edf(signals, annotations=notes).write(path)
    return path


def answers(training, testing, decoder="auto", classes=HANDS, **method):
    return run_job(Job(Fold([training], [testing]), Method(decoder, **method), classes)).answers


def held_out_accuracy(*arguments, **options):
    return accuracy(answers(*arguments, **options))


def save_with_emg(path, n_bursts):
    """24 trials. The first `n_bursts` left cues have a 20-fold burst in the left forearm."""
    part = record(24, channels=("C3", "Cz", "C4"))
    recording = part.recording
    emg = np.random.default_rng(0).normal(0, 3, (len(recording.eeg), 2))
    for cue in [event.sample for event in recording.events if event.name == "left"][:n_bursts]:
        emg[cue + SFREQ // 4 : cue + 3 * SFREQ, 0] *= 20
    names = (*recording.ch_names, "EMG left", "EMG right")
    recording = replace(recording, ch_names=names, eeg=np.hstack([recording.eeg, emg]))
    return save_edf(replace(part, recording=recording), path)
