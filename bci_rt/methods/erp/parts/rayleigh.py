"""Filters that maximise a ratio of two powers."""

import numpy as np
from scipy import linalg

from bci_rt.arrays import Floats

_SHRINKAGE = 0.01


def shrunk(covariance: Floats, share: float = _SHRINKAGE) -> Floats:
    """Drawn towards the scaled identity, as average-referenced and flat channels need."""
    variance = np.trace(covariance) / len(covariance) or 1.0
    return (1 - share) * covariance + share * variance * np.eye(len(covariance))


def best_filters(wanted: Floats, total: Floats, count: int) -> Floats:
    """Up to `count` columns w, in falling order of wᵀ wanted w / wᵀ total w."""
    _, vectors = linalg.eigh(wanted, shrunk(total))
    return np.asarray(vectors[:, ::-1][:, :count])
