"""A stimulus's *curve*: its score with the epoch moved by each offset from −reach to reach."""

import math

import numpy as np

from bci_rt.arrays import Floats, Ints
from bci_rt.operators.scorer import Scorer
from bci_rt.operators.stf import SpatioTemporalFilter

_COARSE_STEP_S = 0.025


def score_curves(
    scorer: Scorer,
    signal: Floats,
    onsets: Ints,
    reach: int,
    rate_hz: float,
    bounds: tuple[int, int] | None = None,
) -> Floats:
    """(stimuli, offsets). No epoch is moved outside `bounds`, by default the whole signal.

    A non-linear scorer is asked on a coarse grid only, and the offsets between are interpolated.
    """
    offsets = grid = np.arange(-reach, reach + 1)
    if reach and not isinstance(scorer, SpatioTemporalFilter):
        steps = math.ceil(reach / rate_hz / _COARSE_STEP_S - 0.1)
        grid = np.unique(np.linspace(-reach, reach, 2 * steps + 1).round().astype(np.int64))
    start, stop = bounds or (0, len(signal))
    first, last = scorer.window
    moved = np.clip(onsets[:, None] + grid, start - first, stop - 1 - last)
    distinct, places = np.unique(moved, return_inverse=True)
    scores = scorer.score(signal, distinct)[places].reshape(moved.shape)
    if grid is offsets:
        return scores
    return np.array([np.interp(offsets, grid, row) for row in scores])
