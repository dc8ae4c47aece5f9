"""A plot in the console's manner. Its words are Qt labels, since pyqtgraph's would read HTML."""

from collections.abc import Sequence

import pyqtgraph as pg
from PyQt5.QtCore import Qt
from PyQt5.QtGui import QFont
from PyQt5.QtWidgets import QFrame

from bci_rt.errors import shortened
from bci_rt_apps.console.widgets.parts import Tags, label, row
from bci_rt_apps.console.widgets.style import FAINT, MUTED, SERIES


def series_colour(index: int) -> str:
    """The colour of one of several curves."""
    return SERIES[index % len(SERIES)]


class Plot(pg.PlotWidget):
    """Still under the mouse, with a stock of curves. While it has nothing, it shows a `hint`."""

    def __init__(self, hint: str, *, has_y_axis: bool = True) -> None:
        super().__init__(background="w", enableMenu=False)
        self._hint = label(hint, "hint", wraps=True)
        self._hint.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.setLayout(row(self._hint))
        self.getPlotItem().layout.setContentsMargins(0, 6, 0, 0)
        self._curves: list[pg.PlotCurveItem] = []
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setMinimumSize(80, 50)
        self.setMouseEnabled(False, False)
        self.hideButtons()
        font = QFont()
        font.setPixelSize(11)
        for side in ("left", "bottom"):
            axis = self.getAxis(side)
            axis.setPen(FAINT)
            axis.setTextPen(MUTED)
            axis.setStyle(tickFont=font, maxTickLevel=1, tickLength=3)
        self.getAxis("left").setWidth(36)
        self.showAxis("left", has_y_axis)

    def set_blank(self, is_blank: bool) -> None:
        """Cover the axes with the hint, or uncover them."""
        self._hint.setVisible(is_blank)

    def draw(self, curves: Sequence[tuple[object, object, str, float]]) -> None:
        """Show these curves, the last on top: each one's x, y, colour and width. NaN is a gap."""
        self.set_blank(not curves)
        while len(self._curves) < len(curves):
            self._curves.append(pg.PlotCurveItem(antialias=True, connect="finite"))
            self.addItem(self._curves[-1])
        for item, (x, y, colour, width) in zip(self._curves, curves, strict=False):
            item.setData(x, y, pen=pg.mkPen(colour, width=width), connect="finite", antialias=True)
        for item in self._curves[len(curves) :]:
            item.setData([], [])

    def rule(self, position: float, *, is_upright: bool = False) -> pg.InfiniteLine:
        """Add a dashed line of reference."""
        pen = pg.mkPen(FAINT, style=Qt.PenStyle.DashLine)
        self.addItem(line := pg.InfiniteLine(position, 90 * is_upright, pen), ignoreBounds=True)
        return line


class Legend(Tags):
    """Names in their curves' colours."""

    def show_names(self, entries: Sequence[tuple[str, str]]) -> None:
        """Show each name with its colour."""
        self.show_tags([(f"● {shortened(name)}", colour) for name, colour in entries])
