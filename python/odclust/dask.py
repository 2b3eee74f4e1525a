"""The default fit on Dask arrays and data frames. Needs the extra ``odclust[dask]``."""

import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._fit.choose_k import choose_k as _choose_k_in_memory
from ._fit.choose_k import choose_k_in_blocks as _choose_k_in_blocks
from ._fit.cluster import cluster as _cluster_in_memory
from ._fit.dask_blocks import DaskBlocks
from ._inputs.arrays import Floats, column_names
from ._inputs.options import fit_options
from ._inputs.scalars import as_count, as_threads
from ._model.drift import Drift, as_drift
from ._model.model import Model
from ._model.results import KChoice
from ._runtime.extras import require
from ._runtime.progress import ProgressOption, reporting
from ._runtime.warnings import warn

__all__ = ["DaskFit", "choose_k", "cluster"]

require("dask.array", "dask")


@dataclass(frozen=True, eq=False, repr=False)
class DaskFit:
    """The result of `cluster`, which has an example.

    Attributes
    ----------
    model : Model
        An ordinary model, held by the client.
    labels, outliers : Dask array or Series
        Each row's cluster (int32), and whether it is an outlier. They are lazy, and divided and
        indexed like the data.
    n_iter : int
        How many times the centres were updated.
    converged : bool
        False if the iterations reached `max_iter`.
    drift : Drift or None
        What has changed, if this is a refit of the model in `init`.
    """

    model: Model
    labels: Any
    outliers: Any
    n_iter: int
    converged: bool
    drift: Drift | None = None

    @property
    def centers(self) -> Floats:
        """The centres, (n_clusters, n_features)."""
        return self.model.centers

    def __repr__(self) -> str:
        return (
            f"DaskFit(n_clusters={self.model.n_clusters}, n_iter={self.n_iter}, "
            f"converged={self.converged})"
        )


def cluster(
    X: Any,
    n_clusters: int,
    *,
    sample_weight: Any = None,
    progress: ProgressOption = False,
    n_threads: int | None = None,
    **options: Any,
) -> DaskFit:
    """Fit `odclust.cluster` to rows that stay in their blocks.

    The start runs on the client, on a sample from all blocks. Each iteration then merges one small
    summary from every block, so trimming is global. Work goes to the current Dask client if there
    is one, and otherwise to the local scheduler.

    Parameters
    ----------
    X : Dask array or DataFrame of shape (n_samples, n_features)
        Blocks may be empty or of unknown length. Each pass computes them again, and they must come
        out the same, or the fit stops with a ValueError. Call ``persist()`` after a shuffle, a
        merge or a random step, and whenever `X` fits in memory.
    n_clusters : int
        The number of clusters.
    sample_weight : array-like, Dask array or Dask Series, optional
        One weight for each row. A DataFrame takes a Series with its index.
    progress : bool or callable
        As in `odclust.cluster`.
    n_threads : int, optional
        The client's threads for the start. Each block's task uses one.
    **options
        The other keywords of `odclust.cluster`, except `categorical`, `curves` and size limits.
        ``sample_size="all"`` brings every row to the client.

    Returns
    -------
    DaskFit

    Examples
    --------
    >>> import dask.array as da, numpy as np, odclust.dask
    >>> noise = np.random.default_rng(0).normal(size=(200, 2))
    >>> X = da.from_array(np.vstack([noise[:100], noise[100:] + 20, [[1e6, 1e6]]]), chunks=50)
    >>> fit = odclust.dask.cluster(X, 2)
    >>> fit  # doctest: +ELLIPSIS
    DaskFit(n_clusters=2, n_iter=..., converged=True)
    >>> sorted(abs(fit.centers).round().tolist()), bool(fit.outliers[-1].compute())
    ([[0.0, 0.0], [20.0, 20.0]], True)
    """
    _check_keywords(options, _cluster_in_memory)
    steps = [options.pop(name, None) for name in ("categorical", "curves")]
    steps.append(init._steps if isinstance(init := options.get("init"), Model) else None)
    if any(step is not None for step in steps):
        raise ValueError("for categories or curves in a Dask DataFrame, use odclust.segment")
    data = DaskBlocks(X, sample_weight)
    n_clusters = as_count(n_clusters, "n_clusters")
    settings = fit_options(n_clusters, data.no_rows.shape[1], column_names(X), **options)
    with reporting(progress) as report:
        native, n_iter, converged, notes, drift = _core.cluster_blocks(
            data.ask, data.no_rows, n_clusters, settings, report, as_threads(n_threads)
        )
    warn(notes)
    model = Model(native)
    labels = data.map(partial(_apply, model.predict, np.int32), np.int32, "label")
    outliers = data.map(partial(_apply, model.is_outlier, np.bool_), np.bool_, "outlier")
    return DaskFit(model, labels, outliers, n_iter, converged, as_drift(drift))


def choose_k(
    X: Any,
    candidates: Iterable[int] = range(1, 11),
    *,
    sample_weight: Any = None,
    progress: ProgressOption = False,
    n_threads: int | None = None,
    **options: Any,
) -> KChoice:
    """Run `odclust.choose_k` on rows that stay in their blocks.

    One pass counts and checks the rows, and a second brings a sample to the client.

    Parameters
    ----------
    X, sample_weight, progress, n_threads
        As in `cluster`.
    candidates : iterable of int
        The numbers of clusters to try.
    **options
        The other keywords of `odclust.choose_k`. ``sample_size="all"`` brings every row to the
        client.

    Returns
    -------
    KChoice

    Examples
    --------
    >>> import dask.array as da, numpy as np, odclust.dask
    >>> noise = np.random.default_rng(0).normal(size=(200, 2))
    >>> X = da.from_array(np.vstack([noise[:100], noise[100:] + 20]), chunks=50)
    >>> odclust.dask.choose_k(X, range(1, 6)).best
    2
    """
    _check_keywords(options, _choose_k_in_memory)
    return _choose_k_in_blocks(X, candidates, sample_weight, progress, n_threads, options)


def _check_keywords(options: dict[str, Any], in_memory: Callable[..., object]) -> None:
    if unknown := options.keys() - inspect.signature(in_memory).parameters.keys():
        name = in_memory.__name__
        raise TypeError(f"{name}() got an unexpected keyword argument {min(unknown)!r}")


def _apply(method: Callable[..., NDArray[Any]], dtype: type, block: Any) -> NDArray[Any]:
    return method(block, n_threads=1) if len(block) else np.empty(0, dtype)


def __dir__() -> list[str]:
    return __all__
