"""The features that Abibullaev and Zollanvari compare theirs with: PCA, wavelets and the PSD."""

import numpy as np

from bci_rt.arrays import Array, Floats
from bci_rt.operators.projections import Projections
from bci_rt.operators.sinusoids import GRID_HZ

_KEPT_VARIANCE = 0.99
_WAVELET_CYCLES = 3
_WAVELET_PLACES = 3


def principal_waveforms(epochs: Floats) -> Projections:
    """The waveforms that hold 99% of the variance of (epochs, channels, taps)."""
    rows = (epochs - epochs.mean(axis=0)).reshape(-1, epochs.shape[2])
    variances, waveforms = np.linalg.eigh(rows.T @ rows)
    count = np.searchsorted(np.cumsum(variances[::-1]), _KEPT_VARIANCE * variances.sum()) + 1
    return Projections(waveforms.T[::-1][:count])


def wavelet_powers(taps: int, rate_hz: float) -> Projections:
    """Morlet wavelets at every other frequency of the grid, and three places in the epoch."""
    centres = (np.arange(_WAVELET_PLACES) + 0.5) * (taps - 1) / _WAVELET_PLACES
    cycles = GRID_HZ[1::2, None, None] * (np.arange(taps) - centres[:, None]) / rate_hz
    phases = 2 * np.pi * cycles.reshape(-1, taps)
    return _powers(np.exp(1j * phases - 0.5 * (phases / _WAVELET_CYCLES) ** 2))


def spectral_powers(taps: int, rate_hz: float) -> Projections:
    """The periodogram under a Hamming window, at the frequencies of the grid."""
    phases = 2 * np.pi * np.outer(GRID_HZ, np.arange(taps)) / rate_hz
    return _powers(np.hamming(taps) * np.exp(1j * phases))


def _powers(waves: Array) -> Projections:
    pairs = np.stack([waves.real, waves.imag], axis=1)
    return Projections(pairs.reshape(-1, waves.shape[1]), as_power=True)
