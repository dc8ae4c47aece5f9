"""The noise that a matched filter must suppress, measured on the continuous signal."""

import numpy as np
from scipy import ndimage

from bci_rt.arrays import Floats
from bci_rt.config.erp import ErpSettings
from bci_rt.limits import MAX_NOISE_VALUES
from bci_rt.methods.erp.calibration import Calibration
from bci_rt.methods.erp.parts.responses import fit_responses
from bci_rt.methods.erp.parts.taps import Taps, check_size
from bci_rt.methods.erp.parts.toeplitz import BlockToeplitz, lagged_covariances

_LOUDNESS_S = 0.25
_ON_TASK_S = (-1.0, 1.0)
_SHRINKAGE_A_CHANNEL = 0.002
# Average-referenced and flat channels make the covariance singular.
_LEAST_SHRINKAGE = 1e-6


def sample_weights(data: Calibration, settings: ErpSettings) -> Floats:
    """How much each sample counts: if `robust`, nothing in pauses, and less the louder it is."""
    if not settings.robust:
        return data.usable.astype(np.float64)
    power = data.once("power", lambda: _local_power(data))
    usual = float(np.median(power[data.onsets])) or 1.0
    on_task = data.around(data.onsets, _ON_TASK_S) | data.around(data.onsets, data.owned_s)
    return (data.usable & on_task) / np.maximum(power / usual, 1)


def _local_power(data: Calibration) -> Floats:
    power: Floats = np.einsum("kc,kc->k", data.signal, data.signal)
    for _ in range(2):
        power = ndimage.uniform_filter1d(power, data.samples(_LOUDNESS_S))
    return power


def noise_covariance(
    data: Calibration, taps: Taps, weights: Floats, settings: ErpSettings
) -> BlockToeplitz:
    """C_b (Kotas et al., eq. 6), from the channels' covariances at every lag between two taps."""
    values = taps.count * data.signal.shape[1] ** 2
    check_size("the noise covariance (taps × channels²)", values, MAX_NOISE_VALUES)
    if settings.robust:
        noise = fit_responses(data, taps, weights).noise
    else:
        noise = data.signal[:: taps.step] * np.sqrt(weights[:: taps.step, None])
    blocks = lagged_covariances(_without_long_silences(noise, taps.count), taps.count)
    blocks /= max(weights[:: taps.step].sum(), 1)
    if settings.taper:
        blocks *= np.linspace(1, 0, taps.count, endpoint=False)[:, None, None] ** 2
    return BlockToeplitz(_shrunk(blocks, settings))


def _without_long_silences(x: Floats, count: int) -> Floats:
    """Rows of zeros add nothing, and `count` of them keep the two sides apart as well as more."""
    return x[ndimage.maximum_filter1d(x.any(axis=1), count | 1)]


def _shrunk(blocks: Floats, settings: ErpSettings) -> Floats:
    live = int(np.count_nonzero(blocks[0].diagonal())) or 1
    odds = _SHRINKAGE_A_CHANNEL * live
    share = odds / (1 + odds) if settings.shrinkage == "auto" else settings.shrinkage
    share = max(share, _LEAST_SHRINKAGE)
    variance = np.trace(blocks[0]) / live or 1.0
    shrunk = (1 - share) * blocks
    shrunk[0] += share * variance * np.eye(blocks.shape[1])
    return shrunk
