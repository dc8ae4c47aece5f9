"""Recordings after conditioning, with their events on their samples: what methods learn from."""

from dataclasses import dataclass
from typing import NamedTuple

from bci_rt.arrays import Bools, Floats
from bci_rt.stream.events import Event


class Placed(NamedTuple):
    """An event at a conditioned sample. `onset` is None if it has no place in the EEG."""

    event: Event
    onset: int | None


@dataclass(frozen=True, eq=False)
class Conditioned:
    """One recording as the live engine would have seen it.

    `signal` is (samples, channels) at `rate_hz`, in robust SDs. `usable` is False at each sample
    that follows a gap or at which most channels were faulty: the engine scores no window that
    holds one.
    """

    name: str
    signal: Floats
    usable: Bools
    events: tuple[Placed, ...]
    rate_hz: float
