"""Least-squares responses to stimuli whose epochs overlap (Ghaderi and Kirchner; Rivet et al.)."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bci_rt.arrays import Floats, Ints
from bci_rt.methods.erp.calibration import Calibration
from bci_rt.methods.erp.taps import Taps

# At a steady pace of stimuli, part of their common response cannot be known. This settles it at 0.
_RIDGE = 1e-3


def fit_responses(data: Calibration, taps: Taps, weights: Floats) -> tuple[Floats, Floats]:
    """Solve x = D₁A₁ + D₂A₂ + n on every `taps.step`-th sample, each sample with its weight.

    A₂ follows every stimulus, and A₁ is what a target adds. Gives A₁, (taps, channels), and n
    times the root of the weights, (samples / step, channels).
    """
    roots = np.sqrt(weights[:: taps.step, None])
    x = data.signal[:: taps.step] * roots
    kinds = (data.onsets[data.is_target], data.onsets)
    design = np.hstack([_design(onsets, taps, len(x)) for onsets in kinds]) * roots
    gram = design.T @ design
    gram += _RIDGE * np.count_nonzero(data.is_target) * np.eye(len(gram))
    responses = np.linalg.solve(gram, design.T @ x)
    return responses[: taps.count], x - design @ responses


def _design(onsets: Ints, taps: Taps, rows: int) -> Floats:
    """The Toeplitz matrix D, (rows, taps). An onset between two rows is shared between them."""
    row, rest = np.divmod(onsets + taps.first, taps.step)
    share = rest / taps.step
    impulses = np.bincount(np.r_[row, row + 1], np.r_[1 - share, share], minlength=rows)[:rows]
    return sliding_window_view(np.r_[np.zeros(taps.count - 1), impulses], taps.count)[:, ::-1]
