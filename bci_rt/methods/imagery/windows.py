"""The features of labelled windows, computed by the operators that will run live."""

from dataclasses import dataclass

import numpy as np

from bci_rt.arrays import Bools, Floats, Ints
from bci_rt.methods.imagery.trials import Stretch, Trials
from bci_rt.operators.features import FeatureSpace, FeatureStream

WINDOW_HOPS = 4
"""Training takes this many windows in the length of one. More would only repeat them."""
_PIECE_HOPS = 256


@dataclass(frozen=True, eq=False)
class Windows:
    """`features` is (windows, features), less the mean of each window's run, breaks included.

    That is what live adaptation takes away too. `usual` is the mean of all the runs.
    """

    features: Floats
    labels: Ints
    usual: Floats


def stretch_features(
    space: FeatureSpace, stretch: Stretch, hop: int, window: int
) -> tuple[Floats, Bools, Ints]:
    """For every hop: its features, whether they are valid, and the row after its window."""
    stream, piece = FeatureStream(space, hop, window), _PIECE_HOPS * hop
    parts = [
        stream.run(stretch.signal[start : start + piece], stretch.usable[start : start + piece])
        for start in range(0, len(stretch.signal) - hop + 1, piece)
    ]
    features, is_valid = (np.concatenate(part) for part in zip(*parts, strict=True))
    return features, is_valid, stretch.start + hop * np.arange(1, len(features) + 1)


def training_hop(window_s: float, rate_hz: float) -> int:
    """The samples from one training window to the next."""
    return max(round(window_s * rate_hz / WINDOW_HOPS), 1)


def labelled_windows(space: FeatureSpace, trials: Trials, window_s: float) -> Windows:
    """Every usable window that lies within a trial's imagery."""
    hop = training_hop(window_s, trials.rate_hz)
    parts = []
    for stretch in trials.stretches():
        features, is_valid, stops = stretch_features(space, stretch, hop, WINDOW_HOPS)
        labels = np.full(len(stops), -1)
        for trial in stretch.trials:
            is_inside = stops - WINDOW_HOPS * hop >= trial.imagery.start
            labels[is_inside & (stops <= trial.imagery.stop)] = trial.label
        runs = np.full(len(stops), stretch.trials[0].run)
        parts.append((features[is_valid], labels[is_valid], runs[is_valid]))
    features, labels, runs = (np.concatenate(part) for part in zip(*parts, strict=True))
    usual = features.mean(axis=0)
    for run in np.unique(runs):
        features[runs == run] -= features[runs == run].mean(axis=0)
    return Windows(features[labels >= 0], labels[labels >= 0], usual)
