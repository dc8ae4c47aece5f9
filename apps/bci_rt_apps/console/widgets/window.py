"""The console's window, and which panels each step shows."""

import glob
from collections.abc import Callable
from pathlib import Path

from PyQt5.QtCore import Qt, QTimer, QUrl
from PyQt5.QtGui import QDesktopServices
from PyQt5.QtWidgets import QFileDialog, QWidget

from bci_rt_apps.console.guide.advice import Advice, Desktop
from bci_rt_apps.console.guide.guide import advise
from bci_rt_apps.console.session import Session, Step
from bci_rt_apps.console.widgets.banner import Banner, StepBar
from bci_rt_apps.console.widgets.connect import FilesPanel, StreamsPanel
from bci_rt_apps.console.widgets.figures import TallyPanel, VerdictPanel
from bci_rt_apps.console.widgets.footer import LogPanel, VitalsBar
from bci_rt_apps.console.widgets.imagery import ProbabilitiesPanel, RhythmsPanel
from bci_rt_apps.console.widgets.oddball import ScoresPanel
from bci_rt_apps.console.widgets.parts import Card, column, row
from bci_rt_apps.console.widgets.quality import QualityPanel
from bci_rt_apps.console.widgets.responses import ResponsesPanel
from bci_rt_apps.console.widgets.speller import EvidencePanel
from bci_rt_apps.console.widgets.style import SHEET
from bci_rt_apps.console.widgets.traces import TracesPanel

Adviser = Callable[[Session, Desktop], Advice | None]
"""Says what the banner shows. None closes the window."""

_FRAME_MS = 25
_FRAMES_PER_ROUND = 8
_EVIDENCE = {"speller": EvidencePanel, "oddball": ScoresPanel, "imagery": ProbabilitiesPanel}


class ConsoleWindow(QWidget):
    """Ticks the session and draws it. It is the guide's `Desktop` too.

    The traces are drawn in every frame. The other panels take turns, so that no frame is long.
    """

    def __init__(self, session: Session, adviser: Adviser = advise) -> None:
        super().__init__()
        self._session, self._adviser = session, adviser
        self._frame = 0
        self._step: Step | None = None
        self._was_idle = False
        self.steps, self.banner = StepBar(session), Banner(session)
        self.log, self.vitals = LogPanel(), VitalsBar()
        self.streams, self.traces = StreamsPanel(session), TracesPanel()
        self.panels = _side_panels(session)
        self._arrange()
        self.setWindowTitle(f"bci-rt {session.plan.paradigm}: console")
        self._timer = QTimer(self)
        self._timer.setTimerType(Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._tick)
        self._timer.start(_FRAME_MS)
        self._turn_page()

    def ask_model(self, folder: Path) -> list[Path]:
        """Have the operator pick one model."""
        kinds = "Models (*.npz);;All files (*)"
        name, _ = QFileDialog.getOpenFileName(self, "Model", _nearest(folder), kinds)
        return [Path(name)] if name else []

    def ask_recordings(self, folder: Path) -> list[Path]:
        """Have the operator pick recordings."""
        kinds = f"Calibrations (*{self._session.plan.paradigm}Calibration*.xdf);;All files (*)"
        names, _ = QFileDialog.getOpenFileNames(self, "Calibrations", _nearest(folder), kinds)
        return [Path(name) for name in names]

    def show_page(self, page: Path) -> None:
        """Open a page in the browser, and log where it is in case there is none."""
        is_open = QDesktopServices.openUrl(QUrl.fromLocalFile(str(page.absolute())))
        note = str(page) if is_open else f"No browser opened. Open this file in one: {page}"
        self._session.log.note("report", note, "good" if is_open else "fair")

    def closeEvent(self, event: object) -> None:
        """Leave the session alone from here on: its owner ends it."""
        self._timer.stop()

    def _arrange(self) -> None:
        side = column(*((panel, int(panel.grows)) for panel in self.panels))
        body = row((column((self.streams, 1), (self.traces, 1), self.log), 1), (side, 1))
        self.setLayout(layout := column(self.steps, self.banner, (body, 1), self.vitals))
        layout.setContentsMargins(12, 8, 12, 6)
        self.setObjectName("console")
        self.setStyleSheet(SHEET)

    def _tick(self) -> None:
        session = self._session
        session.tick()
        if session.is_over or (advice := self._adviser(session, self)) is None:
            self.close()
            return
        self.banner.show_advice(advice)
        if session.step != self._step:
            self._turn_page()
        if self.traces.isVisible():
            self.traces.refresh(session)
        self._frame += 1
        in_turn = [self.steps, self.log, self.vitals, self.streams, *self.panels]
        for panel in in_turn[self._frame % _FRAMES_PER_ROUND :: _FRAMES_PER_ROUND]:
            if panel.isVisible():
                panel.refresh(session)
        self._come_forward()

    def _turn_page(self) -> None:
        self._step = step = self._session.step
        self.setFocus()
        self.streams.setVisible(step == Step.CONNECT)
        self.traces.setVisible(step != Step.CONNECT)
        self.steps.refresh(self._session)
        for panel, steps in self.panels.items():
            panel.setVisible(step in steps)
            if step in steps:
                panel.refresh(self._session)

    def _come_forward(self) -> None:
        """On one monitor, the participant's window covers ours when it opens and during a run."""
        is_idle = self._session.shown.phase != "starting" and not self._session.is_running
        if is_idle and not self._was_idle:
            self.raise_()
        self._was_idle = is_idle


def _side_panels(session: Session) -> dict[Card, tuple[Step, ...]]:
    """The panels on the right, from the top down, each with the steps that show it."""
    paradigm = session.plan.paradigm
    effects = RhythmsPanel() if paradigm == "imagery" else ResponsesPanel()
    return {
        FilesPanel(session): (Step.CONNECT,),
        QualityPanel(): (Step.SIGNAL,),
        VerdictPanel(): (Step.MODEL,),
        TallyPanel(has_text=paradigm == "speller"): (Step.USE,),
        _EVIDENCE[paradigm](): (Step.USE,),
        effects: (Step.CALIBRATE, Step.MODEL, Step.USE),
    }


def _nearest(folder: Path) -> str:
    """Where a dialog starts: the nearest folder that holds anything."""
    places = (folder, *folder.parents)
    return next((str(place) for place in places if glob.glob("*", root_dir=place)), "")  # noqa: PTH207
