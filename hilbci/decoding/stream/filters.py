"""Causal filters for blocks of one fixed size."""

from collections.abc import Sequence

import numpy as np
from scipy import signal

from hilbci.core.signal import Floats

Band = tuple[float, float]

_ORDER = 4
_NOTCH_HALF_WIDTH = 2.0
_PASS_THROUGH = np.array([[1.0, 0, 0, 1, 0, 0]])


def band_pass(band: Band, sfreq: float, notches: Sequence[float] = ()) -> Floats:
    """Design a Butterworth filter as second-order sections, with a notch at each of `notches`.

    All frequencies are in Hz. A band that reaches the Nyquist frequency makes a high-pass.
    """
    if band[1] >= sfreq / 2:
        sections = [signal.butter(2 * _ORDER, band[0], "highpass", fs=sfreq, output="sos")]
    else:
        sections = [signal.butter(_ORDER, band, "bandpass", fs=sfreq, output="sos")]
    for hz in notches:
        stop = (hz - _NOTCH_HALF_WIDTH, hz + _NOTCH_HALF_WIDTH)
        if stop[1] < sfreq / 2:
            sections.append(signal.butter(2, stop, "bandstop", fs=sfreq, output="sos"))
    return np.vstack(sections)


class FilterBank:
    """Gives what `sosfilt` gives, for all filters in one matrix product per block."""

    def __init__(self, filters: Sequence[Floats], block: int, n_channels: int) -> None:
        sections = max(map(len, filters))
        padded = []
        for sos in filters:
            padding = [_PASS_THROUGH] * (sections - len(sos))
            padded.append(np.vstack([sos, *padding]))
        self._order = 2 * sections
        self._step = np.stack([_block_matrix(sos, block) for sos in padded])
        self._state_and_input = np.zeros((len(filters), self._order + block, n_channels))
        self._result = np.zeros_like(self._state_and_input)
        self._state, self._input = np.split(self._state_and_input, [self._order], axis=1)
        self._next_state, self._output = np.split(self._result, [self._order], axis=1)
        self._level = np.zeros(n_channels)
        self._is_reset = True

    def reset(self) -> None:
        """Forget the signal so far, as is needed after a gap."""
        self._is_reset = True

    def __call__(self, block: Floats) -> Floats:
        """Samples x channels in, filters x samples x channels out, in a buffer that is reused."""
        if self._is_reset:
            # Starting from the signal's own level keeps an electrode offset from ringing.
            self._level = block[0].copy()
            self._is_reset = False
            self._state_and_input[:] = 0.0
        self._input[:] = block - self._level
        np.matmul(self._step, self._state_and_input, out=self._result)
        self._state[:] = self._next_state
        return self._output

    def many(self, blocks: Floats) -> Floats:
        """The same for blocks x samples x channels, once it has had a block since any reset."""
        order = self._order
        inputs = np.empty((len(blocks) + 1, *self._state_and_input.shape))
        inputs[0] = self._state_and_input
        inputs[:-1, :, order:] = (blocks - self._level)[:, None]
        results = np.empty_like(inputs[1:])
        for given, result, state, next_state in zip(
            inputs, results, results[:, :, :order], inputs[1:, :, :order], strict=False
        ):
            np.matmul(self._step, given, out=result)
            next_state[:] = state
        self._state[:] = inputs[-1, :, :order]
        return results[:, :, order:]


def _block_matrix(sos: Floats, block: int) -> Floats:
    """The linear map from (state, input block) to (next state, output block)."""
    order = 2 * len(sos)
    basis = np.eye(order + block)
    start = basis[:order].reshape(len(sos), 2, -1)
    output, state = signal.sosfilt(sos, basis[order:], axis=0, zi=start)
    return np.vstack([state.reshape(order, -1), output])
