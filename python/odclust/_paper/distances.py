"""Distances and their order statistics."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._inputs.arrays import Floats, as_matrix, check_column_order, column_names
from .._inputs.scalars import as_count, as_number, as_threads
from .._model.results import HighDensityPoint


def pairwise_distances(
    X: ArrayLike,
    Y: ArrayLike | None = None,
    *,
    max_bytes: float = 2**35,
    n_threads: int | None = None,
) -> Floats:
    """Return the Euclidean distance from each row of `X` to each row of `Y`.

    Parameters
    ----------
    X : array-like of shape (n, n_features)
    Y : array-like of shape (m, n_features), optional
        By default `X`.
    max_bytes : float
        Refuse a result larger than this, 32 GiB by default. ``math.inf`` lifts the limit.
    n_threads : int, optional
        As in `cluster`.

    Returns
    -------
    ndarray of shape (n, m)
        float32 if both inputs are, and otherwise float64.

    Examples
    --------
    >>> import odclust
    >>> odclust.pairwise_distances([[0, 0], [3, 4]]).tolist()
    [[0.0, 5.0], [5.0, 0.0]]
    """
    x = as_matrix(X)
    y = x if Y is None else as_matrix(Y, "Y")
    if Y is not None:
        check_column_order(column_names(X), Y, "Y")
    dtype = np.result_type(x, y)
    size = len(x) * len(y) * dtype.itemsize
    if not size <= as_number(max_bytes, "max_bytes"):
        raise ValueError(
            f"{len(x)} by {len(y)} distances take {size:,} bytes, past the limit of "
            f"{max_bytes:,}. Pass X in slices, or raise max_bytes to lift the limit"
        )
    out: Floats = np.empty((len(x), len(y)), dtype)
    x, y = x.astype(dtype, copy=False), y.astype(dtype, copy=False)
    _core.pairwise_distances(x, y, out, as_threads(n_threads))
    return out


def ordered_distances(X: ArrayLike, rank: int, *, n_threads: int | None = None) -> Floats:
    """Return each row's `rank`-th smallest distance to the rows of `X`, itself included.

    Parameters
    ----------
    X : array-like of shape (n_samples, n_features)
    rank : int
        From 1, which gives zeros, to `n_samples`.
    n_threads : int, optional
        As in `cluster`.

    Returns
    -------
    ndarray of shape (n_samples,)

    Examples
    --------
    >>> import odclust
    >>> odclust.ordered_distances([[0], [1], [5]], 2).tolist()
    [1.0, 1.0, 4.0]
    """
    return _core.ordered_distances(as_matrix(X), as_count(rank, "rank"), as_threads(n_threads))


def high_density_point(X: ArrayLike, q: float, *, n_threads: int | None = None) -> HighDensityPoint:
    """Find the row that needs the least radius to hold a share `q` of the rows.

    Parameters
    ----------
    X : array-like of shape (n_samples, n_features)
    q : float
        Above 0 and at most 1. The ball holds ``ceil(q * n_samples)`` rows.
    n_threads : int, optional
        As in `cluster`.

    Returns
    -------
    HighDensityPoint
        The pair ``(index, radius)``. A tie goes to the lowest index.

    Examples
    --------
    >>> import odclust
    >>> odclust.high_density_point([[0], [1], [2], [50]], 0.75)
    HighDensityPoint(index=1, radius=1.0)
    """
    found = _core.high_density_point(as_matrix(X), as_number(q, "q"), as_threads(n_threads))
    return HighDensityPoint(*found)


def trimmed_mean(
    X: ArrayLike,
    delta: float = 0.3,
    *,
    method: Literal["exact", "screened"] = "exact",
    n_threads: int | None = None,
) -> Floats:
    """Return the mean of the ``1 - delta`` share of rows nearest to the high-density point.

    Parameters
    ----------
    X : array-like of shape (n_samples, n_features)
    delta : float
        The share left out, from 0, the plain mean, to below 0.5.
    method : {"exact", "screened"}
        "exact" tries every row as the high-density point, in quadratic time. On large sets
        "screened" tries a few dozen likely rows, in linear time.
    n_threads : int, optional
        As in `cluster`.

    Returns
    -------
    ndarray of shape (n_features,)

    Examples
    --------
    >>> import odclust
    >>> odclust.trimmed_mean([[0], [1], [2], [1e9]], delta=0.25).tolist()
    [1.0]
    """
    delta = as_number(delta, "delta")
    return _core.trimmed_mean(as_matrix(X), delta, method, as_threads(n_threads))
