"""The paper's iterations and their two baselines, from a given start."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._inputs.arrays import (
    Floats,
    as_floats,
    as_labels,
    as_matrix,
    check_column_order,
    column_names,
)
from .._inputs.scalars import as_count, as_number, as_threads
from .._model.model import Model
from .._model.results import Fit
from .._runtime.warnings import warn


def cod(
    X: ArrayLike,
    centers: ArrayLike | None = None,
    *,
    labels: ArrayLike | None = None,
    delta: float = 0.3,
    max_iter: int = 100,
    tol: float = 0.0,
    n_threads: int | None = None,
) -> Fit:
    """Run the paper's Clustering via Ordered Distances, exactly.

    Each step labels the rows by their nearest centre, then moves each centre to the
    `trimmed_mean` of its rows.

    Parameters
    ----------
    X : array-like of shape (n_samples, n_features)
    centers : array-like of shape (n_clusters, n_features), optional
        The start. Give either this or `labels`.
    labels : array-like of int, optional
        A starting cluster for each row. Every label from 0 to the largest must occur.
    delta : float
        The share of each cluster that its centre ignores, from 0 to below 0.5.
    max_iter : int
        The most centre updates.
    tol : float
        Stop once the mean squared move of the centres is at most this.
    n_threads : int, optional
        As in `cluster`.

    Returns
    -------
    Fit

    Warns
    -----
    ConvergenceWarning
        If the centres cycle, or `max_iter` is reached.
    EmptyClusterWarning
        If a cluster has no rows. It keeps its centre.

    Examples
    --------
    >>> import odclust
    >>> X = [[0], [1], [2], [20], [21], [22], [1e6]]
    >>> odclust.cod(X, [[0], [20]], delta=0.25).centers.tolist()
    [[1.0], [21.0]]
    """
    return _iterate(X, centers, labels, as_number(delta, "delta"), max_iter, tol, n_threads)


def lloyd(
    X: ArrayLike,
    centers: ArrayLike | None = None,
    *,
    labels: ArrayLike | None = None,
    max_iter: int = 100,
    tol: float = 0.0,
    n_threads: int | None = None,
) -> Fit:
    """Run k-means: `cod` with the plain mean as each centre.

    Parameters
    ----------
    X, centers, labels, max_iter, tol, n_threads
        As in `cod`.

    Returns
    -------
    Fit

    Examples
    --------
    >>> import odclust
    >>> odclust.lloyd([[0], [1], [5], [20], [22]], [[0], [20]]).centers.tolist()
    [[2.0], [21.0]]
    """
    return _iterate(X, centers, labels, "mean", max_iter, tol, n_threads)


def kmedians(
    X: ArrayLike,
    centers: ArrayLike | None = None,
    *,
    labels: ArrayLike | None = None,
    max_iter: int = 100,
    tol: float = 0.0,
    n_threads: int | None = None,
) -> Fit:
    """Run `cod` with the coordinatewise median as each centre. Distances stay Euclidean.

    Parameters
    ----------
    X, centers, labels, max_iter, tol, n_threads
        As in `cod`.

    Returns
    -------
    Fit

    Examples
    --------
    >>> import odclust
    >>> odclust.kmedians([[0], [1], [5], [20], [21], [29]], [[0], [20]]).centers.tolist()
    [[1.0], [21.0]]
    """
    return _iterate(X, centers, labels, "median", max_iter, tol, n_threads)


def _iterate(
    X: ArrayLike,
    centers: ArrayLike | None,
    labels: ArrayLike | None,
    rule: float | str,
    max_iter: int,
    tol: float,
    n_threads: int | None,
) -> Fit:
    rows, names = as_matrix(X), column_names(X)
    check_column_order(names, centers, "centers")
    native, found, outliers, n_iter, converged, notes = _core.iterate(
        rows,
        _start(rows, centers, labels),
        rule,
        as_count(max_iter, "max_iter"),
        as_number(tol, "tol"),
        as_threads(n_threads),
    )
    warn(notes)
    model = Model(native.with_feature_names(names))
    return Fit(model, found, outliers, n_iter, converged)


def _start(
    rows: Floats, centers: ArrayLike | None, labels: ArrayLike | None
) -> Floats | NDArray[np.uint32]:
    if (centers is None) == (labels is None):
        raise ValueError("give exactly one of centers and labels")
    if labels is None:
        return as_floats(as_matrix(centers, "centers"), rows.dtype, "centers")
    whole = as_labels(labels, "labels")
    outside = np.flatnonzero((whole < 0) | (whole >= len(whole)))
    if outside.size:
        row = outside[0]
        raise ValueError(
            f"labels has {whole[row]} at row {row}; labels count from 0, and each must occur"
        )
    return whole.astype(np.uint32)
