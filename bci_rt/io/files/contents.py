"""What a file holds, before any stream is picked or converted."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bci_rt.arrays import Array, Floats
from bci_rt.io.descriptions import text_stream
from bci_rt.stream.description import MARKERS_TYPE, StreamDescription

_RATE_STRETCHES = 16


@dataclass(frozen=True, eq=False)
class Stream:
    """One stream of a file: `values` is (samples, channels), in the description's format and units.

    `stamps` are on the clock that the file's streams share, and not smoothed. `durations_s` comes
    with the markers of formats that have them, and is 0 for a marker without one.
    """

    description: StreamDescription
    values: Array
    stamps: Floats
    durations_s: Floats | None = None


@dataclass(frozen=True, eq=False)
class Contents:
    """A file's streams, and warnings from reading it.

    `settings` is set if a run of ours made the file. `is_trigger_taken` says that the reader has
    itself made the marker stream from the column that `streams.trigger` names.
    """

    streams: tuple[Stream, ...]
    notes: tuple[str, ...] = ()
    settings: Mapping[str, Any] | None = None
    is_trigger_taken: bool = False


def marker_stream(
    texts: Sequence[str], stamps: Floats, durations_s: Floats | None = None, name: str = "Markers"
) -> Stream:
    """The markers of a format that has no streams of its own."""
    description = text_stream(name, MARKERS_TYPE)
    return Stream(description, np.array(texts, dtype=object).reshape(-1, 1), stamps, durations_s)


def are_restarts(streams: Sequence[Stream]) -> bool:
    """Whether streams, in time order, are one program's: alike in name, and never side by side."""
    return all(
        a.description.name == b.description.name and a.stamps[-1] < b.stamps[0]
        for a, b in itertools.pairwise(streams)
    )


def measured_rate_hz(stamps: Floats) -> float | None:
    """The rate that stamps show, gaps and bunching aside, or None if they do not advance."""
    stamps = stamps[np.isfinite(stamps)]
    if len(stamps) < 2:
        return None
    # Long stretches even out bunching, and their median leaves out the few that hold a gap.
    step = max(len(stamps) // _RATE_STRETCHES, min(len(stamps) // 2, 256))
    with np.errstate(over="ignore", invalid="ignore"):
        stretch_s = float(np.median(stamps[step:] - stamps[:-step]))
    return step / stretch_s if 1e-9 < stretch_s < np.inf else None
