"""The response that a matched filter looks for: its average, and that average denoised."""

import numpy as np
from scipy import ndimage

from bci_rt.arrays import Floats, Ints
from bci_rt.methods.erp.parts.taps import Taps
from bci_rt.methods.erp.parts.toeplitz import BlockToeplitz, solve

_PAPER_RATE_HZ = 250
_PRIOR_POWER = 0.02  # Of the noise's.
_WIDTH_AT_ONSET_S, _WIDTH_GROWTH = 0.02, 0.03
_ENVELOPE_S = 0.05
_KEPT_OF_FIRST_PRIOR = 0.15
_REFINEMENTS = 2


def near(onsets: Ints, delta_s: float, rate_hz: float) -> Ints:
    """Ψ(δ): the samples within δ of an onset (eq. 3), no closer together than the paper's."""
    stride = max(int(rate_hz // _PAPER_RATE_HZ), 1)
    reach = int(delta_s * rate_hz / stride + 1e-9)
    return (onsets[:, None] + stride * np.arange(-reach, reach + 1)).ravel()


def mean_response(signal: Floats, starts: Ints, taps: Taps, weights: Floats) -> Floats:
    """ā, the mean of the epochs at `starts`, each sample with its weight (eq. 9)."""
    mean = np.empty((taps.count, signal.shape[1]))
    for j, lag in enumerate(taps.lags):
        shares = weights.take(starts + lag, mode="clip")
        mean[j] = shares @ signal.take(starts + lag, 0, mode="clip") / (shares.sum() or 1)
    return mean


def denoised(average: Floats, noise: BlockToeplitz, epochs: float, times_s: Floats) -> Floats:
    """The response's posterior mean K (K + C/n)⁻¹ ā, given an average of n epochs with noise C.

    The prior K is a temporal times a spatial covariance. At first it says only that responses are
    smooth, late waves more than early ones, and spread over the scalp like the rest of the EEG.
    It then moves towards the times and the scalp patterns at which the estimate is strong, which
    suppresses the noise at all others.
    """
    step_s = np.ptp(times_s) / max(len(times_s) - 1, 1) or 1.0
    widths = np.cumsum(step_s / (_WIDTH_AT_ONSET_S + _WIDTH_GROWTH * np.abs(times_s)))
    smooth = np.exp(-0.5 * (widths[:, None] - widths) ** 2)
    background = _PRIOR_POWER * epochs * noise.blocks[0]
    temporal, spatial = smooth, background
    for _ in range(_REFINEMENTS):
        dual = _dual(average, noise, temporal, spatial)
        response = temporal @ dual @ spatial
        spatial = _blend(spatial @ dual.T @ response, background)
        power = np.einsum("jc,cj->j", response, np.linalg.solve(background, response.T))
        envelope = np.sqrt(ndimage.gaussian_filter1d(power, _ENVELOPE_S / step_s))
        temporal = _blend(smooth * np.outer(envelope, envelope), smooth)
    return temporal @ _dual(average, noise, temporal, spatial) @ spatial


def _dual(average: Floats, noise: BlockToeplitz, temporal: Floats, spatial: Floats) -> Floats:
    """(temporal ⊗ spatial + C)⁻¹ ā."""
    powers = np.fft.fft(np.fft.ifft(temporal, axis=1), axis=0).diagonal().real
    circulant = noise.circulant()
    circulant += powers[: len(circulant), None, None] * spatial
    return solve(lambda h: temporal @ h @ spatial + noise.times(h), circulant, average)


def _blend(found: Floats, first: Floats) -> Floats:
    """A covariance of the size of `first`, and mostly of the shape of `found`."""
    scale = np.trace(first) / (np.trace(found) or 1.0)
    return (1 - _KEPT_OF_FIRST_PRIOR) * scale * found + _KEPT_OF_FIRST_PRIOR * first
