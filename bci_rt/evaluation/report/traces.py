"""Class means on a few channels."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure

from bci_rt.arrays import Floats
from bci_rt.evaluation.report.drawing import GREY, WIDTH_IN, printable, to_svg

_COLUMNS = 4


@dataclass(frozen=True, eq=False)
class Trace:
    """The mean of `count` curves, (points, channels), and the half-width of its 95% band."""

    mean: Floats
    reach: Floats
    count: int

    @classmethod
    def of(cls, curves: Sequence[Floats]) -> "Trace":
        """Summed one by one, since a stack of all epochs may not fit into memory."""
        count = len(curves)
        mean = np.asarray(sum(curves)) / count
        variance = sum((curve - mean) ** 2 for curve in curves) / max(count - 1, 1)
        return cls(mean, 1.96 * np.sqrt(variance / count), count)

    def scaled(self, factors: Floats) -> "Trace":
        """In another unit, by one factor a channel."""
        return Trace(self.mean * factors, self.reach * factors, self.count)


def channel_grid(
    x: Floats,
    traces: Mapping[str, tuple[Trace, str]],
    names: Sequence[str],
    shown: Sequence[int],
    x_label: str,
    y_label: str,
) -> bytes:
    """A panel for each channel that is `shown`, with each named trace in its colour."""
    columns, rows = min(len(shown), _COLUMNS), -(-len(shown) // _COLUMNS)
    figure = Figure((max(WIDTH_IN * columns / _COLUMNS, 5), 1.65 * rows + 0.7))
    for place, channel in enumerate(shown, 1):
        name = names[channel]
        title = f"Channel {name}" if name.isdigit() else printable(name)
        axes = figure.add_subplot(rows, columns, place, title=title, xlim=(x[0], x[-1]))
        axes.axhline(0, color=GREY, linewidth=0.5)
        lines = []
        for trace, colour in traces.values():
            mean, reach = trace.mean[:, channel], trace.reach[:, channel]
            axes.fill_between(x, mean - reach, mean + reach, color=colour, alpha=0.16, linewidth=0)
            lines += axes.plot(x, mean, color=colour, linewidth=1.4)
    figure.legend(lines, map(printable, traces), loc="outside upper right", ncols=8)
    figure.supxlabel(x_label, fontsize=9)
    figure.supylabel(y_label, fontsize=9)
    return to_svg(figure)
