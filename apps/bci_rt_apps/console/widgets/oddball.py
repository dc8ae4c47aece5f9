"""The oddball's scores as they come."""

import numpy as np
import pyqtgraph as pg

from bci_rt_apps.console.session import Session
from bci_rt_apps.console.widgets.parts import Card, Line, label, row
from bci_rt_apps.console.widgets.plot import Plot
from bci_rt_apps.console.widgets.style import BLUE, GREY, ORANGE

_SHOWN = 100


class ScoresPanel(Card):
    """Targets should stand above non-targets. The colours are those of the responses."""

    def __init__(self) -> None:
        super().__init__()
        self._drawn = -1
        self._brushes = {
            is_target: pg.mkBrush(colour)
            for is_target, colour in ((True, BLUE), (False, GREY), (None, ORANGE))
        }
        self._plot = plot = Plot("A score appears for each stimulus.")
        caption = Line("muted")
        caption.setText(f"the last {_SHOWN} stimuli; targets, in blue, should stand high")
        self._dots = pg.ScatterPlotItem(size=7, pen=pg.mkPen(None))
        plot.addItem(self._dots)
        plot.setXRange(-_SHOWN, 0, padding=0.03)
        self.hold(row(label("Scores", "title"), (caption, 1)), (plot, 1))

    def refresh(self, session: Session) -> None:
        """Draw the scores, if there are new ones."""
        monitor = session.connection.monitor
        if monitor and monitor.outcomes.scored != self._drawn:
            self._drawn, recent = monitor.outcomes.scored, list(monitor.outcomes.scores)[-_SHOWN:]
            self._plot.set_blank(not recent)
            self._dots.setData(
                x=np.arange(1 - len(recent), 1),
                y=[score for score, _ in recent],
                brush=[self._brushes[is_target] for _, is_target in recent],
            )
