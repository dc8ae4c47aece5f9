"""Each method's figures over many people."""

from collections.abc import Sequence

import numpy as np
from scipy.special import stdtrit

from bci_rt.evaluation.plan import Plan
from bci_rt.evaluation.results import Estimate, MethodMean, PersonResult


def means_over(people: Sequence[PersonResult], plan: Plan) -> tuple[MethodMean, ...]:
    """The best first, though a method that failed for somebody comes after those that did not."""
    methods = dict.fromkeys(each.method for person in people for each in person.methods)
    means = [_mean_of(method, people) for method in methods]
    merit = plan.protocol.merit
    return tuple(sorted(means, key=lambda mean: (-mean.people, -getattr(mean, merit).value)))


def _mean_of(method: str, people: Sequence[PersonResult]) -> MethodMean:
    results = [each for person in people for each in person.methods if each.method == method]
    rates = [each.use.selections.bits_per_minute for each in results if each.use.selections]
    return MethodMean(
        method=method,
        people=len(results),
        best_for=sum(person.best_method == method for person in people),
        auc=_mean([each.auc for each in results]),
        balanced_accuracy=_mean([each.balanced_accuracy for each in results]),
        f1=_mean([each.f1 for each in results]),
        kappa=_mean([each.kappa for each in results], lowest=-1.0),
        bits_per_minute=float(np.mean(rates)) if rates else None,
    )


def _mean(estimates: Sequence[Estimate], lowest: float = 0.0) -> Estimate:
    """With Student's 95% interval over people."""
    if len(estimates) == 1:
        return estimates[0]
    values = np.array([each.value for each in estimates])
    mean, chance = float(values.mean()), float(np.mean([each.chance for each in estimates]))
    reach = float(stdtrit(len(values) - 1, 0.975) * values.std(ddof=1) / np.sqrt(len(values)))
    return Estimate(mean, max(mean - reach, lowest), min(mean + reach, 1.0), chance)
