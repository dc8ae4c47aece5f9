"""A linear SVM on the shape of each symbol's average about its peak (Kotas et al., IV-C)."""

from collections.abc import Iterator, Sequence

import numpy as np

from bci_rt.arrays import Arrays, Bools, Floats
from bci_rt.operators.averages import ObjectAverages
from bci_rt.paradigms.speller.rules.averaging import Judge
from bci_rt.paradigms.speller.rules.rule import ScoredTrial

# The averages are smooth, so 13 of their samples say as much as all of them.
_LAGS = np.linspace(-1, 1, 13)
_TIMES_LIT = 6
_PENALTY = 1.0
_MOST_STEPS = 50
_SLOPES = np.geomspace(0.01, 10, 60)


def fit_svm(trials: Sequence[ScoredTrial]) -> Arrays:
    """The SVM's weights, and the slope that turns its output into the likeliest probabilities."""
    blocks = [block for trial in trials for block in _blocks(trial)]
    features, classes, _ = zip(*blocks, strict=True)
    weights = linear_svm(np.concatenate(features), np.concatenate(classes))[:-1]
    likelihood = np.zeros(len(_SLOPES))
    for shapes, is_target, worth in blocks:
        logs = np.outer(shapes @ weights, _SLOPES * worth)
        likelihood += (logs[is_target] - np.logaddexp.reduce(logs)).sum(axis=0)
    return {"weights": weights, "slope": _SLOPES[np.argmax(likelihood)]}


def svm_judge(arrays: Arrays) -> Judge:
    """A symbol's merit is the SVM's output."""
    weights, slope = np.reshape(arrays["weights"], len(_LAGS)), float(arrays["slope"])
    return lambda averages: (
        np.sum(shapes_of(averages) * weights, axis=1),
        slope * _worth(averages),
    )


def shapes_of(averages: ObjectAverages) -> Floats:
    """ȳ_o(k_o + k) for each symbol, less the mean and over the SD of all the averages.

    Where k_o + k lies outside the search, the average's nearest sample stands in.
    """
    reach, means = averages.reach, averages.means()
    flashed = means[averages.counts > 0]
    places = averages.peaks(reach)[1][:, None] + reach + np.rint(_LAGS * reach).astype(np.int64)
    shapes = np.take_along_axis(means, np.clip(places, 0, 2 * reach), axis=1)
    return (shapes - flashed.mean()) / (flashed.std() or 1.0)


def linear_svm(features: Floats, is_target: Bools) -> Floats:
    """Weights, then bias, that minimise ‖w‖²/2 + Σ cᵢ·max(0, 1 − yᵢ·w·xᵢ)², by Newton's method.

    The two classes count alike. This takes a millisecond, and importing scikit-learn a second.
    """
    x, y = np.column_stack([features, np.ones(len(features))]), np.where(is_target, 1.0, -1.0)
    costs = _PENALTY * len(y) / 2 / np.bincount(is_target)[is_target.astype(np.int64)]
    inside = np.ones(len(y), np.bool_)
    for _ in range(_MOST_STEPS):
        weighted = 2 * (costs * inside)[:, None] * x
        w: Floats = np.linalg.solve(np.eye(x.shape[1]) + weighted.T @ x, weighted.T @ y)
        before, inside = inside, y * (x @ w) < 1
        if np.array_equal(before, inside):
            break
    return w


def _blocks(trial: ScoredTrial) -> Iterator[tuple[Floats, Bools, float]]:
    """A letter cut into trials of about three rounds: the flashed symbols' shapes and classes."""
    count = max(int(trial.is_target.sum()) // _TIMES_LIT, 1)
    for flashes in np.array_split(np.arange(len(trial.items)), count):
        averages = ObjectAverages(len(trial.trial.symbols), trial.curves.shape[1] // 2)
        for i in flashes:
            averages.add(trial.items[i], trial.curves[i])
        flashed = np.flatnonzero(averages.counts)
        yield shapes_of(averages)[flashed], flashed == trial.target, _worth(averages)


def _worth(averages: ObjectAverages) -> float:
    """Shapes are in SDs of an average of n flashes, and each SD is worth √n of one flash's."""
    return float(np.sqrt(averages.counts[averages.counts > 0].mean()))
