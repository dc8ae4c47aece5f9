"""Rejection of outlying artefacts, in training only (Kotas et al., IV-A)."""

import numpy as np
from scipy import fft, ndimage

from bci_rt.arrays import Bools, Floats
from bci_rt.methods.erp.calibration import Calibration

_PERCENTILES = (5, 95)
_FACTOR = 3.0
_CONTEXT_S = 0.25
_LONGEST_S = 2.0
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


def inpaint(x: Floats, is_missing: Bools, stretch: float = 1.0) -> Floats:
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
    """Only the stretches around artefacts are transformed, so the cost follows their number."""
    live = np.flatnonzero(signal.any(axis=0))
    is_outlying = np.column_stack([find_artefacts(signal[:, c].copy()) for c in live])
    context = round(_CONTEXT_S * rate_hz)
    near = ndimage.maximum_filter1d(is_outlying.any(axis=1), 2 * context + 1)
    repaired = signal.copy()
    for (rows,) in ndimage.find_objects(ndimage.label(near)[0]):
        rows = slice(rows.start, rows.start + fft.next_fast_len(rows.stop - rows.start, real=True))
        painted = inpaint(signal[rows, live], is_outlying[rows], rate_hz / _PAPER_RATE_HZ)
        repaired[rows, live] = painted
    return repaired
