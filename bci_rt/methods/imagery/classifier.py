"""What every imagery method yields: a feature space, and a linear discriminant on it."""

from dataclasses import dataclass

import numpy as np

from bci_rt.arrays import Arrays, Floats, Ints, prefixed, under
from bci_rt.methods.imagery.windows import Windows
from bci_rt.operators.features import FeatureSpace

LIGHT_RIDGE = 0.01
"""Enough for a flat or duplicated channel, and otherwise plain LDA."""


@dataclass(frozen=True, eq=False)
class Classifier:
    """Evidence for each class: (features − usual) @ weights + offsets.

    Over the training recordings as a whole, the evidence averages `offsets`.
    """

    space: FeatureSpace
    usual: Floats
    weights: Floats
    offsets: Floats

    def __post_init__(self) -> None:
        size, classes = self.space.size, self.offsets.size
        shapes = self.usual.shape, self.weights.shape, self.offsets.shape
        if shapes != ((size,), (size, classes), (classes,)):
            raise ValueError("the classifier does not fit its features")

    def evidence(self, features: Floats) -> Floats:
        """One value a class, for each row of features."""
        return (features - self.usual) @ self.weights + self.offsets

    def arrays(self) -> Arrays:
        """For the model file."""
        own = {"usual": self.usual, "weights": self.weights, "offsets": self.offsets}
        return own | prefixed("space", self.space.arrays())

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "Classifier":
        """The inverse of `arrays`."""
        arrays = {name: np.asarray(array, np.float64) for name, array in arrays.items()}
        if not all(np.isfinite(array).all() for array in arrays.values()):
            raise ValueError("the classifier is not finite")
        parts = under("space", arrays)
        space = FeatureSpace(
            parts["sections"], parts["filters"], parts["precision"], bool(parts["is_tangent"])
        )
        return cls(space, arrays["usual"], arrays["weights"], arrays["offsets"])


def discriminant(features: Floats, labels: Ints, ridge: float) -> tuple[Floats, Floats]:
    """The weights and offsets of LDA with equal priors.

    `ridge` is added to the pooled covariance in units of its mean variance. The evidence is scaled
    to a spread of 1 within a class, so that one fold's calibration holds for another.
    """
    means = np.array([features[labels == label].mean(axis=0) for label in np.unique(labels)])
    middle = means.mean(axis=0)
    residuals = (features - means[labels]) / np.sqrt(len(features))
    load = ridge * max(float(np.sum(residuals**2)) / features.shape[1], 1e-12)
    weights = _ridge_solve(residuals, load, (means - middle).T)
    weights /= max(float(np.linalg.norm(residuals @ weights)), 1e-12)
    return weights, -np.einsum("cf,fc->c", (means + middle) / 2, weights)


def _ridge_solve(a: Floats, load: float, b: Floats) -> Floats:
    """(aᵀa + load·I)⁻¹ b, by way of the smaller of aᵀa and aaᵀ."""
    rows, columns = a.shape
    if columns <= rows:
        return np.asarray(np.linalg.solve(a.T @ a + load * np.eye(columns), b), np.float64)
    return (b - a.T @ np.linalg.solve(a @ a.T + load * np.eye(rows), a @ b)) / load


def fit_classifier(space: FeatureSpace, windows: Windows, ridge: float) -> Classifier:
    """LDA on all the features."""
    return Classifier(space, windows.usual, *discriminant(windows.features, windows.labels, ridge))
