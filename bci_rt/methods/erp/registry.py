"""Every ERP method by its `--method` name, and every kind of scorer that a model can hold."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from bci_rt.arrays import Arrays
from bci_rt.config import Settings
from bci_rt.config.erp import ErpSettings
from bci_rt.methods.erp.calibration import Calibration
from bci_rt.methods.erp.mstmf import fit_mstmf
from bci_rt.operators.scorer import Scorer
from bci_rt.operators.stf import SpatioTemporalFilter


@dataclass(frozen=True)
class ErpMethod:
    """`fit` gives a scorer whose non-target training scores have mean 0 and SD 1.

    `defaults` lie under the user's settings, and may be for any table, such as [signal].
    """

    fit: Callable[[Calibration, ErpSettings], Scorer]
    defaults: Settings = field(default_factory=dict)


DEFAULT_METHOD = "mstmf"
METHODS = {"mstmf": ErpMethod(fit_mstmf)}

_KINDS = {"filter": SpatioTemporalFilter}


def scorer_arrays(scorer: Scorer) -> Arrays:
    """A scorer as a model file holds it."""
    kind = next(name for name, cls in _KINDS.items() if isinstance(scorer, cls))
    return {"kind": np.array(kind), **scorer.arrays()}


def load_scorer(arrays: Arrays) -> Scorer:
    """The inverse of `scorer_arrays`."""
    return _KINDS[str(arrays["kind"])].from_arrays(arrays)
