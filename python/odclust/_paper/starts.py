"""Starting centres."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._inputs.arrays import Floats, as_matrix
from .._inputs.options import iod_settings
from .._inputs.scalars import RandomState, as_count, as_seed, as_threads
from .._model.results import IodResult


def iod(
    X: ArrayLike,
    n_clusters: int,
    *,
    alpha: float | None = None,
    m1: int | None = None,
    m: int | None = None,
    beta: float | None = None,
    max_work: float = 1e12,
    n_threads: int | None = None,
) -> IodResult:
    """Find starting centres by the paper's Initialization via Ordered Distances.

    The time is exponential in `n_clusters`. For more than about four, use `cluster`.

    Parameters
    ----------
    X : array-like of shape (n_samples, n_features)
    n_clusters : int
    alpha : float, optional
        The least share of the rows in one cluster, by default ``1 / (2 * n_clusters)``. The
        theorems derive from it whichever of `m1`, `m` and `beta` are not given.
    m1 : int, optional
        The size of the neighbourhood that finds a centre, and of the first split.
    m : int, optional
        The number of rows between splits.
    beta : float, optional
        The share of each group that its radius leaves out.
    max_work : float
        Refuse at once above this many estimated operations. ``math.inf`` lifts the limit.
    n_threads : int, optional
        As in `cluster`.

    Returns
    -------
    IodResult

    Examples
    --------
    >>> import odclust
    >>> X = [[0], [1], [2], [20], [21], [22]]
    >>> odclust.iod(X, 2, m1=3, m=1, beta=0.0).centers.tolist()
    [[1.0], [21.0]]
    """
    rows = as_matrix(X)
    settings = iod_settings(alpha, m1, m, beta, max_work)
    indices, total_distance = _core.iod(
        rows, as_count(n_clusters, "n_clusters"), settings, as_threads(n_threads)
    )
    return IodResult(rows[indices], np.array(indices, dtype=np.intp), total_distance)


def kmeans_plusplus(
    X: ArrayLike, n_clusters: int, *, random_state: RandomState = 0, n_threads: int | None = None
) -> Floats:
    """Draw rows by k-means++. It favours outliers, and is here as a baseline.

    Parameters
    ----------
    X, n_clusters, random_state, n_threads
        As in `cluster`.

    Returns
    -------
    ndarray of shape (n_clusters, n_features)

    Examples
    --------
    >>> import odclust
    >>> sorted(odclust.kmeans_plusplus([[0], [0], [7]], 2).tolist())
    [[0.0], [7.0]]
    """
    n_clusters, seed = as_count(n_clusters, "n_clusters"), as_seed(random_state)
    return _core.kmeans_plusplus(as_matrix(X), n_clusters, seed, as_threads(n_threads))


def random_centers(
    X: ArrayLike, n_clusters: int, *, random_state: RandomState = 0, n_threads: int | None = None
) -> Floats:
    """Draw rows uniformly at random, as a baseline start.

    Parameters
    ----------
    X, n_clusters, random_state, n_threads
        As in `cluster`.

    Returns
    -------
    ndarray of shape (n_clusters, n_features)

    Examples
    --------
    >>> import odclust
    >>> sorted(odclust.random_centers([[0], [7]], 2).tolist())
    [[0.0], [7.0]]
    """
    n_clusters, seed = as_count(n_clusters, "n_clusters"), as_seed(random_state)
    return _core.random_centers(as_matrix(X), n_clusters, seed, as_threads(n_threads))
