"""What only a live run can know: how the streams' stamps stand to the time of their arrival."""

import math

OTHER_CLOCK_S = 3.0
"""No amplifier lags this much, and no stimulus is announced alone this long before it is shown."""

_WINDOW_S = 0.5
_STEADY_S = 0.2
_TOGETHER_S, _LONGEST_PAUSE_S = 0.05, 30.0


class WallClock:
    """Follows how far the EEG's stamps lag the wall clock, and judges markers by that.

    It accuses nobody unless the lag is steady, so a source that runs faster than real time passes.
    """

    def __init__(self) -> None:
        self.lag_s = math.nan
        """The last steady lag, or until there is one, the first chunk's."""
        self.is_steady = False
        self._window_end = -math.inf
        self._least_s = self._last_least_s = math.inf
        self._trusted = (-math.inf, -math.inf)

    def observe(self, stamp: float, now: float) -> bool:
        """Take the stamp of a sample that has just come. True when the lag was judged anew."""
        if now - stamp < self._least_s:
            self._least_s = now - stamp
        if now < self._window_end:
            return False
        self.is_steady = abs(self._least_s - self._last_least_s) < _STEADY_S
        if self.is_steady or not math.isfinite(self.lag_s):
            self.lag_s = self._least_s
        # The first window holds one chunk, which says nothing of how the stamps advance.
        self._last_least_s = self._least_s if self._window_end > -math.inf else math.inf
        self._least_s, self._window_end = math.inf, now + _WINDOW_S
        return True

    def age_s(self, stamp: float, now: float) -> float:
        """How long ago the EEG with this stamp was due. NaN if that cannot be told."""
        return now - self.lag_s - stamp

    def is_on_clock(self, stamp: float, now: float) -> bool:
        """Whether a marker that has just come can be on the EEG's clock.

        One far in the future cannot, unless it is part of a schedule that is sent all at once. One
        in the past is the engine's to judge.
        """
        last_stamp, last_now = self._trusted
        is_scheduled = now - last_now < _TOGETHER_S and stamp - last_stamp < _LONGEST_PAUSE_S
        if self.is_steady and self.age_s(stamp, now) < -OTHER_CLOCK_S and not is_scheduled:
            return False
        self._trusted = (stamp, now)
        return True
