"""Sums of sinusoids as features (Abibullaev and Zollanvari, section II)."""

import numpy as np

from bci_rt.arrays import Bools, Floats
from bci_rt.config.erp import ClassifierName, ErpSettings
from bci_rt.methods.erp.calibration import Calibration
from bci_rt.methods.erp.parts.composition import FeatureTable, spatially
from bci_rt.methods.erp.parts.features import principal_waveforms, spectral_powers, wavelet_powers
from bci_rt.methods.erp.parts.rayleigh import shrunk
from bci_rt.methods.erp.parts.taps import Taps
from bci_rt.methods.erp.parts.tuning import candidates
from bci_rt.operators.epoch_scorer import EpochReader, Features
from bci_rt.operators.scorer import Scorer
from bci_rt.operators.sinusoids import Sinusoids

SINUSOID_DEFAULTS = {
    "signal": {"highpass_hz": 0.1, "lowpass_hz": 15.0},
    "erp": {
        "window_s": (0.2, 0.5),
        "tap_rate_hz": 256.0,
        "classifier": ("ridge", "lasso", "naive_bayes", "tan", "rbf_svm"),
    },
}
_BAD_SDS = 3
_ENOUGH_EPOCHS = 500


def fit_sinusoid(data: Calibration, settings: ErpSettings) -> Scorer:
    """M is chosen with the first of the classifiers, and then the classifier with that M."""
    taps = Taps.over(data, settings)
    sizes = np.abs(data.signal).mean(axis=1).take(data.onsets[:, None] + taps.lags, mode="clip")
    good = data.only(~_is_bad(sizes.mean(axis=1)))
    data = good if good.has_both_classes else data
    reader = spatially(whitening(data), taps)
    names: tuple[ClassifierName, ...] = candidates(settings.classifier)
    tables = [FeatureTable.of(data, reader, each) for each in _features(data, reader, settings)]
    if len(tables) > 1:
        tables.sort(key=lambda table: -table.best(names[:1]).merit)
    return tables[0].scorer(names)


def whitening(data: Calibration) -> Floats:
    """(channels, channels): put the others' average in place of each bad channel, then whiten."""
    x = data.signal[data.usable & data.around(data.onsets, data.owned_s)]
    covariance = x.T @ x / len(x)
    powers = covariance.diagonal()
    is_bad = np.zeros(len(powers), np.bool_)
    is_bad[powers > 0] = _is_bad(powers[powers > 0])
    is_good = (powers > 0) & ~is_bad
    repair = np.where(is_bad, (is_good / is_good.sum())[:, None], np.eye(len(powers)))
    variances, axes = np.linalg.eigh(shrunk(repair.T @ covariance @ repair))
    return np.asarray(repair @ (axes / np.sqrt(variances)) @ axes.T)


def _is_bad(sizes: Floats) -> Bools:
    return np.asarray(sizes > np.median(sizes) + _BAD_SDS * sizes.std())


def _features(data: Calibration, reader: EpochReader, settings: ErpSettings) -> list[Features]:
    rate_hz = data.rate_hz / reader.step
    match settings.features:
        case "pca":
            some = data.onsets[:: len(data.onsets) // _ENOUGH_EPOCHS + 1]
            return [principal_waveforms(reader.read(data.signal, some))]
        case "wavelet":
            return [wavelet_powers(reader.taps, rate_hz)]
        case "psd":
            return [spectral_powers(reader.taps, rate_hz)]
    return [Sinusoids(order, reader.taps, rate_hz) for order in candidates(settings.sinusoids)]
