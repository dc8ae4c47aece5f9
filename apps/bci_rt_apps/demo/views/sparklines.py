"""Plots one line of text high."""

from collections.abc import Sequence

import numpy as np
from rich.text import Text

from bci_rt.arrays import Array

_BLOCKS = "▁▂▃▄▅▆▇█"
_TRACES, _TRACE_WIDTH = 8, 26
_RANGE_UV = 50.0


def sparkline(heights: Array) -> str:
    """A block for each height from 0 to 1."""
    levels = np.clip(heights * len(_BLOCKS), 0, len(_BLOCKS) - 1).astype(int)
    return "".join(_BLOCKS[level] for level in levels)


def traces(samples_uv: Array, labels: Sequence[str]) -> Text:
    """The first channels of some EEG, each about its own mean."""
    parts = np.array_split(samples_uv[:, :_TRACES], min(_TRACE_WIDTH, len(samples_uv)))
    means_uv = np.array([part.mean(axis=0) for part in parts])
    heights = 0.5 + (means_uv - means_uv.mean(axis=0)) / _RANGE_UV
    return Text("\n").join(
        Text.assemble((f"{label:>4.4} ", "dim"), (sparkline(trace), "blue"))
        for label, trace in zip(labels, heights.T, strict=False)
    )
