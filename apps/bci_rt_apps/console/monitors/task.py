"""What the participant has been shown, as the markers tell it."""

from collections import deque
from contextlib import suppress
from dataclasses import dataclass

from bci_rt.config.streams import MarkerSettings
from bci_rt.errors import InputError
from bci_rt.stream.events import Abort, Cue, End, EventParser, Flash, Stimulus, Trial
from bci_rt.stream.recording import Marker

_KEPT_ONSETS = 1000
_SAME_ONSET_S = 0.1


@dataclass(frozen=True)
class Onset:
    """A flash or stimulus. `is_target` is None where nobody knows what was attended."""

    time: float
    is_target: bool | None
    trial: Trial | None = None


class TaskFollower:
    """Reads the markers of our display or of another program."""

    def __init__(self, settings: MarkerSettings, *, has_cues: bool) -> None:
        self._parser = EventParser(settings.events, settings.cue_seconds, as_cues=has_cues)
        self._delay_s = settings.delay_s
        self._trial: Trial | None = None
        self._onsets: deque[Onset] = deque(maxlen=_KEPT_ONSETS)
        self._cues: deque[tuple[str | None, float, float]] = deque(maxlen=2)

    def take(self, marker: Marker) -> Onset | None:
        """Note a marker, and return it as an onset if it is one."""
        event, time, onset = None, marker.stamp + self._delay_s, None
        with suppress(InputError):  # The engine and training report such markers.
            event = self._parser.parse(marker.text)
        match event:
            case Trial():
                self._trial = event
            case End() | Abort():
                self._trial = None
                self._cues.clear()
            case Cue(label, duration):
                self._cues.append((label, time, time + (duration or 0)))
            case Stimulus(label):
                onset = Onset(time, {"target": True, "nontarget": False}.get(label or ""))
            case Flash(items):
                onset = Onset(time, self._lights_target(items), self._trial)
        if onset:
            self._onsets.append(onset)
        return onset

    def onset_at(self, time: float) -> Onset | None:
        """The recent onset that a score of this time belongs to."""
        nearest = min(self._onsets, key=lambda onset: abs(onset.time - time), default=None)
        return nearest if nearest and abs(nearest.time - time) < _SAME_ONSET_S else None

    def cue_at(self, time: float) -> str | None:
        """What was to be imagined at a recent time."""
        return next((label for label, start, stop in self._cues if start <= time < stop), None)

    def _lights_target(self, items: tuple[int, ...]) -> bool | None:
        if not (trial := self._trial) or trial.target not in trial.symbols:
            return None
        return trial.symbols.index(trial.target) in items
