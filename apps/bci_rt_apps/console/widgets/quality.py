"""Each channel's quality, the worst first, and what to do about it."""

from bci_rt.errors import listing
from bci_rt_apps.console.session import Session
from bci_rt_apps.console.widgets.parts import Card, Table, label
from bci_rt_apps.console.widgets.style import TONES

_ORDER = ("poor", "fair", "good")
_MOST_NAMED = 6


class QualityPanel(Card):
    """The remedies, and a table of all channels."""

    def __init__(self) -> None:
        super().__init__()
        self._remedies = label(wraps=True)
        self.table = Table("Channel", "Quality", "Size", "Mains")
        self.hold(label("Signal quality", "title"), self._remedies, (self.table, 1))

    def refresh(self, session: Session) -> None:
        """Show the latest judgement."""
        if not (monitor := session.connection.monitor):
            return
        channels = list(zip(monitor.scope.names, monitor.scope.quality, strict=False))
        channels.sort(key=lambda channel: _ORDER.index(channel[1].grade))
        self.table.fill(
            [
                ((name, q.condition, f"{q.rms_uv:.0f} µV", f"{q.mains_uv:.0f} µV"), TONES[q.grade])
                for name, q in channels
            ]
        )
        faults: dict[tuple[str, str], list[str]] = {}
        for name, quality in channels:
            if quality.advice:
                faults.setdefault((quality.condition, quality.advice), []).append(name)
        lines = [f"{_some(names)}: {what}. {advice}" for (what, advice), names in faults.items()]
        self._remedies.setText("\n".join(lines))
        self._remedies.setVisible(bool(lines))


def _some(names: list[str]) -> str:
    return listing(names) if len(names) <= _MOST_NAMED else f"{len(names)} channels"
