"""A trial's posterior over symbols and latencies, from its `Regression` (docs/spelling.md).

The scores' level, the response's size a and the noise's variance are integrated out, so none of
them needs to be as it was at calibration.
"""

from typing import NamedTuple

import numpy as np

from bci_rt.arrays import Floats
from bci_rt.compiled import kernel, unchecked
from bci_rt.operators.regression import POOLED_FLASHES, Regression, ScoreModel

SIZE_SPREAD = 0.25
"""The SD of the response's size from letter to letter, as a share of the expected size."""
_TEMPERED_FROM, _TEMPERED_TO = 6.0, 14.0
"""Distraction tempers the evidence ever more between these numbers of flashes for each symbol.

Before, noise outweighs it. After, more tempering would keep the evidence from growing at all.
"""

# With an estimated R, a symbol could seem to explain more than all of the variance.
_LEAST_RESIDUAL = 0.05


class Belief(NamedTuple):
    """The chance of each offset, and the response's size in SDs of the scores."""

    latency: Floats
    size: float


@kernel(fast=True)
def _log_factors(
    u: Floats,
    v: Floats,
    squares: Floats,
    flashes: int,
    size: float,
    spread: float,
    logs: Floats,
    sizes: Floats,
) -> None:
    """For each symbol and offset: the log Bayes factor against no target, and the likeliest a."""
    expected, precision = size * spread, (SIZE_SPREAD * size) ** -2
    for s in range(len(u)):
        occam = 0.5 * np.log1p(v[s] / precision)
        for k in range(u.shape[1]):
            a = max((u[s, k] + precision * expected) / (v[s] + precision), 0.0)
            explained = 2 * a * u[s, k] - a * a * v[s] - precision * (a - expected) ** 2
            residual = max(1 - explained / squares[k], _LEAST_RESIDUAL)
            logs[s, k] = -occam - (POOLED_FLASHES + flashes - 1) / 2 * np.log(residual)
            sizes[s, k] = a / spread


@kernel()
def _softmax(logs: Floats, log_prior: Floats) -> float:
    """Turn log factors into the posterior. Gives the log of their mean under the prior."""
    top, total = -np.inf, 0.0
    for i in range(len(logs)):
        logs[i] += log_prior[i]
        top = max(top, logs[i])
    for i in range(len(logs)):
        logs[i] = np.exp(logs[i] - top)
        total += logs[i]
    for i in range(len(logs)):
        logs[i] /= total
    return float(top + np.log(total))


@unchecked
@kernel(
    "Tuple((i8, f8, f8))(i8, f8, f8[:, ::1], f8[::1], f8[::1], f8[::1], f8, f8,"
    " f8[::1], f8[::1], f8[:, ::1], f8[:, ::1], f8[::1])"
)
def _weigh(
    flashes: int,
    spread: float,
    u: Floats,
    v: Floats,
    squares: Floats,
    times_lit: Floats,
    size: float,
    distraction: float,
    log_latency: Floats,
    log_prior: Floats,
    latencies: Floats,
    sizes: Floats,
    chances: Floats,
) -> tuple[int, float, float]:
    _log_factors(u, v, squares, flashes, size, spread, latencies, sizes)
    repeats = min(max(times_lit.mean(), _TEMPERED_FROM), _TEMPERED_TO) - _TEMPERED_FROM
    temperature = 1 + distraction * repeats
    logs = np.empty(len(chances))
    for s in range(len(chances)):
        logs[s] = _softmax(latencies[s], log_latency)
        chances[s] = logs[s] / temperature
    _softmax(chances, log_prior)
    best = np.argmax(chances)
    return int(best), chances[best], _softmax(logs, log_prior)


class Evidence:
    """Give `sums` each flash, and call `weigh` to bring the other attributes up to date.

    `chances` is each symbol's, given that one is attended, and `best` is the likeliest.
    `log_factor` is the log Bayes factor of some target against none.
    """

    def __init__(self, model: ScoreModel, belief: Belief, prior: Floats) -> None:
        self.sums = sums = Regression(model, len(prior), belief.size)
        self.chances = prior / prior.sum()
        self.best, self.best_chance, self.log_factor = 0, 0.0, 0.0
        self._latencies, self._sizes = np.zeros((2, *sums.u.shape))
        with np.errstate(divide="ignore"):
            log_priors = np.log(belief.latency), np.log(self.chances)
        self._state = (
            *(sums.u, sums.v, sums.squares, sums.times_lit, belief.size, model.distraction),
            *(*log_priors, self._latencies, self._sizes, self.chances),
        )

    def weigh(self) -> None:
        """Work out the posterior."""
        weighed = _weigh(self.sums.flashes, self.sums.spread, *self._state)
        self.best, self.best_chance, self.log_factor = weighed

    def belief(self) -> Belief:
        """The latency and the size in the light of this trial."""
        joint = self.chances[:, None] * self._latencies
        return Belief(joint.sum(axis=0), float(np.sum(joint * self._sizes)))
