"""Giving a recording's samples and markers to an engine in the order in which they came."""

from collections.abc import Callable

from bci_rt.arrays import Array, Floats
from bci_rt.progress import Progress, silent
from bci_rt.stream.decisions import Decision
from bci_rt.stream.recording import Marker, Recording

_CHUNK_S = 10.0


def play(
    recording: Recording,
    mark: Callable[[Marker], None],
    process: Callable[[Array, Floats], list[Decision]],
    progress: Progress = silent,
) -> list[Decision]:
    """Interleave markers and chunks as they were live, and give all that `process` put out.

    A marker whose arrival was not recorded comes before all the EEG, so that it is never late.
    """
    chunk = max(round(_CHUNK_S * recording.rate_hz), 1)
    count, given = len(recording.stamps), 0
    decisions = []
    for marker in (*recording.markers, None):
        stop = count if marker is None else min(marker.arrival or 0, count)
        while given < stop:
            start, given = given, min(given + chunk, stop)
            decisions += process(recording.samples[start:given], recording.stamps[start:given])
            progress("Decoding", given / count)
        if marker is not None:
            mark(marker)
    return decisions
