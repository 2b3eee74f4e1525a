"""A Dask array or DataFrame, as blocks of rows with their weights."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._inputs.arrays import as_matrix
from .._runtime.extras import require
from .passes import Block, ask

_WEIGHT_COLUMN = "__odclust_weight__"


def is_dask(X: object) -> bool:
    """Whether `X` is one of Dask's collections."""
    return type(X).__module__.partition(".")[0] in ("dask", "dask_expr")


class DaskBlocks:
    """Rows that stay in their blocks.

    Attributes
    ----------
    no_rows : ndarray of shape (0, n_features)
        It gives the width and the float type.
    ask : callable
        Makes one pass over the blocks with the core's request.
    map : callable
        Applies a function to each block, lazily. It takes the function, and the type and name of
        its result.
    """

    def __init__(self, X: Any, weights: Any) -> None:
        is_array = isinstance(X, require("dask.array", "dask").Array)
        data = _Array(X, weights) if is_array else _Frame(X, weights)
        self.no_rows = as_matrix(data.meta)
        self.ask = partial(ask, [Block(*pair) for pair in data.blocks], self.no_rows.dtype)
        self.map = data.map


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
        weights, n_rows = require("dask.array", "dask").asarray(weights), self.X.shape[0]
        if weights.shape == (n_rows,):
            return weights.rechunk(self.X.chunks[:1])
        if not np.isnan(n_rows + weights.size):
            raise ValueError(f"sample_weight must have shape ({n_rows},), not {weights.shape}")
        if weights.numblocks != self.X.numblocks[:1]:
            raise ValueError("with blocks of unknown length, sample_weight must be chunked like X")
        return weights

    def map(self, function: Callable[[Any], NDArray[Any]], dtype: type, name: str) -> Any:
        return self.X.map_blocks(function, drop_axis=1, meta=np.empty(0, dtype))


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


def _as_series(function: Callable[[Any], NDArray[Any]], name: str, frame: Any) -> Any:
    return require("pandas", "dask").Series(function(frame), index=frame.index, name=name)
