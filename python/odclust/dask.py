"""The default fit on Dask arrays and data frames. Needs the extra ``odclust[dask]``."""

import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._fit.choose_k import as_candidates, as_choice
from ._fit.choose_k import choose_k as _choose_k_in_memory
from ._fit.cluster import cluster as _cluster_in_memory
from ._fit.passes import Block
from ._fit.passes import ask as _ask
from ._inputs.arrays import Floats, as_matrix, column_names
from ._inputs.options import fit_options
from ._inputs.scalars import as_count, as_threads
from ._model.model import Model
from ._model.results import KChoice
from ._runtime.extras import require
from ._runtime.progress import ProgressOption, reporting
from ._runtime.warnings import warn

__all__ = ["DaskFit", "choose_k", "cluster"]

_da = require("dask.array", "dask")

_WEIGHT_COLUMN = "__odclust_weight__"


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
    """

    model: Model
    labels: Any
    outliers: Any
    n_iter: int
    converged: bool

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
        The other keywords of `odclust.cluster`. ``sample_size="all"`` brings every row to the
        client.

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
    data = _Array(X, sample_weight) if isinstance(X, _da.Array) else _Frame(X, sample_weight)
    no_rows = as_matrix(data.meta)
    n_clusters = as_count(n_clusters, "n_clusters")
    settings = fit_options(n_clusters, no_rows.shape[1], column_names(X), **options)
    ask = partial(_ask, [Block(*pair) for pair in data.blocks], no_rows.dtype)
    with reporting(progress) as report:
        native, n_iter, converged, notes = _core.cluster_blocks(
            ask, no_rows, n_clusters, settings, report, as_threads(n_threads)
        )
    warn(notes)
    model = Model(native)
    labels = data.map(partial(_apply, model.predict, np.int32), np.int32, "label")
    outliers = data.map(partial(_apply, model.is_outlier, np.bool_), np.bool_, "outlier")
    return DaskFit(model, labels, outliers, n_iter, converged)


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
    data = _Array(X, sample_weight) if isinstance(X, _da.Array) else _Frame(X, sample_weight)
    no_rows = as_matrix(data.meta)
    counts = as_candidates(candidates)
    settings = fit_options(max(counts, default=0), no_rows.shape[1], column_names(X), **options)
    ask = partial(_ask, [Block(*pair) for pair in data.blocks], no_rows.dtype)
    with reporting(progress) as report:
        parts = _core.choose_k_blocks(ask, no_rows, counts, settings, report, as_threads(n_threads))
    return as_choice(*parts)


def _check_keywords(options: dict[str, Any], in_memory: Callable[..., object]) -> None:
    if unknown := options.keys() - inspect.signature(in_memory).parameters.keys():
        name = in_memory.__name__
        raise TypeError(f"{name}() got an unexpected keyword argument {min(unknown)!r}")


class _Array:
    """A Dask array as delayed pairs of whole rows and their weights."""

    def __init__(self, X: Any, weights: Any) -> None:
        if X.ndim != 2 or np.isnan(X.shape[1]):
            raise ValueError(f"X must be 2-D with a known width, but has shape {X.shape}")
        self.X = X.rechunk({1: -1})
        self.meta = np.empty((0, X.shape[1]), X.dtype)
        rows = self.X.to_delayed().ravel()
        parts = [None] * len(rows) if weights is None else self._divide(weights).to_delayed()
        self.blocks = list(zip(rows, parts, strict=True))

    def _divide(self, weights: Any) -> Any:
        weights, n_rows = _da.asarray(weights), self.X.shape[0]
        if weights.shape == (n_rows,):
            return weights.rechunk(self.X.chunks[:1])
        if not np.isnan(n_rows + weights.size):
            raise ValueError(f"sample_weight must have shape ({n_rows},), not {weights.shape}")
        if weights.numblocks != self.X.numblocks[:1]:
            raise ValueError("with blocks of unknown length, sample_weight must be chunked like X")
        return weights

    def map(self, function: Callable[[Any], NDArray[Any]], dtype: type, name: str) -> Any:
        return self.X.map_blocks(function, drop_axis=1, meta=np.empty(0, dtype), token=name)


class _Frame:
    """A Dask DataFrame as delayed pairs of rows and their weights."""

    def __init__(self, X: Any, weights: Any) -> None:
        frames = require("dask.dataframe", "dask")
        if not isinstance(X, frames.DataFrame):
            raise TypeError(
                f"X must be a Dask array or DataFrame, got {type(X).__name__}: "
                "odclust.cluster and odclust.choose_k take data in memory"
            )
        self.X, self.meta = X, frames.utils.make_meta(X)
        if weights is None:
            self.blocks = [(part, None) for part in X.to_delayed()]
        elif isinstance(weights, frames.Series):
            # As one frame, they stay aligned however the optimiser merges partitions.
            parts = X.assign(**{_WEIGHT_COLUMN: weights}).to_delayed()
            self.blocks = [(p.drop(columns=_WEIGHT_COLUMN), p[_WEIGHT_COLUMN]) for p in parts]
        else:
            raise TypeError("with a Dask DataFrame, sample_weight must be a Dask Series")

    def map(self, function: Callable[[Any], NDArray[Any]], dtype: type, name: str) -> Any:
        as_series = partial(_as_series, function, name)
        return self.X.map_partitions(as_series, meta=as_series(self.meta))


def _apply(method: Callable[..., NDArray[Any]], dtype: type, block: Any) -> NDArray[Any]:
    return method(block, n_threads=1) if len(block) else np.empty(0, dtype)


def _as_series(function: Callable[[Any], NDArray[Any]], name: str, frame: Any) -> Any:
    return require("pandas", "dask").Series(function(frame), index=frame.index, name=name)


def __dir__() -> list[str]:
    return __all__
