"""How far a figure can be trusted: confidence intervals, and McNemar's test."""

from collections.abc import Callable, Mapping
from itertools import combinations

import numpy as np
from scipy.special import bdtr, betaincinv, stdtrit

from bci_rt.arrays import Bools, Floats, Ints
from bci_rt.evaluation.results import Estimate, McNemar

_TAIL = 0.025
_FEWEST_GROUPS, _MOST_GROUPS = 3, 30


def grouped(units: Ints) -> Ints:
    """Groups of whole neighbouring units, such as letters: what counts as independent."""
    distinct, ranks = np.unique(units, return_inverse=True)
    return ranks * min(len(distinct), _MOST_GROUPS) // max(len(distinct), 1)


def estimate(
    figure: Callable[[Bools], float], groups: Ints, chance: float, lowest: float = 0.0
) -> Estimate:
    """A figure between `lowest` and 1, given as a function of which cases count, with its interval.

    Leaving out one group at a time gives its variance, and so the number of independent cases that
    it is worth. The interval is Clopper and Pearson's for that many (Korn and Graubard's method),
    which keeps a width when every case is right.
    """
    value, cases, count = figure(np.ones(len(groups), np.bool_)), len(groups), groups.max() + 1
    others = (
        [figure(groups != group) for group in range(count)] if count >= _FEWEST_GROUPS else [np.nan]
    )
    if np.isnan(others).any():
        return Estimate(value, None, None, chance)
    span = 1 - lowest
    share, variance = (value - lowest) / span, (count - 1) * np.var(others) / span**2
    worth = float(cases)
    if 0 < share < 1:
        worth *= min(share * (1 - share) / (cases - 1) / max(variance, 1e-300), 1)
    # A variance from few groups is itself unsure.
    worth *= (stdtrit(cases - 1, _TAIL) / stdtrit(count - 1, _TAIL)) ** 2
    right, wrong = share * worth, (1 - share) * worth
    low = betaincinv(right, wrong + 1, _TAIL) if right > 0 else 0.0
    high = betaincinv(right + 1, wrong, 1 - _TAIL) if wrong > 0 else 1.0
    return Estimate(value, float(lowest + span * low), float(lowest + span * high), chance)


def share_right(is_right: Bools, groups: Ints, chance: float) -> Estimate:
    """`estimate` for a plain share of cases."""
    return estimate(lambda kept: float(is_right[kept].mean()), groups, chance)


def mcnemar(outcomes: Mapping[str, Floats]) -> list[McNemar]:
    """Test each pair of methods on the same cases: 1 for right, 0 for wrong, NaN for unscored."""
    pairs = list(combinations(outcomes, 2))
    leads = [outcomes[first] - outcomes[second] for first, second in pairs]
    counts = [(int(np.sum(lead > 0)), int(np.sum(lead < 0))) for lead in leads]
    exact = [min(2 * float(bdtr(min(f12, f21), f12 + f21, 0.5)), 1.0) for f12, f21 in counts]
    return [
        McNemar(*pair, f12, f21, (f12 - f21) ** 2 / max(f12 + f21, 1), p, p_holm)
        for pair, (f12, f21), p, p_holm in zip(pairs, counts, exact, _holm(exact), strict=True)
    ]


def _holm(p_values: list[float]) -> list[float]:
    """Holm's correction for making all these tests at once."""
    order = np.argsort(p_values)
    corrected = np.maximum.accumulate(np.sort(p_values) * np.arange(len(order), 0, -1))
    return [min(float(each), 1.0) for each in corrected[np.argsort(order)]]
