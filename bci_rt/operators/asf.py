"""Binias's adaptive spatial filter: a multichannel NLMS noise canceller on every channel.

With nₖ(t) the last M samples of reference k, a channel s(t) becomes e(t):

    e(t) = s(t) − Σₖ nₖ(t)ᵀ wₖ(t)              equations 1 and 2
    wₖ(t + 1) = wₖ(t) + μₖ(t) e(t) nₖ(t)       equation 3
    μₖ(t) = μ₀ / (γ + nₖ(t)ᵀ nₖ(t))            equation 4

It is computed in float32, WIDTH channels at a time. Their weights stay in cache for a whole piece
of the chunk, and one pass over them makes the last sample's update and this sample's prediction.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numba import typeof

from bci_rt.arrays import Array, Bools, Floats
from bci_rt.compiled import aligned_zeros, kernel
from bci_rt.config.imagery import AsfSettings
from bci_rt.errors import listing
from bci_rt.operators.lanes import WIDTH, exceeds, load, spread, store, where

_ROWS, _PIECE = 32, 16
"""The rings hold a piece, and the samples before it that the longest filter reaches."""
_INPUT, _STEP, _ERROR = range(3)
_LARGEST_INPUT = 1e9
_DIVERGED_CLIPS = 4.0
_Lags = tuple[int, ...]
"""0 to M − 1. The compiler knows a tuple's length, and so unrolls the loops over the taps."""


@kernel(allocates=False, inline=True)
def _take(sample: Floats, t: int, rings: Array, lags: _Lags, step: float, gamma: float) -> None:
    """Put s(t) into the rings, and μₖ(t) for each channel as a reference."""
    now = t % _ROWS
    for c in range(len(sample)):
        rings[_INPUT, now, c] = sample[c] if abs(sample[c]) < _LARGEST_INPUT else 0.0
    for k in range(0, rings.shape[2], WIDTH):
        power = spread(gamma)
        for m in range(len(lags)):
            n = load(rings, (_INPUT, (t - m) % _ROWS, k))
            power = power + n * n
        store(rings, (_STEP, now, k), spread(step) / power)


@kernel(allocates=False, inline=True)
def _cancel(t: int, c: int, rings: Array, weights: Array, references: Array, lags: _Lags) -> Array:
    """Update the channels from c on with e(t − 1), and give their y(t) = Σₖ nₖ(t)ᵀ wₖ(t)."""
    last = (t - 1) % _ROWS
    error, zero = load(rings, (_ERROR, last, c)), spread(0)
    y = zero
    for k in range(len(references)):
        gain = where(references[k], spread(rings[_STEP, last, k]) * error, zero)
        y_k, n_now = zero, rings[_INPUT, t % _ROWS, k]
        for m in range(len(lags)):
            n_last = rings[_INPUT, (t - 1 - m) % _ROWS, k]
            at = ((k * len(lags) + m) * WIDTH,)
            w = load(weights, at) + gain * spread(n_last)
            store(weights, at, w)
            y_k, n_now = y_k + w * spread(n_now), n_last
        y = y + y_k
    return y


@kernel(allocates=False, inline=True)
def _subtract(t: int, c: int, y: Array, rings: Array, weights: Array, limit: float) -> int:
    """e(t) = s(t) − y(t). A channel whose y is past the limit starts again: gives their bits."""
    s, zero = load(rings, (_INPUT, t % _ROWS, c)), spread(0)
    diverged = exceeds(y * y, spread(limit * limit))
    if diverged:
        y = where(diverged, zero, y)
        for at in range(0, len(weights), WIDTH):
            store(weights, (at,), where(diverged, zero, load(weights, (at,))))
    # A channel that the front end has left out is all zeros. It stays so, and learns nothing.
    store(rings, (_ERROR, t % _ROWS, c), where(exceeds(s * s, zero), s - y, zero))
    return diverged


@kernel(allocates=False)
def _filter(
    signal: Floats,
    start: int,
    stop: int,
    rings: Array,
    weights: Array,
    bits: Array,
    lags: _Lags,
    step: float,
    gamma: float,
    limit: float,
) -> None:
    """Filter these rows of the ring `signal` in place.

    For each group of WIDTH channels, `weights` has (references × taps × WIDTH) values, and `bits`
    says which channels use each reference and, last, which have diverged.
    """
    for first in range(start, stop, _PIECE):
        piece = range(first, min(first + _PIECE, stop))
        for t in piece:
            _take(signal[t % len(signal)], t, rings, lags, step, gamma)
        for g in range(len(weights)):
            for t in piece:
                y = _cancel(t, g * WIDTH, rings, weights[g], bits[g, :-1], lags)
                bits[g, -1] |= _subtract(t, g * WIDTH, y, rings, weights[g], limit)
        for t in piece:
            sample = signal[t % len(signal)]
            for c in range(len(sample)):
                sample[c] = rings[_ERROR, t % _ROWS, c]


def _compiled_for(*arguments: Any) -> Callable[..., None]:
    """`_filter` for arguments of these types, without numba's look at their types in each call."""
    return _filter.compile(tuple(map(typeof, arguments)))  # type: ignore[attr-defined]


class AdaptiveSpatialFilter:
    """A `Stage`. `references[c, k]` says whether channel k is a reference of channel c.

    Its input lies within ±`clip`. A channel whose noise estimate is several times that has
    diverged, and is reset and reported.
    """

    def __init__(
        self,
        references: Bools,
        step: float,
        settings: AsfSettings,
        clip: float,
        names: Sequence[str],
    ) -> None:
        count, groups = len(names), math.ceil(len(names) / WIDTH)
        if references.shape != (count, count) or not 0 < step < math.inf:
            raise ValueError("the adaptive spatial filter does not fit the channels")
        self._names = names
        rings = aligned_zeros(3, _ROWS, groups * WIDTH, dtype=np.float32)
        weights = aligned_zeros(groups, count * settings.taps * WIDTH, dtype=np.float32)
        uses = np.zeros((groups * WIDTH, count + 1), np.uint32)
        uses[:count, :count] = references
        self._bits = (1 << np.arange(WIDTH, dtype=np.uint32)) @ uses.reshape(groups, WIDTH, -1)
        lags, limit = tuple(range(settings.taps)), _DIVERGED_CLIPS * clip
        self._state = (rings, weights, self._bits, lags, float(step), float(settings.gamma), limit)
        self._reported: set[int] = set()
        self._filter = _compiled_for(np.zeros((1, count)), 0, 0, *self._state)

    def run(self, signal: Floats, start: int, stop: int) -> None:
        """Filter the next samples in place. `signal` is a C-ordered (rows, channels) ring."""
        self._filter(signal, start, stop, *self._state)

    def check(self) -> list[str]:
        """Which channels have begun to diverge since the last check."""
        bits = self._bits[:, -1, None] >> np.arange(WIDTH) & 1
        self._bits[:, -1] = 0
        diverged = set(np.flatnonzero(bits).tolist())
        news, self._reported = sorted(diverged - self._reported), diverged
        if not news:
            return []
        return [
            f"{listing(self._names[c] for c in news)}: the adaptive spatial filter diverged and "
            "was reset; if this recurs, train again with smaller `steps` under [asf]"
        ]
