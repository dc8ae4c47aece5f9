"""The modified spatio-temporal matched filter (Kotas et al., eq. 13)."""

import numpy as np
from scipy import linalg

from bci_rt.config.erp import ErpSettings
from bci_rt.methods.erp.calibration import Calibration
from bci_rt.operators.stf import SpatioTemporalFilter


def fit_mstmf(data: Calibration, settings: ErpSettings) -> SpatioTemporalFilter:
    """h = C⁻¹ (ā − ā′), with the noise covariance C taken from the whole signal."""
    step = max(int(data.rate_hz // 40), 1)
    first, last = (data.samples(edge_s) for edge_s in settings.window_s)
    lags = np.arange(first, last + 1, step)
    epochs = data.epochs(lags)
    difference = epochs[data.is_target].mean(axis=0) - epochs[~data.is_target].mean(axis=0)

    x = data.signal * data.usable[:, None]
    blocks = [
        x[: len(x) - j * step].T @ x[j * step :] * (1 - j / len(lags)) for j in range(len(lags))
    ]
    taps = range(len(lags))
    noise = np.block([[blocks[j - i] if j >= i else blocks[i - j].T for j in taps] for i in taps])
    noise += settings.shrinkage * (np.trace(noise) / len(noise) * np.eye(len(noise)) - noise)
    weights = linalg.cho_solve(linalg.cho_factor(noise), difference.ravel())

    scores = epochs[~data.is_target].reshape(-1, len(weights)) @ weights
    weights = weights.reshape(difference.shape) / scores.std()
    return SpatioTemporalFilter(weights, first, step, -scores.mean() / scores.std())
