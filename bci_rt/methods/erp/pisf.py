"""The periodic spatial filter πSF (Ghaderi et al., Algorithm 1), on the recorded epochs.

Joined end to end, the targets' epochs would be periodic were it not for the noise. As printed the
algorithm measures that on the estimated responses, which repeat exactly whatever the filter.
"""

from bci_rt.arrays import Floats
from bci_rt.config.erp import ErpSettings
from bci_rt.methods.erp.calibration import Calibration
from bci_rt.methods.erp.parts.composition import classify_samples, spatially
from bci_rt.methods.erp.parts.rayleigh import best_filters
from bci_rt.methods.erp.parts.taps import Taps
from bci_rt.operators.scorer import Scorer


def periodic_filters(epochs: Floats, count: int) -> Floats:
    """The (inputs, count) filters with the least wᵀPw / wᵀC(0)w, for (epochs, taps, inputs).

    P = 2C(0) − C(τ) − C(−τ) (eq. 7), here averaged over every τ that is a whole number of epochs.
    That leaves the order of the epochs out of it, and is 2(C(0) − āᵀā) up to a factor.
    """
    mean, samples = epochs.mean(axis=0), epochs.reshape(-1, epochs.shape[2])
    return best_filters(mean.T @ mean, samples.T @ samples / len(epochs), count)


def fit_pisf(data: Calibration, settings: ErpSettings) -> Scorer:
    """The filters' outputs go to the classifier."""
    taps = Taps.over(data, settings)
    filters = periodic_filters(data.only(data.is_target).epochs(taps.lags), settings.filters)
    return classify_samples(data, spatially(filters, taps), settings)
