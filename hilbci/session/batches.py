"""Where nobody watches a simulation, its signal is made, guarded and decoded as whole arrays.

Each decision is still acted on at its own block's time, so the session is the same as it would be
block by block.
"""

import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from hilbci.actuators.supervisor import Supervisor
from hilbci.core.clock import Clock
from hilbci.core.decision import Decision
from hilbci.core.signal import Chunk
from hilbci.devices.simulation.paced import PacedDevice
from hilbci.session.log.session_log import SessionLog
from hilbci.session.safety.interlock import Interlock
from hilbci.session.training.in_use import ModelInUse

_MOST_SECONDS = 10.0
_ROUNDING_SECONDS = 1e-6


@dataclass
class Batches:
    """`_act_on` is the session's own, and takes a decision and when its block arrived."""

    _device: PacedDevice
    _clock: Clock
    _supervisor: Supervisor
    _in_use: ModelInUse
    _interlock: Interlock
    _log: SessionLog
    _act_on: Callable[[Decision, float], None]

    def take(self, until: float) -> Chunk | None:
        """Run the session through the blocks that are due before `until`, and return them."""
        until = min(until, self._clock.now() + _MOST_SECONDS) - _ROUNDING_SECONDS
        ahead = self._device.read_ahead(until)
        if ahead is None:
            return None
        chunk, blocks = ahead
        offset = self._log.n_samples
        self._in_use.guard.add(chunk, in_use=True)
        # What the guard finds changes how the next block is decoded, so the batch is cut there.
        first = 0
        for last, (stop, _) in enumerate(blocks):
            if stop == len(chunk.eeg) or self._in_use.has_news_by(offset + stop):
                self._act(chunk, offset, blocks[first : last + 1])
                first = last + 1
        return chunk

    def _act(self, chunk: Chunk, offset: int, blocks: Sequence[tuple[int, float]]) -> None:
        """`blocks` are as `read_ahead` gives them, and `offset` is the chunk's first sample."""
        log = self._log
        end, _ = blocks[-1]
        began = time.perf_counter()
        decisions = deque(self._in_use.decoder.push(chunk.part(log.n_samples - offset, end)))
        # Each decision's latency has its share of the time that they all took.
        share = (time.perf_counter() - began) / max(len(decisions), 1)
        for stop, due in blocks:
            self._clock.wait_until(due)
            self._supervisor.beat()
            while decisions and decisions[0].sample <= offset + stop:
                self._act_on(decisions.popleft(), time.perf_counter() - share)
            # A fault ends the session at this block, with just the signal until then recorded.
            if self._supervisor.entries or stop == end:
                log.add_chunk(chunk.part(log.n_samples - offset, stop))
                if stop == end:
                    self._in_use.follow_guard()
                self._interlock.check()
