"""One run: a listener and the participant's display, started and ended in the right order."""

import math
import time
from collections.abc import Callable
from typing import Literal

from bci_rt.stream.decisions import Decision
from bci_rt_apps.console.files import RunMode
from bci_rt_apps.console.listeners import Listener
from bci_rt_apps.display.client import Display

Phase = Literal["preparing", "going", "ending", "over"]

_DISPLAY_ANSWERS_S = 2.0
_LAST_MARKER_S = 0.3


class Run:
    """`begin` sets the display going, once the listener is ready. A watched run has no display.

    When it is over, `is_complete` says that the task came to its end, and `is_suspended` that the
    listener died and the task waits, paused, for another.
    """

    def __init__(
        self, mode: RunMode, listener: Listener, display: Display | None, begin: Callable[[], None]
    ) -> None:
        self.mode, self.listener = mode, listener
        self.phase: Phase = "preparing"
        self.has_begun = self.is_complete = self.is_suspended = False
        self.failure = ""
        self._display, self._begin = display, begin
        self._stop_at = math.inf
        self._is_held = False

    def tick(self, *, is_stalled: bool) -> list[Decision]:
        """Take the next step. Returns the decisions that have come."""
        decisions = self.listener.poll()
        if self.listener.has_ended:
            self._conclude()
        elif self.phase == "preparing":
            self._prepare()
        elif self._display:
            self._follow(self._display, is_stalled)
        if time.monotonic() >= self._stop_at:
            self.listener.stop()
        return decisions

    def stop(self) -> None:
        """End the run. The listener goes on until the display's last marker is out."""
        if self._display and self.phase == "going":
            self._display.abort()
            self._end_in(_DISPLAY_ANSWERS_S)
        elif self.phase in ("preparing", "going"):
            self.is_complete = self.has_begun
            self._end_in(0.0)

    def _prepare(self) -> None:
        shown = self._display.poll().phase if self._display else "idle"
        if shown == "closed":
            self._end_in(0.0)
        elif shown != "starting" and self.listener.is_ready:
            self._begin()
            self.phase, self.has_begun = "going", True

    def _follow(self, display: Display, is_stalled: bool) -> None:
        state = display.poll()
        if state.phase in ("finished", "aborted", "failed", "closed"):
            self.is_complete = self.is_complete or state.phase == "finished"
            self.failure = state.reason if state.phase == "failed" else ""
            self._end_in(_LAST_MARKER_S)
        elif self.mode != "calibration":
            return  # The display hears of a stall from the engine.
        elif is_stalled and state.phase == "running":
            display.pause("The amplifier has stopped sending.")
            self._is_held = True
        elif self._is_held and not is_stalled:
            display.resume()
            self._is_held = False

    def _end_in(self, seconds: float) -> None:
        self.phase, self._stop_at = "ending", min(self._stop_at, time.monotonic() + seconds)

    def _conclude(self) -> None:
        self.failure = self.failure or self.listener.trouble
        if self._display and self.phase == "going":
            self._display.pause("The decoder has stopped.")
            self.is_suspended = True
        self.phase = "over"
