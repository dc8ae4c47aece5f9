"""Naive Bayes and its tree-augmented form (TAN), on features cut at their quantiles."""

import numpy as np
from scipy.sparse import csgraph
from scipy.special import entr

from bci_rt.arrays import Bools, Floats, Ints
from bci_rt.operators.classifiers import BayesNet, binned

_BINS = 4


def fit_naive_bayes(x: Floats, is_target: Bools, laplace: float) -> BayesNet:
    """Features are independent, given the class. `laplace` is added to every count."""
    edges = _edges(x)
    return _net(edges, binned(x, edges), np.arange(x.shape[1]), is_target, laplace)


def fit_tan(x: Floats, is_target: Bools, laplace: float) -> BayesNet:
    """Each feature also depends on one other, along the tree of most shared information."""
    edges = _edges(x)
    bins = binned(x, edges)
    information = sum(np.mean(own) * _information(bins[own]) for own in (is_target, ~is_target))
    tree = csgraph.minimum_spanning_tree(np.triu(1 + np.log(_BINS) - information, 1))
    _, parents = csgraph.breadth_first_order(tree, 0, directed=False)
    parents[0] = 0
    return _net(edges, bins, parents, is_target, laplace)


def _edges(x: Floats) -> Floats:
    return np.quantile(x, np.arange(1, _BINS) / _BINS, axis=0).T


def _information(bins: Ints) -> Floats:
    """The mutual information of every pair of features."""
    members = [(bins == each).astype(np.float32) for each in range(_BINS)]
    joint = sum(entr(a.T @ b / len(bins)) for a in members for b in members)
    own = np.diagonal(joint)
    return np.asarray(own + own[:, None] - joint, np.float64)


def _net(edges: Floats, bins: Ints, parents: Ints, is_target: Bools, laplace: float) -> BayesNet:
    features = np.arange(len(parents))
    counts = np.full((2, len(features), _BINS, _BINS), float(laplace))
    np.add.at(counts, (is_target[:, None].astype(np.int64), features, bins[:, parents], bins), 1)
    is_root = parents == features
    counts[:, is_root] = counts[:, is_root].diagonal(axis1=2, axis2=3)[:, :, None]
    other, target = np.log(counts / counts.sum(axis=3, keepdims=True))
    return BayesNet(edges, parents, target - other)
