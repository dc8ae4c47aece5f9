"""From labelled stimuli in several recordings to one `Calibration`."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bci_rt.arrays import Bools
from bci_rt.config.erp import ErpSettings
from bci_rt.errors import InputError
from bci_rt.methods.erp.calibration import Calibration
from bci_rt.stream.conditioned import Conditioned

_FEWEST_OF_A_CLASS = 10
_RESPONSE_S = 1.0


class Labelled(NamedTuple):
    """A stimulus whose class is known, at row `onset` of recording number `recording`."""

    recording: int
    onset: int
    is_target: bool
    group: int


def assemble(
    recordings: Sequence[Conditioned], stimuli: Sequence[Labelled], settings: ErpSettings
) -> tuple[Calibration, Bools]:
    """The calibration, and which of the stimuli are in it: those with an unbroken epoch."""
    starts = np.cumsum([0] + [len(each.signal) for each in recordings])
    usable = np.concatenate([each.usable for each in recordings])
    usable[starts[:-1]] = False
    rate_hz = recordings[0].rate_hz
    numbers, onsets, is_target, groups = np.array(stimuli, np.int64).reshape(-1, 4).T
    onsets = onsets + starts[numbers]

    first, last = (onsets + round(edge_s * rate_hz) for edge_s in settings.window_s)
    faults = np.concatenate(([0], np.cumsum(~usable)))
    kept = (first >= 0) & (last < len(usable))
    kept &= faults.take(first, mode="clip") == faults.take(last + 1, mode="clip")
    _check_counts(is_target[kept] == 1, len(stimuli))
    signal = np.concatenate([each.signal for each in recordings])
    owned_s = (min(settings.window_s[0], 0.0), max(settings.window_s[1], _RESPONSE_S))
    labels = (onsets[kept], is_target[kept] == 1, groups[kept])
    return Calibration(signal, usable, *labels, rate_hz, owned_s), kept


def _check_counts(is_target: Bools, marked: int) -> None:
    targets, others = np.count_nonzero(is_target), np.count_nonzero(~is_target)
    if min(targets, others) < _FEWEST_OF_A_CLASS:
        raise InputError(
            f"Of {marked} labelled stimuli, {targets} targets and {others} non-targets have whole "
            f"EEG epochs, but training needs at least {_FEWEST_OF_A_CLASS} of each. "
            "Record a longer calibration, and check that it has both kinds."
        )
