"""Blocks of samples whose true times are known, fed to a session's log."""

from datetime import datetime
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from hilbci.core.clock import VirtualClock
from hilbci.core.gaps import Counter
from hilbci.core.signal import SignalInfo
from hilbci.devices.intake import Block, Intake
from hilbci.devices.timing import SilenceLimit
from hilbci.recording.recorder import Recorder
from hilbci.session.log.session_log import SessionLog
from support.sessions import Therapist

HOP = 10


def listen(seconds, rate_error=0.0, stamp=None, size=32, burst=1, lose=range(0)):
    """The worst distance, in samples, between a cue and its sample, and the log."""
    rng, clock, rate = np.random.default_rng(0), VirtualClock(), 250 * (1 + rate_error)
    info = SignalInfo("test", 250, ("C3",), block_interval=size / 250)
    log = SessionLog(
        Recorder(Path("a.xdf"), info, datetime.now()),
        SimpleNamespace(info=info, live=True),
        clock,
        Therapist(),
    )
    intake, worst = Intake(250, SilenceLimit(info.block_interval), Counter(), None, keep=False), 0
    for number in range(round(seconds * 250 / size)):
        if number in lose:
            continue
        rows = number * size + np.arange(size)
        arrived = max(
            clock.now(), (number // burst + 1) * burst * size / rate + rng.exponential(0.004)
        )
        if number * size > 1250 and not lose:
            worst = max(worst, abs(log.sample_at(arrived) - arrived * rate))
        clock.wait_until(arrived)
        stamps = stamp and stamp(rows, rows / rate, arrived)
        for chunk in intake.take(Block(np.zeros((size, 1), np.float32), stamps=stamps), arrived):
            log.add_chunk(chunk)
    log.conclude()
    log.recorder.close()
    return worst, log


STAMPS = {
    "none": None,
    "true": lambda rows, taken, arrived: taken,
    "at the push": lambda rows, taken, arrived: arrived - (rows[-1] - rows) / 250,
    "by the stated rate": lambda rows, taken, arrived: rows / 250,
}
