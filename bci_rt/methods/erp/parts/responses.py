"""Least-squares responses to stimuli whose epochs overlap (Ghaderi et al., eq. 2 to 4)."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from bci_rt.arrays import Floats, Ints
from bci_rt.methods.erp.calibration import Calibration
from bci_rt.methods.erp.parts.taps import Taps

# At a steady pace of stimuli, part of their common response cannot be known. This settles it at 0.
_RIDGE = 1e-3


class Responses(NamedTuple):
    """The parts of x = D₁A₁ + D₂A₂ + n, where A₂ follows every stimulus and A₁ is a target's own.

    `evoked` is D₁A₁ and `noise` is n, on every step-th sample, each times the root of its weight.
    """

    evoked: Floats
    noise: Floats


def fit_responses(data: Calibration, taps: Taps, weights: Floats) -> Responses:
    """Solve for both responses at once, by weighted least squares."""
    roots = np.sqrt(weights[:: taps.step])
    x = data.signal[:: taps.step] * roots[:, None]
    targets = _design(data.onsets[data.is_target], taps, roots)
    design = sparse.hstack([targets, _design(data.onsets, taps, roots)], format="csr")
    gram = (design.T @ design).toarray()
    gram += _RIDGE * np.count_nonzero(data.is_target) * np.eye(len(gram))
    both = np.linalg.solve(gram, design.T @ x)
    return Responses(targets @ both[: taps.count], x - design @ both)


def _design(onsets: Ints, taps: Taps, roots: Floats) -> sparse.csr_array:
    """The Toeplitz matrix D, (rows, taps). An onset between two rows is shared between them."""
    before, rest = np.divmod(onsets + taps.first, taps.step)
    rows = np.r_[before, before + 1][:, None] + np.arange(taps.count)
    shares = np.r_[taps.step - rest, rest] / taps.step
    impulses, columns = np.nonzero((rows >= 0) & (rows < len(roots)))
    rows = rows[impulses, columns]
    values = shares[impulses] * roots[rows]
    return sparse.csr_array((values, (rows, columns)), shape=(len(roots), taps.count))
