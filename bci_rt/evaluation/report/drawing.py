"""The report's look, and scalp maps."""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.patches import Circle
from matplotlib.rcsetup import cycler
from scipy.interpolate import RBFInterpolator

from bci_rt.arrays import Floats
from bci_rt.errors import shortened
from bci_rt.stream.labels import canonical_label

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
_FEWEST_PLACED = 4
_HEAD = 1.15
_TRUSTED_WITHIN = 0.42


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


class Scalp:
    """The channels whose labels name a place in the 10-10 system."""

    def __init__(self, names: Sequence[str], is_live: Sequence[bool]) -> None:
        keys = [canonical_label(name) for name in names]
        placed = {key: i for i, key in enumerate(keys) if is_live[i] and key in _places()}
        self._channels = list(placed.values())
        self._points = np.array([_places()[key] for key in placed])

    @property
    def can_be_drawn(self) -> bool:
        """Whether there are enough of them."""
        return len(self._channels) >= _FEWEST_PLACED

    def draw(self, axes: Axes, values: Floats, limit: float) -> AxesImage:
        """A map of one value a channel, nose up. It fades where no electrode is near."""
        line = np.linspace(-_HEAD, _HEAD, 48)
        grid = np.stack(np.meshgrid(line, line), axis=-1)
        surface = RBFInterpolator(self._points, values[self._channels], kernel="linear")
        distances = np.linalg.norm(grid[:, :, None] - self._points, axis=-1)
        nearness = 1 - np.prod(1 - np.exp(-((distances / _TRUSTED_WITHIN) ** 4)), axis=-1)
        image = axes.imshow(
            surface(grid.reshape(-1, 2)).reshape(nearness.shape) * nearness,
            cmap="RdBu_r",
            vmin=-limit,
            vmax=limit,
            origin="lower",
            extent=(-_HEAD, _HEAD, -_HEAD, _HEAD),
            interpolation="bilinear",
        )
        image.set_clip_path(axes.add_patch(Circle((0, 0), _HEAD, fill=False, color=GREY)))
        axes.plot([-0.15, 0, 0.15], [_HEAD - 0.01, _HEAD + 0.16, _HEAD - 0.01], color=GREY, lw=1)
        axes.plot(*self._points.T, ".", color="black", markersize=2.5)
        axes.set(xlim=(-1.25, 1.25), ylim=(-1.2, 1.35))
        axes.set_axis_off()
        return image

    def row(self, maps: dict[str, Floats], unit: str) -> bytes:
        """Titled maps side by side, on one scale."""
        columns = min(len(maps), 6)
        rows = -(-len(maps) // columns)
        figure = Figure((min(1.9 * columns + 1, WIDTH_IN), 2.0 * rows))
        limit = max(float(np.abs(each[self._channels]).max()) for each in maps.values()) or 1.0
        for place, (title, values) in enumerate(maps.items(), 1):
            axes = figure.add_subplot(rows, columns, place, title=printable(title))
            image = self.draw(axes, values, limit)
        figure.colorbar(image, ax=figure.axes, label=unit, shrink=0.75, aspect=14 * rows)
        return to_svg(figure)


@cache
def _places() -> dict[str, tuple[float, float]]:
    """Each electrode seen from above, with Cz at the centre and T8 at about (1, 0)."""
    from mne.channels import make_standard_montage

    places = {}
    for label, (x, y, z) in make_standard_montage("easycap-M1").get_positions()["ch_pos"].items():
        radius = min(np.arctan2(np.hypot(x, y), z) / (np.pi / 2), _HEAD - 0.03)
        angle = np.arctan2(y, x)
        places[canonical_label(label)] = (radius * np.cos(angle), radius * np.sin(angle))
    return places
