"""Choosing the number of clusters."""

from collections.abc import Iterable
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._inputs.arrays import as_matrix, as_weights, column_names
from .._inputs.options import fit_options
from .._inputs.scalars import RandomState, as_count, as_threads
from .._model.results import KChoice
from .._runtime.progress import ProgressOption, reporting
from .._runtime.warnings import warn


def choose_k(
    X: ArrayLike,
    candidates: Iterable[int] = range(1, 11),
    *,
    scale: bool = False,
    sample_weight: ArrayLike | None = None,
    sample_size: int | Literal["auto", "all"] = "auto",
    random_state: RandomState = 0,
    progress: ProgressOption = False,
    n_threads: int | None = None,
) -> KChoice:
    """Score each number of spherical clusters, in a way that outliers do not sway.

    Parameters
    ----------
    X : array-like of shape (n_samples, n_features)
        Finite numbers.
    candidates : iterable of int
        The numbers of clusters to try.
    scale, sample_weight, sample_size, random_state, progress, n_threads
        As in `cluster`.

    Returns
    -------
    KChoice

    Examples
    --------
    >>> import numpy as np, odclust
    >>> noise = np.random.default_rng(0).normal(size=(300, 2))
    >>> X = noise + np.repeat([[0, 0], [20, 0], [0, 20]], 100, axis=0)
    >>> odclust.choose_k(X, range(1, 6)).best
    3
    """
    rows = as_matrix(X)
    if not isinstance(candidates, Iterable):
        raise TypeError(f"candidates must be integers, such as range(1, 11), got {candidates!r}")
    counts = [as_count(count, "each of candidates") for count in candidates]
    options = fit_options(
        max(counts, default=0),
        rows.shape[1],
        column_names(X),
        scale=scale,
        sample_size=sample_size,
        random_state=random_state,
    )
    weights = as_weights(sample_weight, len(rows))
    with reporting(progress) as report:
        best, tried, scores, notes = _core.choose_k(
            rows, weights, counts, options, report, as_threads(n_threads)
        )
    warn(notes)
    return KChoice(best, np.array(tried, dtype=np.intp), np.array(scores))
