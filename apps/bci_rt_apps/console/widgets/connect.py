"""The first page: the streams found, and where the recordings go."""

from dataclasses import replace
from pathlib import Path

from PyQt5.QtWidgets import QAbstractItemView, QFileDialog, QLineEdit, QPushButton

from bci_rt.errors import InputError
from bci_rt.io.lsl.discovery import FoundStream
from bci_rt_apps.console.files import BidsFiles
from bci_rt_apps.console.session import Session
from bci_rt_apps.console.widgets.parts import Card, Table, label, row
from bci_rt_apps.console.widgets.style import INK, MUTED


class StreamsPanel(Card):
    """Every stream on the network. Clicking one that holds numbers connects to it."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._streams: list[FoundStream] = []
        self.table = Table("Stream", "Type", "Channels", "Rate", "Computer", "")
        self.table.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.table.cellClicked.connect(self._choose)
        self.table.cellActivated.connect(self._choose)
        self.hold(label("Streams found", "title"), (self.table, 1))

    def refresh(self, session: Session) -> None:
        """List the streams, and mark the chosen one."""
        connection = session.connection
        self._streams = connection.streams
        use = "connected" if connection.feed else "chosen"
        self.table.fill([_row(s, use if s == connection.chosen else "") for s in self._streams])
        if connection.chosen in self._streams and not self.table.hasFocus():
            self.table.selectRow(self._streams.index(connection.chosen))

    def _choose(self, index: int) -> None:
        stream, connection = self._streams[index], self._session.connection
        if stream.description.format != "string" and (
            stream != connection.chosen or connection.problem
        ):
            connection.choose(stream)


def _row(stream: FoundStream, use: str) -> tuple[tuple[str, ...], str]:
    about = stream.description
    rate = f"{about.rate_hz:g} Hz" if about.rate_hz else "irregular"
    cells = (about.name, about.type, str(len(about.channels)), rate, stream.host, use)
    return cells, MUTED if about.format == "string" else INK


class FilesPanel(Card):
    """The participant, the session and the folder. The demo has none of them to ask for."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.subject, self._name, self._root = QLineEdit(), QLineEdit(), QLineEdit()
        self._place = label(role="muted", wraps=True)
        browse = QPushButton("Browse…")
        browse.clicked.connect(self._browse)
        self.hold(
            label("Recordings", "title"),
            *(label("Participant's code (not their name)", "muted"), self.subject),
            *(label("Session", "muted"), self._name),
            *(label("Folder", "muted"), row((self._root, 1), browse)),
            self._place,
            None,
        )
        if not isinstance(files := session.files, BidsFiles):
            self.setEnabled(False)
            self._root.setText(str(files.folder))
            return
        texts = (files.subject, files.session, str(files.folder.parents[2]))
        for field, text in zip((self.subject, self._name, self._root), texts, strict=True):
            field.setText(text)
            field.textChanged.connect(self._edit)

    def refresh(self, session: Session) -> None:
        """Say where files will go. One person's model must not be filed under another."""
        self.subject.setEnabled(not session.has_recorded)
        self._name.setEnabled(not session.has_recorded)
        try:
            self._place.setText(f"Files go to {session.files.folder}. Nothing is overwritten.")
        except InputError as error:
            self._place.setText(str(error))

    def _edit(self) -> None:
        files = self._session.files
        assert isinstance(files, BidsFiles)
        self._session.files = replace(
            files,
            root=Path(self._root.text().strip()),
            subject=self.subject.text(),
            session=self._name.text(),
        )

    def _browse(self) -> None:
        if folder := QFileDialog.getExistingDirectory(self, "Folder", self._root.text()):
            self._root.setText(folder)
