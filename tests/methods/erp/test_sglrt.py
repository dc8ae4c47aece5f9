"""SGLRT against Algorithm 1 of Mobaien et al., with every matrix formed."""

import numpy as np
import pytest

from bci_rt.config.erp import ErpSettings
from bci_rt.methods.erp.sglrt import Kronecker, fit_sglrt, kronecker, sglrt_weights

TAPS, CHANNELS = 12, 4


def covariance(rng, size):
    root = np.eye(size) + 0.2 * rng.normal(size=(size, size))
    return root @ root.T


@pytest.mark.parametrize("sources", [None, 2])
@pytest.mark.parametrize("smoothness", [0, 0.3, 5])
def test_the_weights_are_those_of_equation_13(sources, smoothness):
    rng = np.random.default_rng(0)
    v, u = covariance(rng, CHANNELS), covariance(rng, TAPS)
    erp = rng.normal(size=(TAPS, CHANNELS))
    patterns = rng.normal(size=(CHANNELS, sources)) if sources else np.eye(CHANNELS)
    phi, inverse = np.kron(patterns, np.eye(TAPS)), np.linalg.inv(np.kron(v, u))
    d = np.kron(np.eye(CHANNELS), np.diff(np.pad(np.eye(TAPS), ((2, 2), (0, 0))), 2, axis=0))
    inner = phi.T @ inverse @ phi + smoothness * phi.T @ d.T @ d @ phi
    psi = phi @ np.linalg.solve(inner, phi.T @ inverse)
    weights = sglrt_weights(erp, Kronecker(v, u), patterns, smoothness)
    np.testing.assert_allclose(weights.T.ravel(), psi.T @ inverse @ psi @ erp.T.ravel(), atol=1e-7)


def test_without_smoothing_it_is_lda_on_the_same_covariance(calibration):
    epochs, is_target = calibration.epochs(np.arange(0, 97, 3)), calibration.is_target
    target, other = epochs[is_target].mean(axis=0), epochs[~is_target].mean(axis=0)
    v, u = kronecker(epochs - np.where(is_target[:, None, None], target, other))
    lda = np.linalg.solve(np.kron(u, v), (target - other).ravel())
    weights = fit_sglrt(calibration, ErpSettings(smoothness=0.0)).weights.ravel()
    np.testing.assert_allclose(weights / weights[0], lda / lda[0], rtol=1e-6)


def test_a_kronecker_covariance_is_recovered():
    rng = np.random.default_rng(0)
    true = np.kron(covariance(rng, TAPS), covariance(rng, CHANNELS))
    noise = rng.multivariate_normal(np.zeros(len(true)), true, 3000).reshape(-1, TAPS, CHANNELS)
    v, u = kronecker(noise)
    assert np.linalg.norm(np.kron(u, v) - true) < 0.05 * np.linalg.norm(true)
