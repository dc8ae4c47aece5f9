"""The foot of the window: the log, and the vital signs."""

from PyQt5.QtWidgets import QWidget

from bci_rt_apps.console.guide.vitals import vitals
from bci_rt_apps.console.journal import Entry
from bci_rt_apps.console.session import Session
from bci_rt_apps.console.widgets.parts import Card, Table, Tags, column
from bci_rt_apps.console.widgets.style import MUTED, TONES

_LOG_PX = 62


class Footer(QWidget):
    """The log has its newest entry first."""

    def __init__(self) -> None:
        super().__init__()
        self.log, self.vitals = Table("Time", "Status", "Detail"), Tags(spacing=22)
        self.log.horizontalHeader().hide()
        self.log.setFixedHeight(_LOG_PX)
        (card := Card()).hold(self.log)
        card.layout().setContentsMargins(8, 3, 3, 3)
        self.setLayout(column(card, self.vitals, spacing=4))

    def refresh(self, session: Session) -> None:
        """Bring both up to date."""
        entries = reversed(session.journal.entries)
        self.log.fill([(_cells(entry), _colour(entry.grade)) for entry in entries])
        self.vitals.show_tags([(text, _colour(tone)) for text, tone in vitals(session)])


def _cells(entry: Entry) -> tuple[str, ...]:
    kind = entry.kind + (f" ×{entry.count}" if entry.count > 1 else "")
    return f"{entry.time:%H:%M:%S}", kind, entry.text


def _colour(tone: str) -> str:
    return MUTED if tone in ("plain", "good") else TONES[tone]
