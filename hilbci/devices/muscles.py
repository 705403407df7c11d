"""An amplifier's inputs that are named as muscles. They are recorded, and never decoded."""

from dataclasses import replace

import numpy as np

from hilbci.core.channels import kind_from_name
from hilbci.core.errors import HilbciError
from hilbci.core.signal import EMG, Channel, Chunk, SignalInfo


class MuscleInputs:
    """Moves them from a driver's electrodes to the end of its extras, in microvolts."""

    def __init__(self, wired: SignalInfo) -> None:
        """Raises HilbciError if no electrode would be left."""
        names = wired.ch_names
        self._muscles = [i for i, name in enumerate(names) if kind_from_name(name) == EMG]
        self._electrodes = [i for i in range(len(names)) if i not in self._muscles]
        self.info = wired
        if not self._muscles:
            return
        if not self._electrodes:
            raise HilbciError(
                f"Every channel of {wired.source} is named as EMG, so there is no EEG. Name an "
                "electrode in device.channels."
            )
        electrodes = tuple(names[i] for i in self._electrodes)
        self.info = replace(
            wired,
            ch_names=electrodes,
            ch_numbers=tuple(wired.numbers_by_name[name] for name in electrodes),
            extras=(*wired.extras, *(Channel(names[i], EMG) for i in self._muscles)),
        )

    def set_apart(self, chunk: Chunk) -> Chunk:
        if not self._muscles:
            return chunk
        extras = chunk.eeg[:, self._muscles]
        if chunk.extras is not None:
            extras = np.hstack([chunk.extras, extras])
        return replace(chunk, eeg=chunk.eeg[:, self._electrodes], extras=extras)
