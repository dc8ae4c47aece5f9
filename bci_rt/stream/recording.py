"""A recording in memory, as the engine takes it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from bci_rt.arrays import Array, Floats


@dataclass(frozen=True, slots=True)
class Marker:
    """One marker: its text, and its time on the EEG's clock.

    `duration_s` comes from file formats that have one. The last two fields are set in recordings
    of our own live runs, so that decoding repeats the run exactly: `arrival` is how many samples
    the engine had been given before this marker, and `on_clock` is False if the wall clock showed
    that its stamp could not be compared with the EEG's.
    """

    text: str
    stamp: float
    duration_s: float | None = None
    arrival: int | None = None
    on_clock: bool = True


@dataclass(frozen=True, eq=False)
class Recording:
    """EEG with its markers.

    `samples` is (samples, channels) in microvolts, EEG channels only, and `stamps` has each
    sample's time in seconds, not yet smoothed. `labels` is empty if the source names no channel.
    `settings` are those of the live run that made the recording, if it was ours. `notes` are
    warnings from reading it, such as a missing unit.
    """

    samples: Array
    stamps: Floats
    rate_hz: float
    labels: tuple[str, ...] = ()
    markers: Sequence[Marker] = ()
    name: str = "the recording"
    settings: Mapping[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
