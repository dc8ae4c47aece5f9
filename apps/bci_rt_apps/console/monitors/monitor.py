"""All that is plotted for one amplifier."""

from collections.abc import Sequence

from bci_rt.arrays import Array, Floats
from bci_rt.config.streams import MarkerSettings
from bci_rt.stream.decisions import Decision
from bci_rt.stream.recording import Marker
from bci_rt_apps.console.monitors.outcomes import Outcomes
from bci_rt_apps.console.monitors.responses import Responses
from bci_rt_apps.console.monitors.rhythms import Rhythms
from bci_rt_apps.console.monitors.scope import Scope
from bci_rt_apps.console.monitors.task import TaskFollower


class Monitor:
    """Passes EEG and markers to each of its parts."""

    def __init__(self, scope: Scope, markers: MarkerSettings, *, has_cues: bool) -> None:
        self.scope = scope
        self._has_cues = has_cues
        self.cue: str | None = None
        self.rhythms = Rhythms(scope) if has_cues else None
        self.begin_run(markers)

    def begin_run(self, markers: MarkerSettings) -> None:
        """Start the averages and the counts afresh, and read markers as the run's model does."""
        self.task = TaskFollower(markers, has_cues=self._has_cues)
        self.responses = Responses(self.scope)
        self.outcomes = Outcomes(self.task)

    def take(self, markers: Sequence[Marker], samples_uv: Array, stamps: Floats) -> list[Decision]:
        """Take what one pull brought. Returns statuses about the EEG's stamps."""
        for onset in filter(None, map(self.task.take, markers)):
            self.responses.expect(onset)
        if not len(stamps):
            return []
        statuses = self.scope.add(samples_uv, stamps)
        self.responses.update()
        self.cue = self.task.cue_at(stamps[-1])
        if self.rhythms:
            self.rhythms.update(self.cue)
        return statuses
