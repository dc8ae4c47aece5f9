"""The samples of an epoch that a method reads, and the filter that weights on them make."""

from dataclasses import dataclass

import numpy as np

from bci_rt.arrays import Floats, Ints
from bci_rt.config.erp import ErpSettings
from bci_rt.errors import InputError
from bci_rt.methods.erp.calibration import Calibration
from bci_rt.operators.stf import SpatioTemporalFilter


@dataclass(frozen=True)
class Taps:
    """`count` samples, `step` apart, the first of them `first` samples after the onset."""

    first: int
    step: int
    count: int

    @classmethod
    def over(cls, data: Calibration, settings: ErpSettings) -> "Taps":
        """Taps across the window, with the step τ = ⌊rate / tap rate⌋ (Kotas et al., eq. 1)."""
        first, last = (data.samples(edge_s) for edge_s in settings.window_s)
        # A measured rate may fall just short of its nominal one.
        step = max(int(data.rate_hz / settings.tap_rate_hz + 0.01), 1)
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


def check_size(what: str, values: int, limit: int) -> None:
    """Refuse an array that training would need, before it exhausts the memory."""
    if values > limit:
        raise InputError(
            f"With this method, {what} would hold {values:,} values, above the limit of {limit:,}. "
            "Pick fewer channels with --channels, or under [erp] shorten window_s or lower "
            "tap_rate_hz."
        )
