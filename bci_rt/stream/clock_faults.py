"""Telling apart the ways in which stamps leave their line: wild, stepped, or at another rate."""

import statistics
from dataclasses import dataclass

from bci_rt.arrays import Floats
from bci_rt.compiled import kernel
from bci_rt.stream.decisions import Status
from bci_rt.stream.envelope import Anchor

_WILD_S = 0.75
_LONGEST_GAP_S = 86_400.0


@dataclass(frozen=True)
class Finding:
    """Something the operator should know. After one that `breaks`, the signal starts anew."""

    status: Status
    sample: int
    time: float
    detail: str
    breaks: bool = False


@kernel("i8(f8[::1], f8[::1], i8, i8)")
def first_wild(stamps: Floats, times: Floats, start: int, stop: int) -> int:
    """The first sample stamped far before its time, or far after the next sample; else -1.

    A stamp that is merely late is no fault, so long as those behind it are later still.
    """
    size = len(stamps)
    for n in range(start, stop):
        stamp, following = stamps[n % size], stamps[min(n + 1, stop - 1) % size]
        if not stamp >= times[n % size] - _WILD_S or stamp > following + _WILD_S:
            return n
    return -1


def is_ramp(quarters: list[Anchor], period_s: float, slack_s: float) -> bool:
    """Whether the stamps draw away steadily, as they do when the rate is not the declared one."""
    if len(quarters) < 4:
        return False
    first, last = quarters[0], quarters[-1]
    tilt = (last.late_s - first.late_s) / (last.sample - first.sample)
    misses = [abs(first.late_s + tilt * (a.sample - first.sample) - a.late_s) for a in quarters]
    return -0.97 < tilt / period_s < 2000 and max(misses) <= slack_s


def step_anchor(quarters: list[Anchor]) -> Anchor:
    """Where unsteady stamps begin. Further gaps only raise them, but one quarter may be wild."""
    floor_s = min(statistics.median(anchor.late_s for anchor in quarters), 0) - _WILD_S
    sound = [anchor for anchor in quarters if anchor.late_s >= floor_s]
    return min(sound[:2], key=lambda anchor: anchor.late_s)


def step_finding(sample: int, time: float, step_s: float) -> Finding:
    """A step forward is lost EEG, unless it is too long to be believed."""
    if 0 < step_s < _LONGEST_GAP_S:
        return Finding("gap", sample, time, f"{step_s:.2f} s of EEG is missing", breaks=True)
    detail = f"The EEG's time stamps stepped by {step_s:+.2f} s. Check the bridge's clock."
    return Finding("clock", sample, time, detail, breaks=True)
