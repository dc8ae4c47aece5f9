"""A causal anti-aliased resampler, for a stream whose rate is not the model's.

Output m is the band-limited signal at input position m × ratio. It is computed once the inputs
after that position have come, so the filter's delay is a short wait and shifts no latency.
"""

import math

import numpy as np

from bci_rt.arrays import Floats
from bci_rt.compiled import kernel

_HALF_WIDTH = 8  # In samples at the lower rate.
_CUTOFF = 0.42  # Of the lower rate.
_KAISER_BETA = 8.0
_PHASES = 256
_BLOCK = 512


@kernel("void(f8[:, ::1], f8[:, ::1], i8, f8, f8[:, ::1], i8, i8)", fast=True, allocates=False)
def _resample(
    raw: Floats, out: Floats, start: int, ratio: float, taps: Floats, first: int, last: int
) -> None:
    """out[m] = Σₖ taps[phase, k] · raw[k around m × ratio], for m from `start`.

    Only inputs `first` to `last` of the ring are read; the ends stand in for those beyond. The sum
    is taken about the middle input, so that a constant, however large, comes out exactly.
    """
    reach = taps.shape[1] // 2
    for m in range(len(out)):
        position = (start + m) * ratio
        middle = int(position)
        weights = taps[round((position - middle) * (len(taps) - 1))]
        y, centre = out[m], raw[min(max(middle, first), last) % len(raw)]
        y.fill(0.0)
        for k in range(len(weights)):
            x = raw[min(max(middle - reach + 1 + k, first), last) % len(raw)]
            for c in range(len(y)):
                y[c] += weights[k] * (x[c] - centre[c])
        for c in range(len(y)):
            y[c] += centre[c]


class Resampler:
    """Resamples a ring buffer. `ratio` is the input's rate over the output's."""

    def __init__(self, ratio: float, channel_count: int) -> None:
        self.ratio = ratio
        stretch = max(ratio, 1.0)
        self.reach = math.ceil(_HALF_WIDTH * stretch)
        phases = np.linspace(0, 1, math.ceil(_PHASES / stretch) + 1)
        distance = np.arange(1 - self.reach, self.reach + 1) - phases[:, None]
        window = np.i0(_KAISER_BETA * np.sqrt(1 - (distance / self.reach) ** 2))
        taps = np.sinc(2 * _CUTOFF * distance / stretch) * window
        self._taps = taps / taps.sum(axis=1, keepdims=True)
        self._block = np.zeros((_BLOCK, channel_count))

    def outputs_before(self, sample: int) -> int:
        """How many outputs lie before an input sample."""
        return max(math.ceil(sample / self.ratio), 0)

    def run(self, raw: Floats, start: int, stop: int, first: int, last: int) -> Floats:
        """Outputs from `start` towards `stop`, out of inputs `first` to `last`: a reused block."""
        out = self._block[: stop - start]
        _resample(raw, out, start, self.ratio, self._taps, first, last)
        return out
