"""The paper's algorithms in plain NumPy: the oracle of the tests and the speed benchmark's peer.

Nothing is pruned or cached. Arithmetic is in float64, and ties go to the lowest index.
"""

import math
from fractions import Fraction
from itertools import permutations
from typing import NamedTuple

import numpy as np


def rank(q, m):
    product = q * m
    whole = round(product) if math.isclose(product, round(product), rel_tol=1e-14) else product
    return min(max(math.ceil(whole), 1), m)


def pairwise_distances(X, Y=None):
    X = np.asarray(X, dtype=float)
    Y = X if Y is None else np.asarray(Y, dtype=float)
    return np.linalg.norm(X[:, None] - Y[None], axis=2)


def ordered_distances(X, r):
    return np.sort(pairwise_distances(X), axis=1)[:, r - 1]


def high_density_point(X, q):
    radii = ordered_distances(X, rank(q, len(X)))
    return int(radii.argmin()), radii.min()


def trimmed_mean(X, delta):
    index, _ = high_density_point(X, 1 - delta)
    nearest_first = np.argsort(pairwise_distances(X[[index]], X)[0], kind="stable")
    return mean(X[nearest_first[: rank(1 - delta, len(X))]])


def mean(X):
    return X.mean(axis=0, dtype=float)


def median(X):
    return np.median(X.astype(float), axis=0)


def nearest(X, centers):
    return pairwise_distances(X, centers).argmin(axis=1)


class Run(NamedTuple):
    steps: list  # the centres after each update
    labels: np.ndarray
    converged: bool
    emptied: bool


def iterate(X, rule, centers=None, labels=None, max_iter=100, tol=0.0):
    """COD when `rule` is a trimmed mean, Lloyd's algorithm for `mean`, k-medians for `median`."""
    k = labels.max() + 1 if centers is None else len(centers)
    labels = nearest(X, centers) if labels is None else labels
    steps, converged, emptied = [], False, False
    for _ in range(max_iter):
        groups = [X[labels == cluster] for cluster in range(k)]
        emptied |= any(len(group) == 0 for group in groups)
        moved = [rule(group) if len(group) else centers[h] for h, group in enumerate(groups)]
        centers = np.array(moved).astype(X.dtype)
        labels = nearest(X, centers)
        if steps:
            converged = ((centers.astype(float) - steps[-1]) ** 2).sum() / k <= tol
        repeated = any(np.array_equal(centers, earlier) for earlier in steps)
        steps.append(centers)
        if converged or repeated:
            break
    return Run(steps, labels, bool(converged), emptied)


def iod(X, k, m1, m, beta, rows=None):
    """The cost and the centres' row indices, outermost first. The cost is inf if infeasible."""
    rows = np.arange(len(X)) if rows is None else np.sort(rows)
    if k == 1:
        index, radius = high_density_point(X[rows], 1 - beta)
        return radius, [rows[index]]
    best = math.inf, []
    must_remain = m + 1 if k == 2 else m
    if len(rows) < m1 + must_remain:
        return best
    center = rows[ordered_distances(X[rows], m1).argmin()]
    distances = pairwise_distances(X[[center]], X[rows])[0]
    order = np.argsort(distances, kind="stable")
    for s in range(m1, len(rows) - must_remain + 1, m):
        rest, others = iod(X, k - 1, m1, m, beta, rows[order[s:]])
        cost = distances[order[rank(1 - beta, s) - 1]] + rest
        if cost < best[0]:
            best = cost, [center, *others]
    return best


def iod_parameters(n, k, alpha):
    """Exact for a `Fraction` alpha."""
    beta = Fraction(alpha) / (4 if k == 2 else 4 * k)
    m = n * alpha**2 / 16 if k == 2 else n * beta**2 / 2
    return math.ceil(n * alpha / 4), max(1, math.floor(m)), float(beta)


def mislabeling(true_labels, labels):
    true_labels, labels = true_labels[true_labels >= 0], labels[true_labels >= 0]
    names = range(max(true_labels.max(), labels.max()) + 1)
    return min(np.mean(np.array(renamed)[labels] != true_labels) for renamed in permutations(names))
