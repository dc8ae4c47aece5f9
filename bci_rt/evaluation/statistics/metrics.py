"""Figures of merit. A confusion matrix has a row for each true class, a column for each answer."""

import math

import numpy as np
from scipy.special import xlogy

from bci_rt.arrays import Array, Floats, Ints
from bci_rt.methods.auc import auc


def mean_auc(labels: Ints, outputs: Floats) -> float:
    """Each class against the rest by its own column of `outputs`, averaged."""
    aucs = [auc(labels == label, outputs[:, label]) for label in np.unique(labels)]
    return float(np.mean(aucs)) if aucs else math.nan


def confusion(labels: Ints, predicted: Ints, classes: int) -> Ints:
    """How often each class got each answer."""
    return np.bincount(labels * classes + predicted, minlength=classes**2).reshape(classes, -1)


def guessing(counts: Array) -> Floats:
    """The confusion to be expected if the same answers were dealt out at random."""
    return np.outer(counts.sum(axis=1), counts.sum(axis=0)) / counts.sum()


def recalls(counts: Array) -> Floats:
    """The share found of each class that occurs."""
    totals = counts.sum(axis=1)
    return counts.diagonal()[totals > 0] / totals[totals > 0]


def balanced_accuracy(counts: Array) -> float:
    """The mean of the classes' recalls."""
    return float(recalls(counts).mean())


def f1(counts: Array, positive: int | None = None) -> float:
    """The F1 of the `positive` class, or else the mean over the classes that occur."""
    sizes = counts.sum(axis=0) + counts.sum(axis=1)
    each = 2 * counts.diagonal() / np.where(sizes > 0, sizes, 1)
    return float(each[sizes > 0].mean() if positive is None else each[positive])


def kappa(counts: Array) -> float:
    """Cohen's kappa: 0 for guessing, 1 for no error."""
    by_chance = np.trace(guessing(counts))
    room = counts.sum() - by_chance
    return float((np.trace(counts) - by_chance) / room) if room > 0 else 0.0


def bits_per_minute(accuracy: float, choices: int, seconds: float) -> float:
    """The information transfer rate (Mobaien et al., eq. 14), and 0 at or below chance."""
    if accuracy <= 1 / choices:
        return 0.0
    errors = 1 - accuracy
    nats = math.log(choices) + xlogy(accuracy, accuracy) + xlogy(errors, errors / (choices - 1))
    return float(60 / seconds * nats / math.log(2))
