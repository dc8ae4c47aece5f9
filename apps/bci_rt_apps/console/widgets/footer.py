"""The foot of the window: the log, and the vital signs."""

from bci_rt_apps.console.guide.vitals import vitals
from bci_rt_apps.console.journal import Entry
from bci_rt_apps.console.session import Session
from bci_rt_apps.console.widgets.parts import Card, Table, Tags
from bci_rt_apps.console.widgets.style import MUTED, TONES

_LOG_PX = 82


class LogPanel(Card):
    """The newest entry comes first."""

    def __init__(self) -> None:
        super().__init__()
        self._table = Table("", "", "")
        self._table.setFixedHeight(_LOG_PX)
        self.hold(self._table, margin=3)

    def refresh(self, session: Session) -> None:
        """Show the journal."""
        entries = reversed(session.journal.entries)
        self._table.fill([(_cells(entry), _colour(entry.grade)) for entry in entries])


class VitalsBar(Tags):
    """Grey while all is well."""

    def refresh(self, session: Session) -> None:
        """Show the vital signs."""
        self.show_tags([(text, _colour(tone)) for text, tone in vitals(session)])


def _cells(entry: Entry) -> tuple[str, ...]:
    kind = entry.kind + (f" ×{entry.count}" if entry.count > 1 else "")
    return f"{entry.time:%H:%M:%S}", kind, entry.text


def _colour(tone: str) -> str:
    return MUTED if tone in ("plain", "good") else TONES[tone]
