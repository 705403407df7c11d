"""Train a model, save it, and push samples through it as an amplifier would.

python train_and_stream.py SESSION
"""

import sys
from collections import Counter

import hilbci

model = hilbci.train(sys.argv[1], channels=["C3", "Cz", "C4"], length=1.0)
print(f"Cross-validated accuracy {model.accuracy:.2f}; guessing can reach {model.chance_limit:.2f}")
model.save("my-model.json")

# This plays the training signal again, so it shows the calls and says nothing of accuracy.
recording = hilbci.read_recording(sys.argv[1])
stream = hilbci.load_model("my-model.json").stream(recording.ch_names, sfreq=recording.sfreq)
labels = Counter()
for start in range(0, round(60 * recording.sfreq), 32):
    for decision in stream.push(recording.eeg[start : start + 32]):
        labels[decision.label or decision.quality] += 1
print(f"Decisions in the first minute: {dict(labels)}")
