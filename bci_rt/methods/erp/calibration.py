"""The training data of the ERP methods."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from bci_rt.arrays import Bools, Floats, Ints

_MARGIN_S = 1.0


@dataclass(frozen=True, eq=False)
class Calibration:
    """Continuous conditioned EEG with labelled stimuli.

    `signal` is (samples, channels), all recordings end to end, and a method may learn only from
    its `usable` samples. `onsets`, `is_target` and `groups` have one entry a stimulus, in time
    order. A group is a letter, or a block of oddball stimuli, and is never split between folds.
    `memo` is shared by every subset of one calibration, for sums that folds need not repeat.
    """

    signal: Floats
    usable: Bools
    onsets: Ints
    is_target: Bools
    groups: Ints
    rate_hz: float
    memo: dict[Any, Any] = field(default_factory=dict)

    def samples(self, seconds: float) -> int:
        """A duration in samples."""
        return round(seconds * self.rate_hz)

    def epochs(self, lags: Ints) -> Floats:
        """The signal at these lags from every onset: (stimuli, lags, channels)."""
        return np.take(self.signal, self.onsets[:, None] + lags, axis=0, mode="clip")

    def folds(self, count: int) -> list[Bools]:
        """For each of up to `count` folds, which stimuli it holds out: whole groups, in order."""
        groups = np.unique(self.groups)
        parts = np.array_split(groups, min(count, len(groups)))
        return [np.isin(self.groups, part) for part in parts]

    def without(self, held_out: Bools) -> "Calibration":
        """What is left to learn from, once these stimuli and the EEG under them are taken away."""
        margin = self.samples(_MARGIN_S)
        edges = np.zeros(len(self.signal) + 1, np.int64)
        np.add.at(edges, self.onsets[held_out], 1)
        np.add.at(edges, np.minimum(self.onsets[held_out] + margin, len(self.signal)), -1)
        is_free = np.cumsum(edges[:-1]) == 0
        ends = np.minimum(self.onsets + margin, len(self.signal)) - 1
        keep = ~held_out & is_free[self.onsets] & is_free[ends]
        return replace(
            self,
            usable=self.usable & is_free,
            onsets=self.onsets[keep],
            is_target=self.is_target[keep],
            groups=self.groups[keep],
        )
