"""Running averages of the filter's response to each object (Kotas et al., eqs. 15 and 16)."""

import numpy as np

from bci_rt.arrays import Floats, Ints
from bci_rt.compiled import kernel


@kernel("void(f8[:, ::1], i8[::1], i8[::1], f8[::1])")
def _add(sums: Floats, counts: Ints, items: Ints, curve: Floats) -> None:
    for o in items:
        counts[o] += 1
        for k in range(len(curve)):
            sums[o, k] += curve[k]


@kernel("Tuple((f8[::1], i8[::1]))(f8[:, ::1], i8[::1], i8)")
def _peaks(sums: Floats, counts: Ints, reach: int) -> tuple[Floats, Ints]:
    """For each object o: max and argmax over |k| ≤ reach of ȳ_o(k). −∞ if it never flashed."""
    middle = sums.shape[1] // 2
    heights, offsets = np.full(len(sums), -np.inf), np.zeros(len(sums), np.int64)
    for o in range(len(sums)):
        for k in range(-reach, reach + 1):
            if counts[o] and sums[o, middle + k] / counts[o] > heights[o]:
                heights[o], offsets[o] = sums[o, middle + k] / counts[o], k
    return heights, offsets


class ObjectAverages:
    """For each object, the mean of its flashes' curves over offsets −reach to reach."""

    def __init__(self, object_count: int, reach: int) -> None:
        self.reach = reach
        self.counts = np.zeros(object_count, np.int64)
        self._sums = np.zeros((object_count, 2 * reach + 1))

    def add(self, items: Ints, curve: Floats) -> None:
        """Count one flash's curve for each object that it lit."""
        if len(curve) != self._sums.shape[1]:
            raise ValueError("the curve has another number of offsets")
        _add(self._sums, self.counts, items, curve)

    def means(self) -> Floats:
        """(objects, offsets); zero for an object that has not flashed."""
        return self._sums / np.maximum(self.counts, 1)[:, None]

    def peaks(self, reach: int) -> tuple[Floats, Ints]:
        """Each object's highest mean within ±reach, and its offset. Reach 0 is the CDR."""
        return _peaks(self._sums, self.counts, min(reach, self.reach))
