"""Keeping frames on time: by vertical sync where it works, and otherwise by a timer."""

import itertools
import statistics
import time
from collections.abc import Callable

_PROBE_SWAPS, _STEADY_SHARE = 30, 0.75
_PROBE_TRIES = 4
_PROBE_DELAY = 0.3  # Of a frame.
_LATE, _EARLY = 1.5, 0.6  # Of a frame, from one swap to the next.
_EARLY_LIMIT = 5
_SPIN_S = 0.001


def is_software(renderer: str) -> bool:
    """Whether an OpenGL renderer runs on the CPU: slower than Qt, and with no vertical sync."""
    names = ("llvmpipe", "softpipe", "software", "swiftshader")
    return any(name in renderer.lower() for name in names)


def synced_rate_hz(swap: Callable[[], None], claimed_hz: float) -> float | None:
    """The rate at which swaps come, if they wait for the monitor.

    Drivers ignore the request for vertical sync without a word, and slow drawing can look like it.
    Only under true sync does a little extra work in a frame leave its length the same. A busy
    moment can spoil the test, so it gets a few tries.
    """
    return next(filter(None, (_probe(swap, claimed_hz) for _ in range(_PROBE_TRIES))), None)


def _probe(swap: Callable[[], None], claimed_hz: float) -> float | None:
    extra_s = _PROBE_DELAY / claimed_hz
    times = []
    for number in range(_PROBE_SWAPS):
        time.sleep(extra_s * (number % 2))
        swap()
        times.append(time.perf_counter())
    intervals = [later - earlier for earlier, later in itertools.pairwise(times)]
    usual_s = statistics.median(intervals)
    steady = [interval for interval in intervals if abs(interval - usual_s) < extra_s / 3]
    if len(steady) < _STEADY_SHARE * len(intervals) or not 0.002 < usual_s < 0.05:
        return None
    measured_hz = 1 / statistics.mean(steady)
    return claimed_hz if abs(measured_hz / claimed_hz - 1) < 0.03 else measured_hz


class Pacer:
    """Spaces the swaps and counts the late ones. `fallback` says why a timer does the spacing."""

    def __init__(self, rate_hz: float, fallback: str = "") -> None:
        self.rate_hz = rate_hz
        self.frames = self.late_frames = 0
        self._fallback = fallback
        self._due = self._last = time.perf_counter()
        self._early = 0

    @property
    def has_vsync(self) -> bool:
        """Whether the monitor does the spacing."""
        return not self._fallback

    def describe(self) -> str:
        """The kind of timing, for the operator."""
        if self.has_vsync:
            return f"Vertical sync at {self.rate_hz:.0f} Hz"
        return f"Timer at {self.rate_hz:.0f} Hz: {self._fallback}"

    def wait(self, *, exactly: bool) -> None:
        """Sleep until the next frame is due. A sleep overshoots, so `exactly` spins at the end."""
        time.sleep(max(0.0, self._due - time.perf_counter() - _SPIN_S * exactly))
        while exactly and time.perf_counter() < self._due:
            pass

    def swapped(self, now: float, *, counts: bool) -> None:
        """Note a frame that was shown at `now`, on `time.perf_counter`."""
        period_s = 1 / self.rate_hz
        frames, self._last = (now - self._last) / period_s, now
        self.frames += counts
        self.late_frames += counts and frames > _LATE
        # After a late frame the next ones keep their length, rather than hurry to catch up.
        self._due = (now if now - self._due > period_s * (_LATE - 1) else self._due) + period_s
        self._early = self._early + 1 if frames < _EARLY else 0
        if self.has_vsync and self._early >= _EARLY_LIMIT:
            self._fallback, self._due = "vertical sync was lost", now + period_s
