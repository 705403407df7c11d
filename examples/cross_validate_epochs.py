"""Use hilbci's decoder on MNE's epochs, with scikit-learn's cross-validation.

python cross_validate_epochs.py SESSION
"""

import sys

import mne
from sklearn.model_selection import cross_val_score

import hilbci

raw = hilbci.read_raw(sys.argv[1]).pick(["C3", "Cz", "C4"])
events, _ = mne.events_from_annotations(raw, {"769": 1, "770": 2}, verbose="error")
epochs = mne.Epochs(raw, events, tmin=0.5, tmax=3.5, baseline=None, preload=True, verbose="error")
labels = [{1: "left", 2: "right"}[code] for code in epochs.events[:, 2]]

classifier = hilbci.EpochClassifier("auto", sfreq=raw.info["sfreq"], ch_names=raw.ch_names)
scores = cross_val_score(classifier, epochs.get_data(), labels, cv=5)
print(f"Accuracy: {scores.mean():.2f}")
