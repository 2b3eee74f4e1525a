"""Fetching a few rows of a Dask DataFrame, and labelling all of them where they lie."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._model.model import Model
from .._runtime.extras import require


class DaskTable:
    """Making one takes a pass over the partitions, which counts their rows."""

    def __init__(self, frame: Any) -> None:
        frames, self._dask = require("dask.dataframe", "dask"), require("dask", "dask")
        if not isinstance(frame, frames.DataFrame):
            raise TypeError(
                f"the table must be a Dask DataFrame, got {type(frame).__name__}: "
                "dask.dataframe.from_dask_array makes one"
            )
        self._frame, self._parts = frame, frame.to_delayed()
        self._lengths = self._dask.compute(*map(self._dask.delayed(len), self._parts))
        self.n_rows = sum(self._lengths)

    def take(self, rows: NDArray[np.int64]) -> Any:
        """Return these rows, which ascend, as a pandas frame."""
        starts = np.cumsum([0, *self._lengths])
        picks = np.split(rows, np.searchsorted(rows, starts[1:-1]))
        pieces = (
            self._dask.delayed(_take)(part, own - start, length)
            for part, own, start, length in zip(
                self._parts, picks, starts, self._lengths, strict=False
            )
            if len(own)
        )
        pandas, frames = require("pandas", "dask"), self._dask.compute(*pieces)
        # Partitions with different categories would otherwise give a plain column.
        declared = frames[0].select_dtypes("category").columns
        return pandas.concat(frames).astype(dict.fromkeys(declared, "category"))

    def label(self, model: Model) -> tuple[Any, Any]:
        """Return lazy Series of each row's label and flag."""
        meta = {"label": np.int32, "outlier": np.bool_}
        results = self._frame.map_partitions(partial(_label, model), meta=meta)
        return results["label"], results["outlier"]


def _take(part: Any, rows: NDArray[np.int64], length: int) -> Any:
    if len(part) != length:
        raise ValueError(
            f"a partition had {length} rows, and now has {len(part)}. Each pass computes them "
            "again, so call persist() on data that comes from a shuffle, a merge or a random step"
        )
    return part.iloc[rows]


def _label(model: Model, part: Any) -> Any:
    labels, flags = np.empty(0, np.int32), np.empty(0, np.bool_)
    if len(part):
        labels, flags = model._native.label(model._rows(part), 1)
    return require("pandas", "dask").DataFrame({"label": labels, "outlier": flags}, part.index)
