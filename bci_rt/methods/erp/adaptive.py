"""The MSTMF from sums that can be pooled, so that it can go on learning in use."""

from dataclasses import dataclass

import msgspec
import numpy as np

from bci_rt.arrays import Arrays, Floats
from bci_rt.config.erp import ErpSettings
from bci_rt.methods.erp.calibration import Calibration
from bci_rt.methods.erp.parts.matched import Matching
from bci_rt.methods.erp.parts.noise import noise_covariance, sample_weights
from bci_rt.methods.erp.parts.taps import Taps
from bci_rt.methods.erp.parts.template import denoised
from bci_rt.methods.erp.parts.toeplitz import BlockToeplitz
from bci_rt.methods.erp.parts.tuning import candidates
from bci_rt.operators.stf import SpatioTemporalFilter


@dataclass(frozen=True, eq=False)
class Sums:
    """The noise's lag blocks, summed over `seconds` of signal, and the mean responses.

    `responses` is the targets' and the non-targets', (2, taps, channels), each times `epochs`:
    their difference is as exact as the mean of that many epochs.
    """

    blocks: Floats
    seconds: float
    responses: Floats
    epochs: float

    @classmethod
    def of(cls, data: Calibration, settings: ErpSettings) -> "Sums":
        """Without both classes, all of the signal counts as noise."""
        if not data.has_both_classes:
            taps, weights = Taps.over(data, settings), sample_weights(data, settings)
            plain = msgspec.structs.replace(settings, robust=False)
            blocks = noise_covariance(data, taps, weights, plain).blocks
            seconds = float(weights.sum()) / data.rate_hz
            return cls(blocks * seconds, seconds, np.zeros((2, *blocks.shape[:2])), 0.0)
        one_delta = msgspec.structs.replace(settings, delta_s=min(candidates(settings.delta_s)))
        matching = Matching.prepare(data, one_delta)
        seconds = float(matching.weights.sum()) / data.rate_hz
        epochs = data.effective_epochs
        responses = np.stack([matching.mean(data.is_target), matching.mean(~data.is_target)])
        return cls(matching.noise.blocks * seconds, seconds, responses * epochs, epochs)

    def __add__(self, other: "Sums") -> "Sums":
        return Sums(
            self.blocks + other.blocks,
            self.seconds + other.seconds,
            self.responses + other.responses,
            self.epochs + other.epochs,
        )

    def fading(self, noise_kept: float, responses_kept: float) -> "Sums":
        """The same means, counting for only these shares of what they did."""
        return Sums(
            self.blocks * noise_kept,
            self.seconds * noise_kept,
            self.responses * responses_kept,
            self.epochs * responses_kept,
        )

    def spread_of(self, weights: Floats) -> float:
        """The SD of a filter's output in this noise: √(hᵀCh)."""
        power = np.sum(weights * BlockToeplitz(self.blocks).times(weights)) / self.seconds
        return float(np.sqrt(max(power, 0)))

    def matched(
        self, taps: Taps, spread: float, settings: ErpSettings, rate_hz: float
    ) -> SpatioTemporalFilter:
        """h = C⁻¹ (ā − ā′), with non-targets at mean 0 and the noise at an SD of `spread`."""
        noise = BlockToeplitz(self.blocks / self.seconds)
        target, other = self.responses / self.epochs
        template = target - other
        if settings.denoise:
            template = denoised(template, noise, self.epochs, taps.lags / rate_hz)
        weights = noise.solve(template)
        weights *= spread / (self.spread_of(weights) or 1.0)
        return SpatioTemporalFilter(weights, taps.first, taps.step, -float(np.sum(weights * other)))

    def arrays(self) -> Arrays:
        """For the model file."""
        counts = np.array([self.seconds, self.epochs])
        return {"blocks": self.blocks, "responses": self.responses, "counts": counts}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "Sums":
        """The inverse of `arrays`."""
        seconds, epochs = map(float, arrays["counts"])
        blocks, responses = (np.array(arrays[name], np.float64) for name in ("blocks", "responses"))
        _, taps, channels = responses.shape
        if blocks.shape != (taps, channels, channels) or min(seconds, epochs) <= 0:
            raise ValueError("the sums for learning in use do not fit together")
        return cls(blocks, seconds, responses, epochs)
