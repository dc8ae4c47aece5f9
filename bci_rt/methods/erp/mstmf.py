"""The modified spatio-temporal matched filter (Kotas et al., eq. 13)."""

from bci_rt.config.erp import ErpSettings
from bci_rt.methods.erp.calibration import Calibration
from bci_rt.methods.erp.parts.matched import Matching
from bci_rt.operators.stf import SpatioTemporalFilter


def fit_mstmf(data: Calibration, settings: ErpSettings) -> SpatioTemporalFilter:
    """h = C⁻¹ (ā − ā′), with the noise covariance C taken from the continuous signal."""
    matching = Matching.prepare(data, settings)
    return matching.filter_for(matching.mean(data.is_target) - matching.mean(~data.is_target))
