"""Choosing the number of clusters."""

from collections.abc import Iterable
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._inputs.arrays import as_weights, column_names
from .._inputs.options import fit_options
from .._inputs.scalars import RandomState, as_count, as_threads
from .._inputs.sparse import as_rows
from .._model.results import KChoice
from .._runtime.progress import ProgressOption, reporting
from .._runtime.warnings import Note, warn
from .dask_blocks import DaskBlocks, is_dask


def choose_k(
    X: ArrayLike,
    candidates: Iterable[int] = range(1, 11),
    *,
    metric: Literal["euclidean", "cosine"] = "euclidean",
    missing: Literal["error", "ignore"] = "error",
    covariance: Literal["spherical", "full"] = "spherical",
    scale: bool = False,
    min_cluster_size: float | None = None,
    sample_weight: ArrayLike | None = None,
    sample_size: int | Literal["auto", "all"] = "auto",
    random_state: RandomState = 0,
    progress: ProgressOption = False,
    n_threads: int | None = None,
) -> KChoice:
    """Score each number of clusters by how well it parts the rows into separated groups.

    Skew, ties and a few outliers earn no cluster, and a single cloud gets the answer 1. As in
    `cluster`, large data is sampled unless ``sample_size="all"``.

    Parameters
    ----------
    X : array-like or SciPy sparse matrix or array, of shape (n_samples, n_features)
        As in `cluster`. A Dask array or DataFrame goes to `odclust.dask.choose_k`.
    candidates : iterable of int
        The numbers of clusters to try.
    metric, missing, covariance, scale, min_cluster_size, sample_weight, sample_size, random_state
        As in `cluster`.
    progress, n_threads
        As in `cluster`.

    Returns
    -------
    KChoice

    Warns
    -----
    LastCandidateWarning
        If the best is the largest of several candidates.

    Examples
    --------
    >>> import numpy as np, odclust
    >>> noise = np.random.default_rng(0).normal(size=(300, 2))
    >>> X = noise + np.repeat([[0, 0], [20, 0], [0, 20]], 100, axis=0)
    >>> odclust.choose_k(X, range(1, 6)).best
    3
    """
    settings: dict[str, Any] = {
        "metric": metric,
        "missing": missing,
        "covariance": covariance,
        "scale": scale,
        "min_cluster_size": min_cluster_size,
        "sample_size": sample_size,
        "random_state": random_state,
    }
    if is_dask(X):
        return choose_k_in_blocks(X, candidates, sample_weight, progress, n_threads, settings)
    rows = as_rows(X)
    counts = as_candidates(candidates)
    options = fit_options(max(counts, default=0), rows.shape[1], column_names(X), **settings)
    weights = as_weights(sample_weight, rows.shape[0])
    with reporting(progress) as report:
        parts = _core.choose_k(rows, weights, counts, options, report, as_threads(n_threads))
    return as_choice(*parts)


def choose_k_in_blocks(
    X: Any,
    candidates: Iterable[int],
    sample_weight: Any,
    progress: ProgressOption,
    n_threads: int | None,
    settings: dict[str, Any],
) -> KChoice:
    """Run `choose_k` on a Dask array or DataFrame. `settings` holds its other keywords."""
    data = DaskBlocks(X, sample_weight)
    no_rows, counts, threads = data.no_rows, as_candidates(candidates), as_threads(n_threads)
    options = fit_options(max(counts, default=0), no_rows.shape[1], column_names(X), **settings)
    with reporting(progress) as report:
        parts = _core.choose_k_blocks(data.ask, no_rows, counts, options, report, threads)
    return as_choice(*parts)


def as_candidates(candidates: object) -> list[int]:
    """Check that the candidates are counts."""
    if not isinstance(candidates, Iterable):
        raise TypeError(f"candidates must be integers, such as range(1, 11), got {candidates!r}")
    return [as_count(count, "each of candidates") for count in candidates]


def as_choice(best: int, tried: list[int], scores: list[float], notes: Iterable[Note]) -> KChoice:
    """Wrap what the core returns, and issue its warnings."""
    warn(notes)
    return KChoice(best, np.array(tried, dtype=np.intp), np.array(scores))
