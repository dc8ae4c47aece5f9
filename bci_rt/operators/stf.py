"""The spatio-temporal filter, into which every linear ERP method folds (Kotas et al., eq. 2)."""

from dataclasses import dataclass

import numpy as np

from bci_rt.arrays import Arrays, Floats, Ints
from bci_rt.compiled import kernel


@kernel(fast=True)
def _output(signal: Floats, onset: int, weights: Floats, first: int, step: int) -> float:
    """y(k) = Σⱼ Σ_c h[j, c] · x_c(k + first + j·step), reading `signal` as a ring."""
    y = 0.0
    row = (onset + first) % len(signal)
    for j in range(len(weights)):
        for c in range(weights.shape[1]):
            y += weights[j, c] * signal[row, c]
        row += step
        while row >= len(signal):
            row -= len(signal)
    return y


@kernel("f8[::1](f8[:, ::1], i8[::1], f8[:, ::1], i8, i8, f8)")
def _at_onsets(
    signal: Floats, onsets: Ints, weights: Floats, first: int, step: int, bias: float
) -> Floats:
    y = np.empty(len(onsets))
    for i, onset in enumerate(onsets):
        y[i] = _output(signal, onset, weights, first, step) + bias
    return y


@kernel("void(f8[:, ::1], f8[::1], i8, i8, f8[:, ::1], i8, i8, f8)")
def _stream(
    signal: Floats,
    y: Floats,
    start: int,
    stop: int,
    weights: Floats,
    first: int,
    step: int,
    bias: float,
) -> None:
    for onset in range(start, stop):
        y[onset % len(y)] = _output(signal, onset, weights, first, step) + bias


@dataclass(frozen=True, eq=False)
class SpatioTemporalFilter:
    """A linear `Scorer`. `weights` is (taps, channels); tap j reads sample `first + j × step`."""

    weights: Floats
    first: int
    step: int
    bias: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "weights", np.array(self.weights, np.float64, order="C"))
        if self.weights.ndim != 2 or not self.weights.size or self.step < 1:
            raise ValueError("a spatio-temporal filter needs taps, channels and a step")

    @property
    def window(self) -> tuple[int, int]:
        """The first and the last sample that a score reads, counted from the onset."""
        return self.first, self.first + (len(self.weights) - 1) * self.step

    def score(self, signal: Floats, onsets: Ints) -> Floats:
        """The filter's output for each onset."""
        if signal.shape[1] != self.weights.shape[1]:
            raise ValueError("the filter has another number of channels than the signal")
        signal, onsets = np.ascontiguousarray(signal), np.ascontiguousarray(onsets, np.int64)
        return _at_onsets(signal, onsets, self.weights, self.first, self.step, self.bias)

    def stream(self, signal: Floats, y: Floats, start: int, stop: int) -> None:
        """Write the output for every onset from `start` up to `stop` into the ring `y`."""
        _stream(signal, y, start, stop, self.weights, self.first, self.step, self.bias)

    def arrays(self) -> Arrays:
        """For the model file."""
        taps = np.array([self.first, self.step])
        return {"weights": self.weights, "taps": taps, "bias": np.array(self.bias)}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "SpatioTemporalFilter":
        """The inverse of `arrays`."""
        first, step = arrays["taps"]
        return cls(arrays["weights"], int(first), int(step), float(arrays["bias"]))
