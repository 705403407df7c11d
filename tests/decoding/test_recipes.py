"""Every decoder on a poor signal, and the choice of one for a task."""

from pathlib import Path

import numpy as np
import pytest

from hilbci.decoding.decoder import Decoder, decode_recording
from hilbci.decoding.fit.training import train
from hilbci.decoding.method import Method
from hilbci.decoding.model.file import load_model, save_model
from support.recipes import RECIPES, rates_for
from support.synthetic import HANDS, RATES, record, with_eeg


@pytest.mark.parametrize("decoder", RECIPES)
def test_poor_channels_any_unit_and_any_chunking(decoder):
    """One channel is flat, one is a copy, and the unit is wrong; evaluation skips decisions."""
    part = record(12, flicker=6)
    eeg = part.recording.eeg * 1e-6
    eeg[:, 1], eeg[:, 3] = 0, eeg[:, 4]
    part = with_eeg(part, eeg)
    trained = train([part], Method(decoder, frequencies=rates_for(decoder)), HANDS, validate=False)
    assert trained.warnings[0] == "Trained without Cz (flat)."
    save_model(trained.model, Path("model.json"))
    model, short = load_model(Path("model.json")), with_eeg(part, eeg[:1200]).recording
    whole = decode_recording(model, short)
    assert sum(whole[-1].probabilities.values()) == pytest.approx(1)
    stream = Decoder(model, [0, 2, 3, 4, 5])
    assert [d for piece in np.array_split(short.eeg, 171) for d in stream.push(piece)] == whole
    assert decode_recording(model, short, only={d.sample for d in whole[::7]}) == whole[::7]


@pytest.mark.parametrize(
    ("classes", "rates", "expected"),
    [
        (("rest", "left"), {}, "sensorimotor-tuned"),
        (("rest", "feet", "tongue"), {}, "sensorimotor-tuned"),
        (("left", "right"), {}, "riemann"),
        (("rest", "counting"), {}, "riemann"),
        (("eyes closed", "eyes open"), {}, "eye-state"),
        (("a", "b", "rest"), {"a": 13, "b": 17}, "ssvep"),
        (HANDS, RATES, "hybrid"),
    ],
)
def test_auto_picks_by_the_task(classes, rates, expected):
    assert Method(frequencies=rates).recipe(classes)[0] == expected
