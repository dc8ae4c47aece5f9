"""Which cues count, and for how long: the same for training and for scoring."""

from collections.abc import Iterable
from typing import NamedTuple

from bci_rt.config.streams import MarkerSettings
from bci_rt.errors import InputError
from bci_rt.stream.events import Abort, Cue, Event, EventParser
from bci_rt.stream.recording import Marker


class CueSpan(NamedTuple):
    """From when until when a class was imagined."""

    label: str
    start_s: float
    stop_s: float


def cue_spans(events: Iterable[tuple[Event, float | None]]) -> list[CueSpan]:
    """The labelled cues among events with their times. One that was aborted does not count.

    A cue ends with its duration, or with the next cue if that comes sooner.
    """
    spans: list[CueSpan] = []
    is_open = False
    for event, time in events:
        if isinstance(event, Abort) and is_open:
            spans.pop()
            is_open = False
        elif isinstance(event, Cue):
            if spans and time is not None and spans[-1].start_s <= time < spans[-1].stop_s:
                spans[-1] = spans[-1]._replace(stop_s=time)
            label = (event.label or "").strip()
            is_open = False
            if label and time is not None:
                spans.append(CueSpan(label, time, time + (event.duration or 0.0)))
                is_open = True
    return [span for span in spans if span.stop_s > span.start_s]


def marked_cues(markers: Iterable[Marker], settings: MarkerSettings) -> list[CueSpan]:
    """`cue_spans` of a recording's markers, on the clock of the decisions' `time`."""
    parser = EventParser(settings.events, settings.cue_seconds, as_cues=True)
    events = []
    for marker in markers:
        try:
            event = parser.parse(marker.text, marker.duration_s)
        except InputError:
            continue  # The engine reports it.
        if event is not None:
            events.append((event, marker.stamp + settings.delay_s))
    return cue_spans(events)
