"""The order in which a recording's samples and markers are given to an engine."""

from collections.abc import Iterator

from bci_rt.stream.recording import Marker, Recording

_CHUNK_S = 10.0


def in_arrival_order(recording: Recording) -> Iterator[Marker | slice]:
    """Markers, and slices of the samples, interleaved as they were live.

    A marker whose arrival was not recorded comes before all the EEG, so that it is never late.
    """
    chunk = max(round(_CHUNK_S * recording.rate_hz), 1)
    count, given = len(recording.stamps), 0
    for marker in (*recording.markers, None):
        stop = count if marker is None else min(marker.arrival or 0, count)
        while given < stop:
            start, given = given, min(given + chunk, stop)
            yield slice(start, given)
        if marker is not None:
            yield marker
