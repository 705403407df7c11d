"""Let MOABB score hilbci's decoder beside a pyRiemann pipeline. It needs `pip install moabb`.

The dataset is MOABB's made-up one, which is noise, so both score at chance. Swap in a real one.
"""

from mine import tangent_space
from moabb.datasets.fake import FakeDataset
from moabb.evaluations import WithinSessionEvaluation
from moabb.paradigms import LeftRightImagery

import hilbci

channels = ("C3", "Cz", "C4")
classes = ["left_hand", "right_hand"]  # in alphabetical order, as MOABB numbers them
dataset = FakeDataset(classes, n_subjects=2, n_sessions=1, n_runs=1, channels=channels, seed=1)
pipelines = {
    "hilbci auto": hilbci.EpochClassifier(
        "auto", sfreq=128, ch_names=channels, class_names=classes
    ),
    "pyRiemann": tangent_space(),
}
evaluation = WithinSessionEvaluation(
    paradigm=LeftRightImagery(resample=128), datasets=[dataset], hdf5_path="moabb", overwrite=True
)
results = evaluation.process(pipelines)
print(results.groupby("pipeline").score.mean())
