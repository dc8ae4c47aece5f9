"""Filter bank CSP, with the features that have the most mutual information with the class."""

from functools import partial

import numpy as np

from bci_rt.arrays import Floats, Ints
from bci_rt.config.imagery import ImagerySettings
from bci_rt.methods.imagery.classifier import Classifier
from bci_rt.methods.imagery.csp import csp_space
from bci_rt.methods.imagery.selection import fit_selected
from bci_rt.methods.imagery.trials import Trials
from bci_rt.methods.imagery.windows import Windows

_MOST_FEATURES = 5
_GRID = 64


def fit_fbcsp(trials: Trials, settings: ImagerySettings) -> Classifier:
    """The number of features is tuned on the training data."""
    return fit_selected(trials, settings.window_s, partial(csp_space, settings=settings), _mibif)


def mutual_information(feature: Floats, labels: Ints) -> float:
    """H(class) − H(class | feature) in bits, by Parzen windows, with the classes equally likely."""
    if not np.ptp(feature) > 1e-9:
        return 0.0
    grid = np.linspace(feature.min(), feature.max(), _GRID)
    densities = []
    for label in np.unique(labels):
        values = feature[labels == label]
        width = max((4 / (3 * len(values))) ** 0.2 * values.std(), grid[1] - grid[0])
        density = np.exp(-0.5 * ((grid[:, None] - values) / width) ** 2).sum(axis=1) + 1e-300
        densities.append(density / density.sum())
    given = np.array(densities)
    return float(np.sum(given * np.log2(given / given.mean(axis=0))) / len(given))


def _mibif(windows: Windows) -> list[Ints]:
    """The best one to five features for each contrast between classes, each with its CSP pair."""
    information = [mutual_information(column, windows.labels) for column in windows.features.T]
    best = np.argsort(information)[::-1]
    counts = np.arange(1, _MOST_FEATURES + 1) * windows.labels.max()
    return [np.union1d(best[:count], best[:count] ^ 1) for count in counts]
