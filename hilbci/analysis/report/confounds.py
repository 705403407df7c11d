"""Do the eyes or the muscles follow the cue? Then a decoder may rest on them, not on the brain."""

import re
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np
from scipy import stats

from hilbci.analysis.report.erd import RHYTHMS, Rhythms
from hilbci.core.channels import channel_key, kind_from_name
from hilbci.core.signal import Floats

_NEAR_EYES = re.compile(r"fp[z12]|af[z3478]|f[78]")
_SLOW, _MUSCLE = (1.0, 4.0), ((36.0, 44.0), (66.0, 94.0))
_RISK = 0.001
_LEAST_EFFECT = 0.8  # Cohen's d
_SHARE_OF_BRAIN = 0.5
_MIN_TRIALS = 5


def confound_warnings(rhythms: Rhythms, names: Sequence[str], n_eeg: int) -> list[str]:
    def logs(band: tuple[float, float]) -> tuple[Floats, Floats]:
        before, during = (
            np.log(rhythms.power(part, band) + 1e-30) for part in (rhythms.before, rhythms.during)
        )
        return during, before

    eyes = [
        i
        for i, name in enumerate(names)
        if _NEAR_EYES.fullmatch(channel_key(name)) or kind_from_name(name) == "EOG"
    ]
    body = [i for i, name in enumerate(names) if i < n_eeg or kind_from_name(name) == "EMG"]
    brain = _strongest(rhythms.labels, *logs(RHYTHMS), range(n_eeg), rising=False)[0]
    suspects = {
        (
            "The eyes follow the cue (slow waves at {}), so decoding may rest on gaze or blinks. "
            "Ask the person to keep looking at one spot."
        ): [
            _strongest(rhythms.labels, rhythms.shifts, None, eyes, rising=False),
            _strongest(rhythms.labels, *logs(_SLOW), eyes, rising=False),
        ],
        (
            "Muscles follow the cue (fast activity at {}), so decoding may rest on tension. Ask "
            "the person to relax jaw, neck and arms."
        ): [_strongest(rhythms.labels, *logs(band), body, rising=True) for band in _MUSCLE],
    }
    strongest = {text: max(found) for text, found in suspects.items()}
    least = max(_LEAST_EFFECT, _SHARE_OF_BRAIN * brain)
    return [
        text.format(names[column]) for text, (effect, column) in strongest.items() if effect > least
    ]


def _strongest(
    labels: np.typing.NDArray[np.str_],
    during: Floats,
    before: Floats | None,
    columns: Sequence[int],
    rising: bool,
) -> tuple[float, int]:
    """The largest significant effect and its channel. `rising` ignores a fall from rest."""
    contrasts = list(_contrasts(labels, during, before))
    best = (0.0, 0)
    for first, second, against_rest in contrasts if columns else ():
        spread = np.sqrt((first.var(axis=0, ddof=1) + second.var(axis=0, ddof=1)) / 2)
        effects = (first.mean(axis=0) - second.mean(axis=0)) / np.where(
            spread > 1e-9, spread, np.inf
        )
        sizes = (effects if rising and against_rest else np.abs(effects))[list(columns)]
        risk = _RISK / len(columns) / len(contrasts)
        limit = stats.t.isf(risk / 2, len(first) + len(second) - 2) * np.sqrt(
            1 / len(first) + 1 / len(second)
        )
        if sizes.max() > limit:
            best = max(best, (float(sizes.max()), columns[int(sizes.argmax())]))
    return best


def _contrasts(
    labels: np.typing.NDArray[np.str_], during: Floats, before: Floats | None
) -> Iterator[tuple[Floats, Floats, bool]]:
    groups = [
        labels == label for label in np.unique(labels) if (labels == label).sum() >= _MIN_TRIALS
    ]
    yield from ((during[first], during[second], False) for first, second in combinations(groups, 2))
    if before is not None:
        yield from ((during[group], before[group], True) for group in groups)
