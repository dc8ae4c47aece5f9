"""Scoring stimuli live, each as soon as its epoch is complete."""

from collections import deque
from collections.abc import Callable

import numpy as np

from bci_rt.arrays import Floats
from bci_rt.operators.front_end import LONGEST_WINDOW_S, FrontEnd
from bci_rt.operators.scorer import Scorer
from bci_rt.operators.stf import SpatioTemporalFilter
from bci_rt.paradigms.erp.curves import score_curves
from bci_rt.stream.conditioned import Placed
from bci_rt.stream.decisions import Decision, status
from bci_rt.stream.ring import RingBuffer

OnEvent = Callable[[Placed, Floats | None, list[Decision]], None]
"""Called with every event in its turn, and a stimulus's curve, or None if it was skipped."""


class Scoring:
    """Puts out a `score` or a `skipped` for every stimulus, and keeps the events in their order.

    A linear scorer runs at every sample, so that the work is spread evenly over the chunks.
    """

    def __init__(self, scorer: Scorer, front: FrontEnd, reach: int, on_event: OnEvent) -> None:
        self._front = front
        self._reach = reach
        self._on_event = on_event
        self._pending: deque[Placed] = deque()
        self._y = RingBuffer(front.signal.capacity)
        self._count = 0
        self._first, self._last = scorer.window
        if max(self._last, 0) - min(self._first, 0) > LONGEST_WINDOW_S * front.rate_hz:
            raise ValueError("the scorer's window is too long")
        # This also finds a scorer that does not fit the signal, and warms up its code.
        score_curves(scorer, front.signal.data, np.array([-self._first]), reach, front.rate_hz)
        self.use(scorer)

    def use(self, scorer: Scorer) -> None:
        """Score every stimulus that is still to come with this scorer, of the same window."""
        self._scorer = scorer
        self._filter = scorer if isinstance(scorer, SpatioTemporalFilter) else None
        self._streamed = self._stream_start = max(self._count - self._last, -self._first, 0)

    def last_read(self, onset: int) -> int:
        """The last row of the signal that a stimulus's curve rests on."""
        return min(onset + self._last + self._reach, self._front.count - 1)

    def take(self, placed: Placed, out: list[Decision]) -> None:
        """Queue an event. Only a stimulus that should be scored may have an onset."""
        self._pending.append(placed)
        self._settle(self._count, out)

    def advance(self, count: int, out: list[Decision]) -> None:
        """The first `count` rows of the signal may be read."""
        if count <= self._count:
            return
        self._count = count
        if self._filter is not None and (stop := count - self._last) > self._streamed:
            self._filter.stream(self._front.signal.data, self._y.data, self._streamed, stop)
            self._streamed = stop
        if self._pending:
            self._settle(count, out)

    def finish(self, out: list[Decision]) -> None:
        """Score what can be scored with the EEG that came."""
        self._settle(np.iinfo(np.int64).max, out)

    def _settle(self, count: int, out: list[Decision]) -> None:
        pending = self._pending
        while pending:
            placed = pending[0]
            if placed.onset is not None and placed.onset + self._last + self._reach >= count:
                return
            pending.popleft()
            curve = None if placed.onset is None else self._score(placed, placed.onset, out)
            self._on_event(placed, curve, out)

    def _score(self, placed: Placed, onset: int, out: list[Decision]) -> Floats | None:
        start = max(onset + min(self._first, 0) - self._reach, 0)
        stop = self.last_read(onset) + 1
        if onset + self._first < 0 or onset + self._last >= self._count:
            fault = "The EEG does not cover this stimulus's epoch."
        elif not self._front.usable.read(start, max(stop, start)).all():
            fault = "The EEG of this stimulus's epoch has a gap, or too few working channels."
        else:
            curve = self._curve(onset)
            score = float(curve[self._reach])
            out.append(
                {"event": "score", "sample": placed.sample, "time": placed.time, "score": score}
            )
            return curve
        out.append(status("skipped", placed.sample, placed.time, fault))
        return None

    def _curve(self, onset: int) -> Floats:
        start, stop = onset - self._reach, onset + self._reach + 1
        if self._filter is not None and self._stream_start <= start and stop <= self._streamed:
            return self._y.read(start, stop)
        front = self._front
        return score_curves(
            self._scorer,
            front.signal.data,
            np.array([onset]),
            self._reach,
            front.rate_hz,
            (0, self._count),
        )[0]
