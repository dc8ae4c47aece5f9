"""When each sample of a recording is due in a replay, whatever is wrong with its stamps."""

from dataclasses import dataclass

import numpy as np

from bci_rt.arrays import Floats

_LONGEST_GAP_S, _CUT_GAP_S = 60.0, 1.0
_OVERLAP_S = 1.0
_FAR = 1e15


@dataclass(frozen=True, eq=False)
class Schedule:
    """The EEG's course. `due_s` counts from the start, at a speed of 1, and never falls.

    `first_stamp` and `span_s` are those of the stamps, wild ones aside. `reached` is the latest
    stamp up to each sample.
    """

    due_s: Floats
    first_stamp: float
    span_s: float
    period_s: float
    reached: Floats

    @property
    def length_s(self) -> float:
        """How long the EEG plays."""
        return float(self.due_s[-1]) + self.period_s

    def of(self, stamps: Floats) -> Floats:
        """When another stream's samples are due: in their order, and none later than its EEG."""
        stamps = _finite(stamps)
        # One stamp far in the past would bring forward all that come before it.
        before, after = np.r_[stamps[:1], stamps[:-1]], np.r_[stamps[1:], _FAR][: len(stamps)]
        stamps = np.where((stamps < before) & (before <= after), before, stamps)
        sample = np.maximum(np.searchsorted(self.reached, stamps) - 1, 0)
        following = np.minimum(sample + 1, len(self.due_s) - 1)
        since_s = np.maximum(stamps - self.reached[sample], 0)
        due_s = np.minimum(self.due_s[sample] + since_s, self.due_s[following])
        return np.minimum.accumulate(due_s[::-1])[::-1].copy()


def schedule(stamps: Floats, rate_hz: float) -> Schedule:
    """Gaps of up to a minute are kept. Longer ones, and steps of the clock, are not waited out."""
    padded = np.r_[-_FAR, _finite(stamps), _FAR]
    before, own, after = padded[:-2], padded[1:-1], padded[2:]
    steady = np.clip(own, np.minimum(before, after), np.maximum(before, after))
    if len(steady) > 2:  # The ends have one neighbour, which cannot outvote them.
        steady[0], steady[-1] = steady[1] - 1 / rate_hz, steady[-2] + 1 / rate_hz
    steps_s = np.diff(steady, prepend=steady[0])
    steps_s[steps_s > _LONGEST_GAP_S] = _CUT_GAP_S
    steps_s[steps_s < -_OVERLAP_S] = 1 / rate_hz
    due_s = np.maximum.accumulate(np.cumsum(steps_s))
    span_s = float(steady[-1] - steady[0]) + 1 / rate_hz
    return Schedule(due_s, float(steady[0]), span_s, 1 / rate_hz, np.maximum.accumulate(steady))


def _finite(stamps: Floats) -> Floats:
    return np.clip(np.nan_to_num(stamps, nan=-_FAR), -_FAR, _FAR)
