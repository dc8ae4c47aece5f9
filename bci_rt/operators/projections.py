"""Features that are an epoch's projections on waveforms, or their power."""

from dataclasses import dataclass

import numpy as np

from bci_rt.arrays import Floats
from bci_rt.compiled import kernel

_POWER_FLOOR = 1e-6


@kernel(fast=True)
def products(rows: Floats, others: Floats) -> Floats:
    """rows @ others.T, summed in one order however many rows there are, which BLAS does not do."""
    out = np.empty((len(rows), len(others)))
    for i in range(len(rows)):
        for k in range(len(others)):
            total = 0.0
            for j in range(rows.shape[1]):
                total += rows[i, j] * others[k, j]
            out[i, k] = total
    return out


@dataclass(frozen=True, eq=False)
class Projections:
    """Features: each channel's products with `waveforms`, (count, taps).

    With `as_power`, the waveforms are pairs in quadrature, and a pair gives its log power.
    """

    waveforms: Floats
    as_power: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "waveforms", np.array(self.waveforms, np.float64, order="C"))
        if self.waveforms.ndim != 2 or (self.as_power and len(self.waveforms) % 2):
            raise ValueError("the features' waveforms have the wrong shape")

    @property
    def taps(self) -> int:
        """The length of the epochs that it takes."""
        return int(self.waveforms.shape[1])

    @property
    def size(self) -> int:
        """The number of features a channel."""
        return len(self.waveforms) // (2 if self.as_power else 1)

    def of(self, epochs: Floats) -> Floats:
        """From (epochs, channels, taps) to (epochs, channels, size)."""
        y = products(epochs.reshape(-1, self.taps), self.waveforms)
        if self.as_power:
            y = np.log(y[:, ::2] ** 2 + y[:, 1::2] ** 2 + _POWER_FLOOR)
        return y.reshape(*epochs.shape[:2], self.size)
