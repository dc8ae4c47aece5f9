"""The foot of the window: the log, and the vital signs."""

from PyQt5.QtGui import QColor, QTextCharFormat, QTextCursor
from PyQt5.QtWidgets import QFrame, QPlainTextEdit

from bci_rt_apps.console.guide.vitals import vitals
from bci_rt_apps.console.log import Entry
from bci_rt_apps.console.session import Session
from bci_rt_apps.console.widgets.parts import Card, Tags
from bci_rt_apps.console.widgets.style import MUTED, TONES

_LOG_PX = 82
_KEPT_LINES = 1000


class LogPanel(Card):
    """The log, as text that can be copied. It scrolls on, unless it was scrolled up."""

    def __init__(self) -> None:
        super().__init__()
        self._last: Entry | None = None
        self.text = QPlainTextEdit()
        self.text.setReadOnly(True)
        self.text.setUndoRedoEnabled(False)
        self.text.setFrameShape(QFrame.Shape.NoFrame)
        self.text.setMaximumBlockCount(_KEPT_LINES)
        self.text.setFixedHeight(_LOG_PX)
        self.hold(self.text, margin=3)

    def refresh(self, session: Session) -> None:
        """Add the entries that are new."""
        bar = self.text.verticalScrollBar()
        assert bar is not None
        follows = bar.value() == bar.maximum()
        for entry in session.log.entries:
            if self._last is None or (entry.number, entry.count) > (
                self._last.number,
                self._last.count,
            ):
                self._write(entry)
        if follows:
            bar.setValue(bar.maximum())

    def _write(self, entry: Entry) -> None:
        cursor, style = QTextCursor(self.text.document()), QTextCharFormat()
        cursor.movePosition(QTextCursor.MoveOperation.End)
        if self._last and entry.number == self._last.number:
            cursor.movePosition(
                QTextCursor.MoveOperation.StartOfBlock, QTextCursor.MoveMode.KeepAnchor
            )
        elif self._last:
            cursor.insertBlock()
        style.setForeground(QColor(_colour(entry.grade)))
        kind = entry.kind + (f" ×{entry.count}" if entry.count > 1 else "")
        cursor.insertText(f"{entry.time:%H:%M:%S}  {kind}: {' '.join(entry.text.split())}", style)
        self._last = entry


class VitalsBar(Tags):
    """Grey while all is well."""

    def refresh(self, session: Session) -> None:
        """Show the vital signs."""
        self.show_tags([(text, _colour(tone)) for text, tone in vitals(session)])


def _colour(tone: str) -> str:
    return MUTED if tone in ("plain", "good") else TONES[tone]
