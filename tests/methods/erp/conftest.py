import numpy as np
import pytest
from scipy import signal

from bci_rt.methods.erp.calibration import Calibration


@pytest.fixture
def calibration():
    """Three mixed channels of coloured noise at 120 Hz, under responses that overlap."""
    rng = np.random.default_rng(0)
    x = signal.lfilter([0.6], [1, -0.8], rng.normal(size=(14_000, 3)), axis=0)
    x = x @ (np.eye(3) + 0.3 * rng.normal(size=(3, 3)))
    onsets = 300 + 3 * np.cumsum(rng.integers(7, 14, 420))
    is_target = rng.random(len(onsets)) < 0.2
    wave = np.exp(-(((np.arange(96) - 36) / 9) ** 2))
    for onset in onsets[is_target]:
        x[onset : onset + 96] += np.outer(wave, [1.2, 0.6, -0.3])
    groups = np.arange(len(onsets)) // 42
    return Calibration(x, np.ones(len(x), bool), onsets, is_target, groups, 120.0)
