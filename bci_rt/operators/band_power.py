"""Power and covariance over a sliding window.

The window is a whole number of hops, and is added up afresh from each hop's own sum. Nothing is
ever subtracted, so no rounding error and no artefact outlives the window.
"""

import numpy as np

from bci_rt.arrays import Floats
from bci_rt.compiled import kernel


@kernel("f8[:, :, ::1](f8[:, :, ::1], i8)", fast=True)
def hop_powers(sources: Floats, hop: int) -> Floats:
    """The mean of y² over each hop: (samples, bands, sources) to (hops, bands, sources)."""
    samples, bands, count = sources.shape
    powers = np.zeros((samples // hop, bands, count))
    for n in range(len(powers) * hop):
        for b in range(bands):
            power, y = powers[n // hop, b], sources[n, b]
            for k in range(count):
                power[k] += y[k] * y[k]
    powers /= hop
    return powers


@kernel("f8[:, :, :, ::1](f8[:, :, ::1], i8)", fast=True)
def hop_covariances(sources: Floats, hop: int) -> Floats:
    """The mean of y yᵀ over each hop: (hops, bands, sources, sources)."""
    samples, bands, count = sources.shape
    covariances = np.zeros((samples // hop, bands, count, count))
    for n in range(len(covariances) * hop):
        for b in range(bands):
            covariance, y = covariances[n // hop, b], sources[n, b]
            for j in range(count):
                for k in range(count):
                    covariance[j, k] += y[j] * y[k]
    covariances /= hop
    return covariances


@kernel("f8[:, ::1](f8[:, ::1], f8[:, ::1], i8)")
def _slide(rows: Floats, ring: Floats, start: int) -> Floats:
    """Put each row into the ring in turn, and give the ring's mean each time."""
    means = np.zeros_like(rows)
    for n in range(len(rows)):
        ring[(start + n) % len(ring)] = rows[n]
        for held in range(len(ring)):
            for i in range(ring.shape[1]):
                means[n, i] += ring[held, i]
    means /= len(ring)
    return means


class SlidingMean:
    """The mean of the last `length` hops' values, each of `size` numbers. It starts from zeros."""

    def __init__(self, length: int, size: int) -> None:
        self._ring = np.zeros((length, size))
        self._count = 0

    def run(self, values: Floats) -> Floats:
        """The mean at each of these hops, in the shape of `values`."""
        rows = values.reshape(len(values), self._ring.shape[1])
        means = _slide(rows, self._ring, self._count)
        self._count += len(rows)
        return means.reshape(values.shape)
