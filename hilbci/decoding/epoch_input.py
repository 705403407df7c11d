"""The epochs that scikit-learn hands to `EpochClassifier`: an array, or MNE's `Epochs`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from hilbci.core.channel_roles import Role, role_of
from hilbci.core.channel_values import may_be_codes
from hilbci.core.channels import channel_key
from hilbci.core.signal import Channel, Floats

_EEG_TYPES = ("eeg", "csd")


@dataclass(frozen=True)
class FittedChannels:
    """The EEG among the `width` channels of the epochs in `fit`."""

    width: int
    indices: tuple[int, ...]
    names: tuple[str, ...]  # as the recipe knows them
    labels: tuple[str, ...]  # to find them by in `Epochs`; none if nothing named them


@dataclass(frozen=True)
class EpochInput:
    """`values` is trials x channels x samples. An array has none of the other fields."""

    values: Floats
    sfreq: float | None = None
    ch_names: tuple[str, ...] = ()
    is_eeg: tuple[bool, ...] = ()  # by type, and not marked as bad
    event_names: tuple[str, ...] = ()  # one for each epoch

    @classmethod
    def of(cls, X: Any) -> Self:
        """Raises ValueError unless `X` holds epochs."""
        # scikit-learn splits Epochs into a list of them.
        parts = X if isinstance(X, list) and X else [X]
        if not hasattr(parts[0], "get_data"):
            return cls(_checked(X))
        first = parts[0]
        if len({(part.info["sfreq"], *part.ch_names) for part in parts}) > 1:
            raise ValueError("The Epochs in X differ in their channels or their rate.")
        values = _checked(np.concatenate([part.get_data() for part in parts]))
        kinds = zip(first.ch_names, first.get_channel_types(), strict=True)
        is_eeg = tuple(
            kind in _EEG_TYPES and name not in first.info["bads"] for name, kind in kinds
        )
        event_names = []
        for part in parts:
            by_code = {code: name for name, code in part.event_id.items()}
            event_names += [by_code.get(code, "") for code in part.events[:, 2].tolist()]
        return cls(values, first.info["sfreq"], tuple(first.ch_names), is_eeg, tuple(event_names))

    def eeg_channels(self, ch_names: Sequence[str] | None) -> FittedChannels:
        """Leave out what is no EEG by its type, its name or its values. May raise ValueError."""
        width = self.values.shape[1]
        typed = [index for index in range(width) if not self.is_eeg or self.is_eeg[index]]
        names = dict(enumerate(self.ch_names or map(str, range(1, width + 1))))
        if ch_names is not None and not {*ch_names} <= {*self.ch_names}:
            if len(ch_names) not in (width, len(typed)):
                raise ValueError(
                    f"ch_names has {len(ch_names)} names, but X has the shape {self.values.shape}."
                )
            names = dict(zip(names if len(ch_names) == width else typed, ch_names, strict=True))
        elif ch_names is not None:
            typed = [index for index in typed if names[index] in ch_names]
        kept = [
            index
            for index in typed
            if role_of(Channel(names[index])) == Role.ELECTRODE
            and not may_be_codes(self.values[:, index].ravel())
        ]
        if not kept:
            raise ValueError(f"X has no EEG among its channels {', '.join(names.values())[:300]}.")
        own = tuple(names[index] for index in kept)
        labels = own if ch_names is not None else ()
        if self.ch_names:
            labels = tuple(self.ch_names[index] for index in kept)
        return FittedChannels(width, tuple(kept), own, labels)

    def pick(self, fitted: FittedChannels) -> Floats:
        """The fitted channels: by name where both sides have names, and otherwise by place."""
        width = self.values.shape[1]
        if self.ch_names and fitted.labels:
            indices = [self._index(label) for label in fitted.labels]
        elif width == fitted.width:
            indices = list(fitted.indices)
        elif width == len(fitted.indices):
            indices = list(range(width))
        else:
            raise ValueError(
                f"The epochs need {fitted.width} channels, as in fit, but X has the shape "
                f"{self.values.shape}."
            )
        picked = self.values[:, indices]
        if not np.isfinite(picked).all():
            raise ValueError("X must be finite numbers, and its EEG has missing values.")
        return picked

    def names_of(self, labels: NDArray[Any]) -> list[str]:
        """The event's name for each label from 0, or none unless they match one to one."""
        pairs = sorted(set(zip(labels.tolist(), self.event_names, strict=False)))
        names = [name for _, name in pairs]
        return names if len(pairs) == len(set(names)) == labels.max() + 1 else []

    def _index(self, label: str) -> int:
        if label in self.ch_names:
            return self.ch_names.index(label)
        keys = [channel_key(name) for name in self.ch_names]
        if channel_key(label) not in keys:
            raise ValueError(f"The epochs lack the channel {label}, which those in fit had.")
        return keys.index(channel_key(label))


def _checked(X: Any) -> Floats:
    epochs = np.asarray(X, float)
    if epochs.ndim != 3 or not epochs.size:
        raise ValueError(
            f"X must be numbers as trials x channels x samples, and has the shape {epochs.shape}."
        )
    return epochs
