"""The report's look."""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from bci_rt.errors import shortened

WIDTH_IN = 10.0
GREY = "#66707a"
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#5d3a9b", "#7f7f7f")
"""Told apart with any kind of colour vision."""
_STYLE = {
    "text.parse_math": False,  # Labels are users' text, and may hold dollar signs.
    "svg.fonttype": "none",  # The browser has more scripts than matplotlib's font.
    "svg.hashsalt": "bci-rt",
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.prop_cycle": cycler(linestyle=["-", "--"]) * cycler(color=COLOURS),
    "legend.frameon": False,
    "figure.constrained_layout.use": True,
}


@contextmanager
def report_style() -> Iterator[None]:
    """Draw within this, whatever the user's matplotlibrc says."""
    with matplotlib.rc_context(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|constrained_layout not applied")
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_STYLE)  # type: ignore[arg-type]
        yield


def to_svg(figure: Figure) -> bytes:
    """The finished drawing."""
    content = io.BytesIO()
    figure.savefig(content, format="svg", metadata={"Date": None})
    return content.getvalue()


def printable(text: str) -> str:
    """A user's text, short and without the control characters that SVG cannot hold."""
    return "".join(c if c.isprintable() else " " for c in shortened(text))


def label_channels(axes: Axes, names: Sequence[str], *, upright: bool = False) -> None:
    """Name the channels along the x axis, or down the y axis: as many as there is room for."""
    places = range(0, len(names), -(-len(names) // (32 if upright else 64)))
    labels = [printable(names[place])[:12] for place in places]
    if upright:
        axes.set_yticks(places, labels, fontsize=8)
    else:
        axes.set_xticks(places, labels, fontsize=8, rotation=90 if len(names) > 16 else 0)
