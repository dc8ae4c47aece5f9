"""The classical and the modified decision rule: the symbol with the highest average wins.

The CDR reads each average at the trained latency, the MDR at its peak (Kotas et al., III-B, IV-B).
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from bci_rt.arrays import Arrays, Floats, Ints
from bci_rt.operators.averages import ObjectAverages
from bci_rt.paradigms.speller.rules.rule import ScoredTrial, Verdict
from bci_rt.stream.events import Trial

Judge = Callable[[ObjectAverages], tuple[Floats, float]]
"""Gives each symbol's merit, and the log odds that one unit of merit is worth."""


def fit_averaging(trials: Sequence[ScoredTrial]) -> Arrays:
    """The slope of a score's log-likelihood ratio, were the two classes normal with one SD."""
    scores = np.concatenate([trial.curves[:, trial.curves.shape[1] // 2] for trial in trials])
    is_target = np.concatenate([trial.is_target for trial in trials])
    targets, others = scores[is_target], scores[~is_target]
    return {"slope": np.array(max(targets.mean() - others.mean(), 0) / (others.var() + 1e-12))}


def peak_judge(arrays: Arrays, search: int) -> Judge:
    """A symbol's merit is its average's peak within ±`search` samples."""
    slope = float(arrays["slope"])

    def judge(averages: ObjectAverages) -> tuple[Floats, float]:
        return averages.peaks(search)[0], slope * averages.counts[averages.counts > 0].mean()

    return judge


class AveragingRule:
    """A `Rule` that judges each symbol by the average of its curves, of offsets within ±`reach`."""

    def __init__(self, judge: Judge, reach: int) -> None:
        self._judge = judge
        self._averages = ObjectAverages(1, reach)

    def begin(self, trial: Trial) -> None:
        """Forget the last trial."""
        self._averages = ObjectAverages(len(trial.symbols), self._averages.reach)

    def add(self, items: Ints, onset: int, curve: Floats) -> None:
        """These rules never stop by themselves."""
        self._averages.add(items, curve)

    def conclude(self) -> Verdict:
        """The best symbol, unless the flashes never told it from another."""
        flashed = np.flatnonzero(self._averages.counts)
        if not len(flashed):
            return Verdict(None, 0.0)
        merits, slope = self._judge(self._averages)
        behind = merits[flashed].max() - merits[flashed]
        best = flashed[behind == 0]
        return Verdict(
            int(best[0]) if len(best) == 1 else None, float(1 / np.exp(-slope * behind).sum())
        )

    def view(self) -> Mapping[str, Any]:
        """The decoder shows the averages, whatever the rule."""
        return {}
