"""The generalised spatio-temporal matched filter (Kotas et al., eq. 11)."""

from bci_rt.config.erp import ErpSettings
from bci_rt.methods.erp.calibration import Calibration
from bci_rt.methods.erp.parts.matched import Matching
from bci_rt.operators.stf import SpatioTemporalFilter

PLAIN = {"roa": False, "robust": False, "denoise": False, "window_s": (0.0, 1.0)}
GSTMF_DEFAULTS = {"erp": PLAIN | {"delta_s": (0.02, 0.044, 0.068)}}


def fit_gstmf(data: Calibration, settings: ErpSettings) -> SpatioTemporalFilter:
    """h = C⁻¹ ā: the response to non-targets is not taken into account."""
    matching = Matching.prepare(data, settings)
    return matching.filter_for(matching.mean(data.is_target))
