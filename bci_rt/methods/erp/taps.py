"""The samples of an epoch that a method reads, and the filter that weights on them make."""

from dataclasses import dataclass

import numpy as np

from bci_rt.arrays import Floats, Ints
from bci_rt.methods.erp.calibration import Calibration
from bci_rt.operators.stf import SpatioTemporalFilter


@dataclass(frozen=True)
class Taps:
    """`count` samples, `step` apart, the first of them `first` samples after the onset."""

    first: int
    step: int
    count: int

    @classmethod
    def over(cls, data: Calibration, window_s: tuple[float, float], rate_hz: float) -> "Taps":
        """Taps across a window, at `rate_hz` or the next rate above (Kotas et al., eq. 1)."""
        first, last = (data.samples(edge_s) for edge_s in window_s)
        step = max(int(data.rate_hz // rate_hz), 1)
        return cls(first, step, (last - first) // step + 1)

    @property
    def lags(self) -> Ints:
        """Each tap's distance from the onset, in samples."""
        return self.first + self.step * np.arange(self.count)


def standardised(data: Calibration, taps: Taps, weights: Floats) -> SpatioTemporalFilter:
    """The filter with these (taps, channels) weights, its non-target scores at mean 0 and SD 1."""
    raw = SpatioTemporalFilter(weights, taps.first, taps.step)
    scores = raw.score(data.signal, data.onsets[~data.is_target])
    spread = float(scores.std()) or 1.0
    return SpatioTemporalFilter(weights / spread, taps.first, taps.step, -scores.mean() / spread)
