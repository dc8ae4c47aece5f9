"""The modified spatio-temporal matched filter (Kotas et al., eq. 13)."""

import numpy as np

from bci_rt.config.erp import ErpSettings
from bci_rt.methods.erp.calibration import Calibration
from bci_rt.methods.erp.noise import noise_covariance, sample_weights
from bci_rt.methods.erp.roa import without_artefacts
from bci_rt.methods.erp.taps import Taps, standardised
from bci_rt.methods.erp.template import denoised, mean_response
from bci_rt.operators.stf import SpatioTemporalFilter


def fit_mstmf(data: Calibration, settings: ErpSettings) -> SpatioTemporalFilter:
    """h = C⁻¹ (ā − ā′), with the noise covariance C taken from the continuous signal."""
    taps = Taps.over(data, settings.window_s, settings.rate_hz)
    weights = sample_weights(data, settings)
    clean = without_artefacts(data) if settings.roa else data
    noise = noise_covariance(clean, taps, weights, settings)
    target, other = (
        mean_response(clean, data.onsets[which], taps, weights, settings.delta_s)
        for which in (data.is_target, ~data.is_target)
    )
    template = target - other
    if settings.denoise:
        epochs = np.count_nonzero(data.is_target) * float(np.mean(~data.is_target))
        template = denoised(template, noise, epochs, taps.step / data.rate_hz)
    return standardised(data, taps, noise.solve(template))
