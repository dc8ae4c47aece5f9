"""The evidence that a trial's scores give for each symbol and latency (docs/spelling.md).

At the true latency, flash i scores yᵢ = m + a·xᵢ(s) + noise, where xᵢ(s) is the response that it
draws if symbol s is attended. The level m, the size a and the noise's variance are integrated out.
Scores are in calibration's noise SDs. R is the noise's correlation between flashes, which for a
matched filter is also how one flash's response leaks into another's score.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bci_rt.arrays import Floats, Ints
from bci_rt.compiled import kernel

PRIOR_FLASHES = 10.0
"""The expected noise level counts for as much as this many of the trial's own flashes."""
SIZE_SPREAD = 0.3
"""The SD of the response's size from letter to letter, as a share of the expected size."""
OUTLIER_SDS = 2.5
"""How far a score may lie beyond either class's mean. One further out is drawn in to here."""
MOST_REPEATS = 8.0
"""Distraction tempers the evidence no further after so many flashes, so that it always grows."""

_HISTORY = 64
# Bounds that only an R or an a far from the truth can reach. They keep the logarithms finite.
_LEAST_INFORMATION = 0.3
_LEAST_RESIDUAL = 0.05

# The sums kept for each symbol, each offset and the trial.
_LIT, _LAST_LIT, _X, _XX, _XRX, _XR1 = range(6)
_Y, _YY, _NOW = range(3)
_N, _1R1, _MEAN, _NOISE = range(4)


@dataclass(frozen=True, eq=False)
class ScoreModel:
    """What stays the same from trial to trial.

    `pooling` is (offsets, curve): it takes a curve less `mean` to the coarse grid, in noise SDs.
    `correlation` is R, and `recovery` the response to a symbol that was lit before, each by the
    lag in samples. Their last entries hold for all longer lags.
    """

    pooling: Floats
    mean: float
    correlation: Floats
    recovery: Floats
    distraction: float


class Belief(NamedTuple):
    """The chance of each offset, the response's size in noise SDs, and the noise's SD."""

    latency: Floats
    size: float
    noise: float


@kernel(fast=True)
def _read(
    curve: Floats, pooling: Floats, mean: float, size: float, trial: Floats, y: Floats
) -> None:
    """The flash's score at each offset, with outliers drawn in."""
    low = trial[_MEAN] - (OUTLIER_SDS + size / 6) * trial[_NOISE]
    high = trial[_MEAN] + (OUTLIER_SDS + size) * trial[_NOISE]
    for k in range(len(y)):
        pooled = 0.0
        for j in range(len(curve)):
            pooled += pooling[k, j] * (curve[j] - mean)
        y[k] = min(max(pooled, low), high)


@kernel()
def _respond(items: Ints, onset: int, recovery: Floats, symbols: Floats, x: Floats) -> None:
    """x(s): 0 unless the flash lit s, and less than 1 if s was lit a moment ago."""
    x[:] = 0
    for s in items:
        lag = abs(onset - int(symbols[_LAST_LIT, s])) if symbols[_LIT, s] else len(recovery)
        x[s] = recovery[min(lag, len(recovery) - 1)]
        symbols[_LIT, s] += 1
        symbols[_LAST_LIT, s] = onset


@kernel(fast=True)
def _overlap(
    past: Floats, onsets: Ints, correlation: Floats, symbols: Floats, trial: Floats
) -> None:
    """Add the newest flash's row and column of R to xᵀRx, xᵀR1 and 1ᵀR1."""
    n = int(trial[_N])
    x = past[n % _HISTORY]
    for j in range(n, max(n - _HISTORY, -1), -1):
        lag = abs(onsets[n % _HISTORY] - onsets[j % _HISTORY])
        if lag >= len(correlation):
            break
        r = 0.5 if j == n else correlation[lag]
        earlier = past[j % _HISTORY]
        trial[_1R1] += 2 * r
        for s in range(len(x)):
            symbols[_XRX, s] += 2 * r * x[s] * earlier[s]
            symbols[_XR1, s] += r * (x[s] + earlier[s])


@kernel(fast=True)
def _tally(
    items: Ints, x: Floats, symbols: Floats, offsets: Floats, xy: Floats, trial: Floats
) -> None:
    y = offsets[_NOW]
    trial[_N] += 1
    for k in range(len(y)):
        offsets[_Y, k] += y[k]
        offsets[_YY, k] += y[k] ** 2
    for s in items:
        symbols[_X, s] += x[s]
        symbols[_XX, s] += x[s] ** 2
        for k in range(len(y)):
            xy[s, k] += x[s] * y[k]


@kernel(fast=True)
def _rescale(symbols: Floats, offsets: Floats, size: float, noise: float, trial: Floats) -> None:
    """The level and the noise's SD so far, allowing for the variance that responses add."""
    n = trial[_N]
    total = squares = contrast = 0.0
    for k in range(offsets.shape[1]):
        total += offsets[_Y, k] / offsets.shape[1]
        squares += (offsets[_YY, k] - offsets[_Y, k] ** 2 / n) / offsets.shape[1]
    for s in range(symbols.shape[1]):
        contrast += (symbols[_XX, s] - symbols[_X, s] ** 2 / n) / symbols.shape[1]
    trial[_MEAN] = total / (PRIOR_FLASHES + n)
    trial[_NOISE] = np.sqrt(
        (PRIOR_FLASHES * noise**2 + squares) / (PRIOR_FLASHES + n - 1 + size**2 * contrast)
    )


@kernel(fast=True)
def _weigh(
    symbols: Floats,
    offsets: Floats,
    xy: Floats,
    size: float,
    noise: float,
    log_latency: Floats,
    trial: Floats,
    logs: Floats,
    sizes: Floats,
) -> None:
    """For each symbol and offset: the log Bayes factor against no target, and the likeliest a."""
    n = trial[_N]
    expected, precision = size * trial[_NOISE], (SIZE_SPREAD * size) ** -2
    for s in range(len(xy)):
        share = symbols[_X, s] / n
        v = symbols[_XRX, s] - 2 * share * symbols[_XR1, s] + share**2 * trial[_1R1]
        v = max(v, _LEAST_INFORMATION * (symbols[_XX, s] - n * share**2), 0.0)
        occam = 0.5 * np.log1p(v / precision)
        for k in range(xy.shape[1]):
            u = xy[s, k] - share * offsets[_Y, k]
            a = max((u + precision * expected) / (v + precision), 0.0)
            explained = 2 * a * u - a * a * v - precision * (a - expected) ** 2
            squares = PRIOR_FLASHES * noise**2 + offsets[_YY, k] - offsets[_Y, k] ** 2 / n
            residual = max(1 - explained / squares, _LEAST_RESIDUAL)
            logs[s, k] = log_latency[k] - occam - (PRIOR_FLASHES + n - 1) / 2 * np.log(residual)
            sizes[s, k] = a


@kernel()
def _softmax(logs: Floats) -> float:
    """Turn logarithms into shares that add up to 1. Gives the log of the sum that they had."""
    top, total = logs.max(), 0.0
    for i in range(len(logs)):
        logs[i] = np.exp(logs[i] - top)
        total += logs[i]
    logs /= total
    return float(top + np.log(total))


@kernel()
def _posterior(logs: Floats, log_prior: Floats, temperature: float, chances: Floats) -> float:
    """Sum the offsets out. Leaves P(offset | symbol) in `logs`; gives the log Bayes factor."""
    plain = np.empty(len(logs))
    for s in range(len(logs)):
        log_factor = _softmax(logs[s])
        plain[s] = log_prior[s] + log_factor
        chances[s] = log_prior[s] + log_factor / temperature
    _softmax(chances)
    return _softmax(plain)


@kernel(
    "Tuple((i8, f8, f8))(i8[::1], i8, f8[::1], f8[:, ::1], f8, f8[::1], f8[::1], f8, f8, f8, f8[::1], f8[::1],"
    " f8[:, ::1], i8[::1], f8[:, ::1], f8[:, ::1], f8[::1], f8[:, :, ::1], f8[::1])"
)
def _update(
    items: Ints,
    onset: int,
    curve: Floats,
    pooling: Floats,
    mean: float,
    correlation: Floats,
    recovery: Floats,
    distraction: float,
    size: float,
    noise: float,
    log_latency: Floats,
    log_prior: Floats,
    past: Floats,
    onsets: Ints,
    symbols: Floats,
    offsets: Floats,
    trial: Floats,
    grids: Floats,
    chances: Floats,
) -> tuple[int, float, float]:
    xy, joint, sizes = grids[0], grids[1], grids[2]
    row = int(trial[_N]) % _HISTORY
    onsets[row] = onset
    _read(curve, pooling, mean, size, trial, offsets[_NOW])
    _respond(items, onset, recovery, symbols, past[row])
    _overlap(past, onsets, correlation, symbols, trial)
    _tally(items, past[row], symbols, offsets, xy, trial)
    _rescale(symbols, offsets, size, noise, trial)
    _weigh(symbols, offsets, xy, size, noise, log_latency, trial, joint, sizes)
    repeats = min(max(symbols[_LIT].mean() - 2, 0), MOST_REPEATS)
    log_factor = _posterior(joint, log_prior, 1 + distraction * repeats, chances)
    best = np.argmax(chances)
    return int(best), chances[best], log_factor


class Evidence:
    """One trial's posterior over symbols and offsets, given that some symbol is attended.

    `chances` is each symbol's. `log_factor` is the log Bayes factor of a target against none.
    """

    def __init__(self, model: ScoreModel, belief: Belief, prior: Floats) -> None:
        self.chances = prior / prior.sum()
        self.best = int(np.argmax(prior))
        self.best_chance = float(self.chances[self.best])
        self.log_factor = 0.0
        self._curve_length = model.pooling.shape[1]
        self._symbols = np.zeros((6, len(prior)))
        self._trial = np.array([0, 0, 0, belief.noise], np.float64)
        grids = np.zeros((3, len(prior), len(model.pooling)))
        _, self._latencies, self._sizes = grids
        self._latencies[:] = belief.latency
        self._sizes[:] = belief.size * belief.noise
        with np.errstate(divide="ignore"):
            log_priors = np.log(belief.latency), np.log(self.chances)
        self._state = (
            *(model.pooling, model.mean, model.correlation, model.recovery, model.distraction),
            *(belief.size, belief.noise, *log_priors),
            *(np.zeros((_HISTORY, len(prior))), np.zeros(_HISTORY, np.int64)),
            *(self._symbols, np.zeros((3, len(model.pooling))), self._trial, grids, self.chances),
        )

    def add(self, items: Ints, onset: int, curve: Floats) -> None:
        """Take a flash. Its `items` must be distinct symbols of this trial."""
        if len(curve) != self._curve_length:
            raise ValueError("the curve has another number of offsets")
        self.best, self.best_chance, self.log_factor = _update(items, onset, curve, *self._state)

    @property
    def flashes(self) -> int:
        """How many were taken."""
        return int(self._trial[_N])

    def times_lit(self, symbol: int) -> int:
        """How many of them lit a symbol."""
        return int(self._symbols[_LIT, symbol])

    def belief(self) -> Belief:
        """The latency, the size and the noise in the light of this trial."""
        noise = float(self._trial[_NOISE])
        joint = self.chances[:, None] * self._latencies
        return Belief(joint.sum(axis=0), float(np.vdot(joint, self._sizes)) / noise, noise)
