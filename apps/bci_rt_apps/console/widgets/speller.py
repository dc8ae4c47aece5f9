"""The speller's evidence as it gathers: each symbol's running average, and the latency."""

from typing import Any

import numpy as np
import pyqtgraph as pg

from bci_rt_apps.console.listeners import EngineListener
from bci_rt_apps.console.session import Session
from bci_rt_apps.console.widgets.parts import Card, Line, column, label, row
from bci_rt_apps.console.widgets.plot import Legend, Plot
from bci_rt_apps.console.widgets.style import BLUE, FAINT, GREY, SERIES

_LEADERS = SERIES[:3]
_MOST_CURVES = 100
_TICKS = [[(-100, "−100"), (0, "0"), (100, "+100")]]


class EvidencePanel(Card):
    """The three symbols in the lead are coloured, and the MDR's peak is marked on each."""

    def __init__(self) -> None:
        super().__init__()
        self._view: dict[str, Any] | None = None
        self._averages, self.legend = (
            Plot("Each symbol's evidence appears as it flashes."),
            Legend(),
        )
        self._latency = Plot("The rule bayes tracks it.", has_y_axis=False)
        self._peaks = pg.ScatterPlotItem(size=9, pen=pg.mkPen("w"))
        self._peaks.setZValue(1)
        self._averages.addItem(self._peaks)
        self._bars = pg.BarGraphItem(x=[], height=[], width=1, brush=BLUE, pen=pg.mkPen(None))
        self._latency.addItem(self._bars)
        self._likeliest, caption = Line("muted"), Line("muted")
        caption.setText("score by ms, ● its peak")
        for plot, reach_ms in ((self._averages, 118), (self._latency, 140)):
            plot.setXRange(-reach_ms, reach_ms, padding=0)
            plot.getAxis("bottom").setTicks(_TICKS)
            plot.rule(0, is_upright=True)
        averages = column(row(label("Symbols", "title"), (caption, 1)), (self._averages, 1))
        latency = column(row(label("Latency", "title"), (self._likeliest, 1)), (self._latency, 1))
        self.hold((row((averages, 5), (latency, 3)), 1), self.legend)

    def refresh(self, session: Session) -> None:
        """Draw the engine's latest view, if it is new."""
        listener = session.run and session.run.listener
        view = listener.view if isinstance(listener, EngineListener) else {}
        if view != self._view:
            self._view = view
            self._draw_averages(view)
            self._draw_latency(view)

    def _draw_averages(self, view: dict[str, Any]) -> None:
        symbols, probabilities = view.get("symbols", []), view.get("probabilities")
        heights = np.array(view.get("peak_heights", []), float)
        order = np.argsort(-np.array(probabilities or heights, float), kind="stable")[:_MOST_CURVES]
        leaders = dict(zip(order.tolist(), _LEADERS, strict=False))
        marked = list(reversed(leaders))
        offsets_ms = 1000 * np.array(view.get("offsets_s", []))
        self._averages.draw(
            [
                (offsets_ms, np.array(view["averages"][i], float), *_pen(leaders.get(i)))
                for i in order[::-1]
            ]
        )
        self._peaks.setData(
            x=[1000 * view["peak_offsets_s"][i] for i in marked],
            y=[heights[i] for i in marked],
            brush=[pg.mkBrush(leaders[i]) for i in marked],
        )
        names = [
            (symbols[i].strip() + (f"  {probabilities[i]:.0%}" if probabilities else ""), colour)
            for i, colour in leaders.items()
        ]
        nobody = [(f"no target  {view['nobody']:.0%}", GREY)] if "nobody" in view else []
        self.legend.show_names(names + nobody)

    def _draw_latency(self, view: dict[str, Any]) -> None:
        offsets_ms = 1000 * np.array(view.get("latency_offsets_s", []))
        posterior = np.array(view.get("latency", []), float)
        self._latency.set_blank(len(posterior) < 2)
        self._likeliest.setText("")
        if len(posterior) > 1:
            self._bars.setOpts(
                x=offsets_ms, height=posterior, width=0.8 * np.diff(offsets_ms).min()
            )
            self._likeliest.setText(f"{round(offsets_ms @ posterior):+d} ms")


def _pen(colour: str | None) -> tuple[str, float]:
    return (colour, 2) if colour else (FAINT, 1)
