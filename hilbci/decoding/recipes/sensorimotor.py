"""`sensorimotor`, which needs no training, and `sensorimotor-tuned`, which learns on from it."""

import numpy as np

from hilbci.core.errors import HilbciError
from hilbci.core.events import REST
from hilbci.core.signal import Floats
from hilbci.decoding.parts.tangent import CentredTangent
from hilbci.decoding.recipe import Extractor
from hilbci.decoding.recipes.riemann import GAIN, RiemannRecipe
from hilbci.decoding.sensorimotor.patterns import covers_hand_area, motor_electrodes, patterns_for
from hilbci.decoding.task import Arrays, Task, TrainingSet

# An electrode's own power says more than what it shares with another.
_OWN_POWER = 1.5


class TunedRecipe(RiemannRecipe):
    """`riemann` from the built-in weights, with trials that can change only those over the front.

    A cap with no electrode over a hand area leaves nothing to keep to, and is read whole.
    """

    is_focused = True

    def extractor(self, task: Task) -> Extractor:
        if task.focus.hemisphere:
            _check_covered(task, f"Counting only the {task.focus.hemisphere} hemisphere")
        return super().extractor(task)

    def reach(self, task: Task) -> Floats:
        counted = motor_electrodes(task.ch_names, task.focus.hemisphere) * 1.0
        if not covers_hand_area(task.ch_names):
            counted[:] = 1
        return np.outer(counted, counted) + (_OWN_POWER - 1) * np.diag(counted)

    def known_weights(self, task: Task) -> dict[str, Floats]:
        patterns = patterns_for(task)
        arms = {label: side for label, side in task.focus.arms.items() if label in task.classes}
        weights = {label: patterns.of_cue(side) for label, side in arms.items()}
        return {REST: -patterns.imagery, **weights}


class SensorimotorRecipe(TunedRecipe):
    """The built-in weights as they are. Any one cue is taken for a hand's."""

    min_trials = 0
    takes_prior = False

    def extractor(self, task: Task) -> Extractor:
        _check_covered(task, "The decoder 'sensorimotor'")
        cues = [label for label in task.classes if label != REST]
        if len(cues) > 1 and not task.focus.arms.keys() >= set(cues):
            raise HilbciError(
                "The decoder 'sensorimotor' tells one cue from rest, or left from right, and not "
                f"{' from '.join(cues)}. Name the classes as in --events T1=left,T2=right, or use "
                "--decoder auto."
            )
        return CentredTangent(task.grid.stride_seconds)

    def known_weights(self, task: Task) -> dict[str, Floats]:
        weights = super().known_weights(task)
        return {label: weights.get(label, 0 * weights[REST]) for label in task.classes}

    def fit(self, task: Task, data: TrainingSet) -> Arrays:
        weights = np.array(list(self.known_weights(task).values()))
        return {"weights": GAIN * weights, "bias": np.zeros(len(weights))}


def _check_covered(task: Task, what: str) -> None:
    hemisphere = task.focus.hemisphere
    if not covers_hand_area(task.ch_names, hemisphere):
        site = {"left": "C3", "right": "C4"}.get(hemisphere, "C3 or C4")
        raise HilbciError(
            f"{what} needs a working electrode at or next to {site}, and has only "
            f"{', '.join(task.ch_names)}. Mend or name the electrodes, or choose other --channels."
        )


SENSORIMOTOR = SensorimotorRecipe()
TUNED = TunedRecipe()
