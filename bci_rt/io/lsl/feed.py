"""EEG and markers from the network as an engine takes them, with news of their transport."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from bci_rt.arrays import Array, Floats
from bci_rt.config.streams import StreamSettings
from bci_rt.io.amplifiers.eeg_layout import eeg_layout
from bci_rt.io.amplifiers.markers import TriggerDecoder
from bci_rt.io.lsl.eeg_source import EegSource
from bci_rt.io.lsl.follower import Follower
from bci_rt.io.lsl.inlet import NOTHING, Chunk, Inlet
from bci_rt.io.lsl.library import liblsl
from bci_rt.io.lsl.marker_feed import MarkerFeed
from bci_rt.io.lsl.replay_id import replay_length
from bci_rt.io.lsl.wall_clock import OTHER_CLOCK_S, WallClock
from bci_rt.io.lsl.watchdog import Notice, Watchdog
from bci_rt.io.run_recorder import RunRecorder
from bci_rt.stream.decisions import Decision, Status, status
from bci_rt.stream.recording import Marker

_REVIEW_EVERY_S = 0.05
_CATCH_UP_SPEED = 100


@dataclass(slots=True)
class Batch:
    """What one pull brought. The markers come first, and the arrays last until the next pull."""

    markers: list[Marker]
    samples: Array
    stamps: Floats
    statuses: list[Decision]


class Feed:
    """Opens the inlets that it is given, and from then on reconnects by itself.

    Without `markers` it takes the marker stream when one appears. `needed` is as for `EegSource`.
    """

    def __init__(
        self,
        eeg: Inlet,
        settings: StreamSettings,
        markers: Inlet | None = None,
        needed: Sequence[int] | None = None,
    ) -> None:
        self._settings, self._now = settings, liblsl().local_clock
        self._source = source = EegSource(eeg, settings, needed)
        self.layout = source.layout
        self._recorder: RunRecorder | None = None
        self._unrecorded: tuple[list[Marker], Chunk] = ([], NOTHING)
        self.received = self.markers_received = 0
        """How many samples and markers have been pulled, since `record` if that was called."""
        self.pulled_at, self._last_stamp, self._shift_s = 0.0, math.nan, 0.0
        self._said_refusal, self._said_failure, self._review_at = "", "", 0.0
        self._begin(eeg)
        markers, eeg = markers and markers.open(), eeg.open()
        self._eeg = Follower(source.comebacks, eeg, lambda i: source.converter(i.description))
        self._markers = None if self._triggers else MarkerFeed(settings.markers, markers)
        self.watchdog = Watchdog(self._now())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def age_s(self) -> float:
        """How long ago the last sample came."""
        return self._now() - self.watchdog.heard_at

    @property
    def has_markers(self) -> bool:
        """Whether markers have a source."""
        return self._markers is None or self._markers.is_connected

    @property
    def is_replay_over(self) -> bool:
        """Whether the EEG is a replay, and every sample of it has come."""
        return 0 < self._since_connection == replay_length(self.description)

    def record(self, recorder: RunRecorder | None) -> None:
        """Record all that is pulled from now on, or stop. The caller closes the recorder."""
        self._save()
        self._recorder = recorder
        if recorder is not None:
            self.received = self.markers_received = 0
            recorder.begin_eeg(self.description)

    def pull(self, timeout_s: float = 0.0) -> Batch:
        """Wait at most so long for EEG, and take it with all the markers that came before it."""
        # Chores come before the wait, where they add nothing to a decision's delay.
        self._save()
        notices = self._review() if self.pulled_at >= self._review_at else []
        values, stamps = chunk = self._eeg.pull(timeout_s)
        if self._eeg.inlet is not self._inlet and self._eeg.inlet is not None:
            self._begin(self._eeg.inlet)
        self.pulled_at = now = self._now()
        notices += self._silence(now) if chunk is NOTHING else self._take(stamps, now)
        if markers := self._pull_markers(chunk):
            markers = self._as_given(markers, now)
        self._unrecorded = (markers, chunk)
        self.received += len(stamps)
        statuses = [self.status(*notice) for notice in notices] if notices else []
        samples = values if chunk is NOTHING else self._convert(values)
        return Batch(markers, samples, stamps, statuses)

    def backlog(self) -> int:
        """How many samples of EEG wait to be pulled."""
        return self._inlet.backlog()

    def status(self, kind: Status, detail: str) -> Decision:
        """A status at the newest sample."""
        stamp = self._last_stamp if math.isfinite(self._last_stamp) else self._now()
        return status(kind, max(self.received - 1, 0), stamp, detail)

    def close(self) -> None:
        """Record what is left, and disconnect."""
        self._save()
        self._eeg.close()
        if self._markers is not None:
            self._markers.close()

    def _begin(self, inlet: Inlet) -> None:
        self._inlet, self.description = inlet, inlet.description
        self._convert = self._source.converter(inlet.description)
        trigger = eeg_layout(inlet.description, self._settings).trigger
        self._triggers = None if trigger is None else TriggerDecoder(trigger)
        self._wall, self._said_lag_s, self._since_connection = WallClock(), 0.0, 0
        if self._recorder is not None:
            self._recorder.begin_eeg(inlet.description)

    def _silence(self, now: float) -> list[Notice]:
        notices = self.watchdog.silence(now)
        if notices and self.watchdog.is_stalled and self.is_replay_over:
            # A fast replay ends in the future, and the next one must not seem to step back.
            self._shift_s = max(self._last_stamp - now, 0.0)
            notices[-1] = ("stalled", "The replay has ended.")
        return notices

    def _take(self, stamps: Floats, now: float) -> list[Notice]:
        inlet, wall = self._inlet, self._wall
        if self._shift_s:
            stamps += self._shift_s
        self._last_stamp = stamp = stamps.item(-1)
        self._since_connection += len(stamps)
        backlog = inlet.backlog() if len(stamps) == inlet.capacity else 0
        rate_hz = self.description.rate_hz or inlet.capacity
        notices = self.watchdog.data(now, backlog / rate_hz, wall.age_s(stamp, now))
        if self.watchdog.is_behind or (backlog and not self.description.is_replay):
            # The markers have a connection of their own, and a burst of EEG must not outrun it.
            time.sleep(len(stamps) / rate_hz / _CATCH_UP_SPEED)
        elif not backlog and wall.observe(stamp, now):
            notices += self._check_clock()
        return notices

    def _check_clock(self) -> list[Notice]:
        lag_s = self._wall.lag_s
        is_news = self._wall.is_steady and abs(lag_s - self._said_lag_s) > OTHER_CLOCK_S
        if not is_news or self.description.is_replay:
            return []
        self._said_lag_s = lag_s
        if abs(lag_s) < OTHER_CLOCK_S:
            return [("clock", "The EEG's stamps are on the LSL clock again.")]
        detail = (
            f"The EEG's stamps are {abs(lag_s):.0f} s {'behind' if lag_s > 0 else 'ahead of'} the "
            "LSL clock. Only markers on the same clock as they can be used."
        )
        return [("clock", detail)]

    def _pull_markers(self, chunk: Chunk) -> list[Marker]:
        if self._markers is not None:
            return self._markers.pull()
        return self._triggers.markers(*chunk) if self._triggers and chunk is not NOTHING else []

    def _as_given(self, markers: list[Marker], now: float) -> list[Marker]:
        self.markers_received += len(markers)
        is_trigger = self._markers is None  # Then each has its sample's stamp.
        stamps = [marker.stamp + (0.0 if is_trigger else self._shift_s) for marker in markers]
        verdicts = [True] * len(markers)
        if not (is_trigger or self.description.is_replay):
            verdicts = self._wall.are_on_clock(stamps, now)
        return [
            Marker(marker.text, stamp, arrival=self.received, on_clock=on_clock)
            for marker, stamp, on_clock in zip(markers, stamps, verdicts, strict=True)
        ]

    def _review(self) -> list[Notice]:
        """What other threads have found."""
        self._review_at = self.pulled_at + _REVIEW_EVERY_S
        notices = self._markers.notices() if self._markers else []
        refusal, failure = self._eeg.refusal, (self._recorder and self._recorder.failure) or ""
        if refusal and refusal != self._said_refusal:
            notices.append(("channel", refusal))
        if failure != self._said_failure and self._recorder:
            notices.append(("recording", failure or "The recording is being written again."))
        self._said_refusal, self._said_failure = refusal, failure
        return notices

    def _save(self) -> None:
        (markers, chunk), self._unrecorded = self._unrecorded, ([], NOTHING)
        if self._recorder is not None:
            for marker in markers:
                self._recorder.marker(marker)
            if chunk is not NOTHING:
                self._recorder.eeg(*chunk)
