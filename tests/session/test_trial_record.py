"""What may be learnt from a trial in which the robot moved."""

import pytest

from hilbci.core.events import Epoch
from hilbci.engine.agenda import Trial
from hilbci.session.log.trial_record import TrialRecord

REST = Epoch("rest", 50, 300)


@pytest.mark.parametrize(
    ("moved_sample", "attempt"),
    [
        (None, Epoch("left", 325, 700)),
        (500, Epoch("left", 325, 500)),
        (390, Epoch("left", 310, 390)),
    ],
)
def test_only_signal_from_before_the_movement_is_learnt_from(moved_sample, attempt):
    trial = Trial("feedback", 1, 1, "left", (), ())
    record = TrialRecord(trial, 0, "left", cue_sample=300, moved_sample=moved_sample)
    record.epochs = [REST, Epoch("left", 325, 700)]
    assert record.before_movement(window=80) == [REST, attempt]
