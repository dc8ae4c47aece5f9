"""What the three filters of Kotas et al. share: the training signal, its noise and its epochs."""

from dataclasses import dataclass

from bci_rt.arrays import Bools, Floats, Ints
from bci_rt.config.erp import ErpSettings
from bci_rt.methods.erp.calibration import Calibration
from bci_rt.methods.erp.parts.noise import noise_covariance, sample_weights
from bci_rt.methods.erp.parts.roa import without_artefacts
from bci_rt.methods.erp.parts.taps import Taps, standardised
from bci_rt.methods.erp.parts.template import denoised, mean_response, near
from bci_rt.methods.erp.parts.toeplitz import BlockToeplitz
from bci_rt.methods.erp.parts.tuning import candidates
from bci_rt.operators.stf import SpatioTemporalFilter


@dataclass(frozen=True, eq=False)
class Matching:
    """`signal` is that of `data` after ROA, and `weights` says how much each sample counts."""

    data: Calibration
    settings: ErpSettings
    taps: Taps
    signal: Floats
    weights: Floats
    noise: BlockToeplitz

    @classmethod
    def prepare(cls, data: Calibration, settings: ErpSettings) -> "Matching":
        """Clean the signal and measure its noise."""
        taps = Taps.over(data, settings)
        # Weighed before ROA, so that a stretch that was painted over counts for little too.
        weights = sample_weights(data, settings)
        clean = without_artefacts(data) if settings.roa else data
        noise = noise_covariance(clean, taps, weights, settings)
        return cls(data, settings, taps, clean.signal, weights, noise)

    def starts(self, which: Bools) -> Ints:
        """Where the epochs of these stimuli begin: Ψ(δ)."""
        (delta_s,) = candidates(self.settings.delta_s)
        return near(self.data.onsets[which], delta_s, self.data.rate_hz)

    def mean(self, which: Bools) -> Floats:
        """The mean response to these stimuli, (taps, channels)."""
        return mean_response(self.signal, self.starts(which), self.taps, self.weights)

    def filter_for(self, template: Floats) -> SpatioTemporalFilter:
        """h = C⁻¹ template."""
        if self.settings.denoise:
            epochs, times_s = self.data.effective_epochs, self.taps.lags / self.data.rate_hz
            template = denoised(template, self.noise, epochs, times_s)
        return standardised(self.data, self.taps, self.noise.solve(template))
