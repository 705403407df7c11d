"""An unwatched simulation takes its signal in batches, and is the same session all the same."""

import math

import numpy as np
import pytest

from hilbci.session.batches import Batches
from support.sessions import NO_WAITS, simulate, stored_entries

CASES = {
    "calibration and learning": ("rehab_hand", "calibration.trials=10", "runs.trials=5"),
    "an electrode changes": (
        "rehab_hand",
        *("device.weakened=C4", "device.mishap_from=12", "device.mishap_until=20"),
    ),
    "a fault": ("rehab_hand", "rehab_sim.resists_at=40", "device.block_interval=0.1"),
    "steering": ("rehab_hand", "mode=self_paced", "self_paced.duration=25"),
    "a scan": ("yes_no_scan", "calibration.trials=10", "feedback.trials=1", "answer.known_rate=0"),
}


@pytest.mark.parametrize("case", CASES)
def test_batches_give_the_decisions_and_commands_of_single_blocks(
    tmp_path, monkeypatch, visit, case
):
    paradigm, *settings = CASES[case]
    options = {} if "calibration.trials=10" in settings else {"model": visit.folder}
    settings = (*NO_WAITS, "device.skill=1", "feedback.trials=6", *settings)
    taken = []
    take = Batches.take
    monkeypatch.setattr(Batches, "take", lambda *args: taken.append(1) or take(*args))

    def session(speed):
        taken.clear()
        stored = simulate(tmp_path, *settings, paradigm=paradigm, speed=speed, **options).stored
        assert bool(taken) == (speed == math.inf)
        log = [
            entry for entry in stored_entries(stored) if entry["kind"] not in ("start", "latency")
        ]
        return stored.file.load().eeg, list(stored.decisions()), log

    eeg, decisions, log = session(1e9)
    batched_eeg, batched_decisions, batched_log = session(math.inf)
    assert any(entry["kind"] == "command" for entry in log)
    np.testing.assert_array_equal(batched_eeg, eeg)
    assert batched_decisions == decisions
    assert batched_log == log
