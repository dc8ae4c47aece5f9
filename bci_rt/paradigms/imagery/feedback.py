"""From a classifier's evidence to steady probabilities, and from those to commands."""

import math
from collections.abc import Sequence

import numpy as np

from bci_rt.arrays import Floats
from bci_rt.config.imagery import FeedbackSettings
from bci_rt.paradigms.imagery.directions import REST

_LEAST_RATE_HZ = 20
_LARGEST_PUSH = 8.0
"""In SDs within a class. An artefact may push the running mean no harder than this."""


def output_hops(window_s: float, rate_hz: float) -> tuple[int, int]:
    """The samples from one output to the next, and how many such hops make a window."""
    hop = max(math.floor(rate_hz / _LEAST_RATE_HZ), 1)
    return hop, round(window_s * rate_hz / hop)


def is_rest(classes: Sequence[str]) -> list[bool]:
    """Which class, if any, means that the user is idle."""
    return [name.casefold() == REST for name in classes]


def softmax(evidence: Floats) -> Floats:
    """Probabilities along the last axis."""
    weights = np.exp(evidence - evidence.max(axis=-1, keepdims=True))
    return weights / weights.sum(axis=-1, keepdims=True)


class Steadier:
    """Takes drift and jitter out of evidence that comes every `step_s` and averaged `usual`.

    Drift is the running mean's distance from `usual`. Only its part between the movements is
    removed: a user may rest for any length of time, and that must not come to look like imagery.
    """

    def __init__(
        self, classes: Sequence[str], usual: Floats, step_s: float, settings: FeedbackSettings
    ) -> None:
        moving = np.logical_not(is_rest(classes)).astype(np.float64)
        self._between_movements = np.diag(moving) - np.outer(moving, moving) / moving.sum()
        self._usual = usual
        self._adaptation = _gain(step_s, settings.adaptation_s) if settings.adapt else 0.0
        self._smoothing = _gain(step_s, settings.smoothing_s)
        self._drift = np.zeros(len(classes))
        self._smoothed = np.zeros(len(classes))

    def step(self, evidence: Floats, is_valid: bool) -> Floats:
        """The steadied evidence. Without valid EEG it favours no class, and drift is kept."""
        if not is_valid:
            self._smoothed = np.zeros(len(evidence))
            return self._smoothed
        evidence = evidence - self._drift
        push = (evidence - self._usual).clip(-_LARGEST_PUSH, _LARGEST_PUSH)
        self._drift += self._adaptation * (self._between_movements @ push)
        self._smoothed = self._smoothed + self._smoothing * (evidence - self._smoothed)
        return self._smoothed


class Dwell:
    """A command for each time that a movement stays above a threshold for long enough."""

    def __init__(
        self, classes: Sequence[str], step_s: float, dwell_s: float, threshold: float
    ) -> None:
        self._is_rest = is_rest(classes)
        self._needed = max(round(dwell_s / step_s), 1)
        self._threshold = threshold
        self._leader: int | None = None
        self._held = 0

    def step(self, probabilities: Floats) -> int | None:
        """The class that is commanded now, if any."""
        best = int(probabilities.argmax())
        is_sure = probabilities[best] > self._threshold and not self._is_rest[best]
        leader = best if is_sure else None
        self._held = self._held + 1 if leader == self._leader else 1
        self._leader = leader
        return leader if self._held == self._needed else None


def _gain(step_s: float, time_constant_s: float) -> float:
    return -math.expm1(-step_s / time_constant_s) if time_constant_s else 1.0
