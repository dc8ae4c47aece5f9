"""Running sums that regress a trial's scores on each symbol's flashes (docs/spelling.md).

At the true latency, flash i scores yᵢ = m + a·xᵢ(s) + noise, where xᵢ(s) is the response that it
draws if symbol s is attended. R is the noise's correlation between flashes. For a matched filter,
R is also how one flash's response leaks into another's score.
"""

from dataclasses import dataclass

import numpy as np

from bci_rt.arrays import Floats, Ints
from bci_rt.compiled import kernel

CALIBRATION_FLASHES = 2.0
"""Calibration's level and spread count for only this many flashes, since both may have drifted."""
POOLED_FLASHES = 20.0
"""The spread over all offsets counts for this many flashes towards the variance at each."""
_OUTLIER_SDS = 2.5
"""How far a score may lie beyond either class's mean. One further out counts ever less."""

_HISTORY = 64
# R is estimated, so it may not be positive definite. It never removes more than this of xᵀx.
_MOST_CANCELLED = 0.7

# The rows of the sums for each symbol, for each offset, and for the trial.
_LAST_LIT, _X, _XX, _XRX, _XR1 = range(5)
_NEWEST, _Y, _YY = range(3)
_SPREAD, _SIZE, _N, _LEVEL, _1R1 = range(5)


@dataclass(frozen=True, eq=False)
class ScoreModel:
    """What stays the same from trial to trial.

    `pooling` is (offsets, curve): it takes a curve less `mean` to a coarse grid of offsets, in
    calibration's SDs. `correlation` is R, and `recovery` is x for a symbol that was lit
    before, each by the lag in samples. `distraction` is ρ, the correlation between the non-target
    scores of one symbol.
    """

    pooling: Floats
    mean: float
    correlation: Floats
    recovery: Floats
    distraction: float


@kernel(fast=True)
def _read(curve: Floats, pooling: Floats, mean: float, trial: Floats, y: Floats) -> None:
    """The flash's score at each offset, with outliers drawn in."""
    # The level of all flashes lies between the classes, and at most half way to the targets.
    low = trial[_LEVEL] - (_OUTLIER_SDS + trial[_SIZE] / 2) * trial[_SPREAD]
    high = trial[_LEVEL] + (_OUTLIER_SDS + trial[_SIZE]) * trial[_SPREAD]
    for k in range(len(y)):
        pooled = 0.0
        for j in range(len(curve)):
            pooled += pooling[k, j] * (curve[j] - mean)
        bounded = min(max(pooled, low), high)
        # A score that is far out comes from an artefact, and says nothing either way.
        trust = max(1 - abs(pooled - bounded) / (high - low), 0.0)
        y[k] = trial[_LEVEL] + trust * (bounded - trial[_LEVEL])


@kernel()
def _respond(
    items: Ints, onset: int, recovery: Floats, symbols: Floats, times_lit: Floats, x: Floats
) -> None:
    """x(s): 0 unless the flash lit s, and less than 1 if s was lit a moment ago."""
    x[:] = 0
    for s in items:
        lag = abs(onset - int(symbols[_LAST_LIT, s]))
        x[s] = recovery[lag] if times_lit[s] and lag < len(recovery) else 1.0
        times_lit[s] += 1
        symbols[_LAST_LIT, s] = onset


@kernel(fast=True)
def _overlap(xs: Floats, onsets: Ints, correlation: Floats, symbols: Floats, trial: Floats) -> None:
    """Add the newest flash's row and column of R to xᵀRx, xᵀR1 and 1ᵀR1."""
    n = int(trial[_N])
    x = xs[n % _HISTORY]
    for j in range(n, max(n - _HISTORY, -1), -1):
        lag = abs(onsets[n % _HISTORY] - onsets[j % _HISTORY])
        if lag >= len(correlation):
            break
        r = 0.5 if j == n else correlation[lag]
        earlier = xs[j % _HISTORY]
        trial[_1R1] += 2 * r
        for s in range(len(x)):
            symbols[_XRX, s] += 2 * r * x[s] * earlier[s]
            symbols[_XR1, s] += r * (x[s] + earlier[s])


@kernel(fast=True)
def _tally(items: Ints, x: Floats, symbols: Floats, offsets: Floats, xy: Floats) -> None:
    y = offsets[_NEWEST]
    for k in range(len(y)):
        offsets[_Y, k] += y[k]
        offsets[_YY, k] += y[k] ** 2
    for s in items:
        symbols[_X, s] += x[s]
        symbols[_XX, s] += x[s] ** 2
        for k in range(len(y)):
            xy[s, k] += x[s] * y[k]


@kernel(fast=True)
def _centre(
    symbols: Floats,
    offsets: Floats,
    xy: Floats,
    trial: Floats,
    u: Floats,
    v: Floats,
    squares: Floats,
) -> None:
    """Take the means out of x and y. Measure the scores' level and spread."""
    n = trial[_N]
    for s in range(len(u)):
        share = symbols[_X, s] / n
        xx = max(symbols[_XX, s] - n * share**2, 0.0)
        xrx = symbols[_XRX, s] - 2 * share * symbols[_XR1, s] + share**2 * trial[_1R1]
        v[s] = max(xrx, (1 - _MOST_CANCELLED) * xx)
        for k in range(u.shape[1]):
            u[s, k] = xy[s, k] - share * offsets[_Y, k]
    for k in range(u.shape[1]):
        squares[k] = max(offsets[_YY, k] - offsets[_Y, k] ** 2 / n, 0.0)
    variance = (CALIBRATION_FLASHES + squares.mean()) / (CALIBRATION_FLASHES + n - 1)
    squares += POOLED_FLASHES * variance
    trial[_SPREAD] = np.sqrt(variance)
    trial[_LEVEL] = offsets[_Y].mean() / (CALIBRATION_FLASHES + n)


@kernel(
    "f8(i8[::1], i8, f8[::1], f8[:, ::1], f8, f8[::1], f8[::1],"
    " f8[:, ::1], i8[::1], f8[:, ::1], f8[:, ::1], f8[::1], f8[:, ::1],"
    " f8[::1], f8[:, ::1], f8[::1], f8[::1])"
)
def _add(
    items: Ints,
    onset: int,
    curve: Floats,
    pooling: Floats,
    mean: float,
    correlation: Floats,
    recovery: Floats,
    xs: Floats,
    onsets: Ints,
    symbols: Floats,
    offsets: Floats,
    trial: Floats,
    xy: Floats,
    times_lit: Floats,
    u: Floats,
    v: Floats,
    squares: Floats,
) -> float:
    row = int(trial[_N]) % _HISTORY
    onsets[row] = onset
    _read(curve, pooling, mean, trial, offsets[_NEWEST])
    _respond(items, onset, recovery, symbols, times_lit, xs[row])
    _overlap(xs, onsets, correlation, symbols, trial)
    _tally(items, xs[row], symbols, offsets, xy)
    trial[_N] += 1
    _centre(symbols, offsets, xy, trial, u, v, squares)
    return float(trial[_SPREAD])


class Regression:
    """One trial's sums, given the response's expected `size` in SDs of the scores.

    With x and y less their means: `u` is xᵀy, (symbols, offsets); `v` is xᵀRx for each symbol; and
    `squares` is yᵀy for each offset, with the pooled share. `spread` is the scores' SD.
    """

    def __init__(self, model: ScoreModel, symbol_count: int, size: float) -> None:
        offset_count, self._curve_length = model.pooling.shape
        self.flashes, self.spread = 0, 1.0
        self.times_lit, self.v = np.zeros((2, symbol_count))
        self.u = np.zeros((symbol_count, offset_count))
        self.squares = np.full(offset_count, POOLED_FLASHES)
        self._state = (
            *(model.pooling, model.mean, model.correlation, model.recovery),
            *(np.zeros((_HISTORY, symbol_count)), np.zeros(_HISTORY, np.int64)),
            *(np.zeros((5, symbol_count)), np.zeros((3, offset_count))),
            *(np.array([self.spread, size, 0, 0, 0]), np.zeros_like(self.u)),
            *(self.times_lit, self.u, self.v, self.squares),
        )

    def add(self, items: Ints, onset: int, curve: Floats) -> None:
        """Take a flash. Its `items` must be distinct symbols of this trial."""
        if len(curve) != self._curve_length:
            raise ValueError("the curve has another number of offsets")
        self.flashes += 1
        self.spread = _add(items, onset, curve, *self._state)
