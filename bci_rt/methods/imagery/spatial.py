"""The steps that the methods' spatial filters share."""

from collections.abc import Callable

import numpy as np

from bci_rt.arrays import Floats, Ints
from bci_rt.config.imagery import ImagerySettings
from bci_rt.methods.imagery.trials import Trials
from bci_rt.operators.features import FeatureSpace
from bci_rt.operators.filter_bank import design_bands

_NEGLIGIBLE = 1e-6
"""Of the mean power. Flat, duplicated and average-referenced channels leave such directions."""


def whitening(covariance: Floats) -> Floats:
    """Principal components of power 1, strongest first. Those with no power are all zeros."""
    powers, axes = np.linalg.eigh(covariance)
    is_real = powers > _NEGLIGIBLE * powers.mean()
    return (axes * is_real / np.sqrt(np.where(is_real, powers, 1)))[:, ::-1]


def class_means(covariances: Floats, labels: Ints) -> Floats:
    """Each class's mean covariance."""
    return np.array([covariances[labels == label].mean(axis=0) for label in np.unique(labels)])


def feature_space(
    trials: Trials,
    settings: ImagerySettings,
    filters_for: Callable[[Floats], Floats],
    *,
    is_tangent: bool = False,
) -> FeatureSpace:
    """In each band, the (channels, sources) filters that the trials' covariances lead to."""
    sections = design_bands(settings.bands_hz, trials.rate_hz)
    filters, precisions = [], []
    for band in sections:
        covariances = trials.covariances(band)
        mean = covariances.mean(axis=0)
        unscaled = filters_for(covariances)
        powers = np.sum(unscaled * (mean @ unscaled), axis=0)
        filters.append(unscaled / np.sqrt(np.where(powers > 0, powers, np.inf)))
        load = _NEGLIGIBLE * (mean.diagonal().mean() or 1.0)
        precisions.append(np.linalg.inv(mean + load * np.eye(len(mean))))
    return FeatureSpace(sections, np.array(filters), np.array(precisions), is_tangent)
