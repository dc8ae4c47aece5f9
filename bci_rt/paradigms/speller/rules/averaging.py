"""The classical and the modified decision rule: the symbol with the highest average wins.

The CDR reads each average at the trained latency, the MDR at its peak (Kotas et al., III-B, IV-B).
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bci_rt.arrays import Arrays, Floats, Ints
from bci_rt.operators.averages import ObjectAverages
from bci_rt.paradigms.speller.rules.rule import ScoredTrial, Verdict
from bci_rt.stream.events import Trial


def fit_averaging(trials: Sequence[ScoredTrial]) -> Arrays:
    """The slope of a score's log-likelihood ratio, were the two classes normal with one SD."""
    scores = np.concatenate([trial.curves[:, trial.curves.shape[1] // 2] for trial in trials])
    is_target = np.concatenate([trial.is_target for trial in trials])
    targets, others = scores[is_target], scores[~is_target]
    return {"slope": np.array(max(targets.mean() - others.mean(), 0) / (others.var() + 1e-12))}


class AveragingRule:
    """A `Rule` that searches each average within ±`search` of the ±`reach` offsets in a curve."""

    def __init__(self, arrays: Arrays, reach: int, search: int) -> None:
        self._slope = float(arrays["slope"])
        self._search = search
        self._averages = ObjectAverages(1, reach)

    def begin(self, trial: Trial) -> None:
        """Forget the last trial."""
        self._averages = ObjectAverages(len(trial.symbols), self._averages.reach)

    def add(self, items: Ints, onset: int, curve: Floats) -> None:
        """These rules never stop by themselves."""
        self._averages.add(items, curve)

    def conclude(self) -> Verdict:
        """The best symbol, unless the flashes never told it from another."""
        heights, _ = self._averages.peaks(self._search)
        best = int(np.argmax(heights))
        if heights[best] == -np.inf:
            return Verdict(None, 0.0)
        flashed = heights > -np.inf
        flashes_each = self._averages.counts[flashed].mean()
        odds = np.exp(self._slope * flashes_each * (heights[flashed] - heights[best]))
        is_tied = np.count_nonzero(heights == heights[best]) > 1
        return Verdict(None if is_tied else best, float(1 / odds.sum()))

    def view(self) -> Mapping[str, Any]:
        """The decoder shows the averages, whatever the rule."""
        return {}
