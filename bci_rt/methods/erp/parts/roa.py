"""Rejection of outlying artefacts, in training only (Kotas et al., IV-A)."""

import numpy as np
from scipy import fft, ndimage

from bci_rt.arrays import Bools, Floats
from bci_rt.methods.erp.calibration import Calibration

_PERCENTILES = (5, 95)
_FACTOR = 3.0
_PIECE_S = 0.5
_NEIGHBOURS = 2
_PAPER_RATE_HZ = 250.0
_SMOOTHINGS = np.logspace(3, -3, 30)
_RELAXATION = 2.0


def without_artefacts(data: Calibration) -> Calibration:
    """The calibration with its artefacts painted over. No label is read."""
    return data.with_signal("roa", lambda signal: _repaired(signal, data.rate_hz))


def find_artefacts(x: Floats) -> Bools:
    """Each peak of one channel past 3 times its 5th or 95th percentile, with its flanks (eq. 14).

    A flank runs as far as the sample at which the slope turns.
    """
    low, high = _FACTOR * np.percentile(x, _PERCENTILES)
    if not low < 0 < high:
        return np.zeros(len(x), np.bool_)
    return _with_flanks(x, x > high) | _with_flanks(-x, x < low)


def _with_flanks(x: Floats, is_past: Bools) -> Bools:
    is_trough = np.zeros(len(x), np.bool_)
    is_trough[1:-1] = (x[1:-1] <= x[:-2]) & (x[1:-1] <= x[2:]) & ~is_past[1:-1]
    hills = np.cumsum(is_trough)
    return (np.bincount(hills, is_past) > 0)[hills] & ~is_trough


def _inpaint(x: Floats, is_missing: Bools, stretch: float = 1.0) -> Floats:
    """Garcia's penalised DCT smoothing, ever less smooth, as a guess at the missing values.

    `x` is (samples, channels). `stretch` samples count as far apart as two neighbouring channels.
    """
    along, across = (2 - 2 * np.cos(np.pi * np.arange(n) / n) for n in x.shape)
    penalty = (stretch**2 * along[:, None] + across) ** 2
    y = np.where(is_missing, 0.0, x)
    for smoothing in _SMOOTHINGS:
        spectrum = fft.dctn(np.where(is_missing, y, x)) / (1 + smoothing * penalty)
        y += _RELAXATION * (fft.idctn(spectrum) - y)
    return np.where(is_missing, y, x)


def _repaired(signal: Floats, rate_hz: float) -> Floats:
    """Only what lies around an artefact is transformed, so the cost follows their number."""
    live = np.flatnonzero(signal.any(axis=0))
    is_outlying = np.zeros((len(signal), len(live)), np.bool_)
    for column, channel in enumerate(live):
        is_outlying[:, column] = find_artefacts(signal[:, channel].copy())
    repaired = signal.copy()
    piece, context = (fft.next_fast_len(round(_PIECE_S * rate_hz) * n, real=True) for n in (1, 2))
    for start in np.unique(np.flatnonzero(is_outlying.any(axis=1)) // piece) * piece:
        own = slice(start, start + piece)
        first = max(start - (context - piece) // 2, 0)
        rows = slice(first, first + context)
        near = ndimage.maximum_filter1d(is_outlying[own].any(axis=0), 2 * _NEIGHBOURS + 1)
        x = signal[rows][:, live[near]]
        painted = _inpaint(x, is_outlying[rows][:, near], rate_hz / _PAPER_RATE_HZ)
        repaired[own, live[near]] = painted[start - first :][:piece]
    return repaired
