"""A table as it comes, whose columns may hold anything, and the rows that it makes for a model."""

import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .arrays import NamedRows
from .cells import Cells, as_cells
from .frames import is_a

# A table is converted this many cells at a time, so that it is never copied whole.
_BATCH_CELLS = 2**20
# But each column has a fixed cost in every batch.
_LEAST_BATCH_ROWS = 2048


@dataclass(frozen=True)
class CodedRows(NamedRows):
    """Rows that `steps` has read already, with the code of its level in each cell of a category."""

    steps: _core.Columns


@dataclass(frozen=True)
class Table:
    """Columns in their own library's form. Without `has_names`, they are "feature 0" and so on."""

    names: tuple[str, ...]
    columns: Sequence[Any]
    n_rows: int
    has_names: bool = True

    def take(self, rows: slice | NDArray[np.int64]) -> "Table":
        """Return some of the rows."""
        n_rows = len(range(self.n_rows)[rows]) if isinstance(rows, slice) else len(rows)
        taken = [_take(column, rows) for column in self.columns]
        return Table(self.names, taken, n_rows, self.has_names)

    def batches(self) -> Iterator[tuple[slice, "Table"]]:
        """Yield consecutive rows, after their place."""
        for start in range(0, self.n_rows, self._batch_rows):
            rows = slice(start, start + self._batch_rows)
            yield rows, self.take(rows)

    def cells(self) -> list[Cells]:
        """Convert each column."""
        return list(map(as_cells, self.columns))

    def place(self, column: object, argument: str) -> int:
        """Find a column by its name or position, for an argument of this name."""
        if str(column) in self.names and (self.has_names or isinstance(column, str)):
            return self.names.index(str(column))
        if isinstance(column, int | np.integer) and 0 <= column < len(self.names):
            return int(column)
        raise ValueError(f"{argument} names {column!r}, but the columns are {_listed(self.names)}")

    def select(self, names: Sequence[str] | None, width: int) -> "Table":
        """Return a model's `width` columns: by name, or by position if either side has no names."""
        places = _core.column_places(names, width, self.names, self.has_names)
        chosen = tuple(self.names[at] for at in places)
        return Table(chosen, [self.columns[at] for at in places], self.n_rows, self.has_names)

    def read(self, steps: _core.Columns) -> NDArray[np.float64]:
        """Return the rows that a model with these steps takes."""
        if self.n_rows <= self._batch_rows:
            return self._read_batch(steps)
        rows = np.empty((self.n_rows, len(self.names)))
        for place, batch in self.batches():
            rows[place] = batch._read_batch(steps)
        return rows

    @property
    def _batch_rows(self) -> int:
        return max(_BATCH_CELLS // len(self.names), _LEAST_BATCH_ROWS)

    def _read_batch(self, steps: _core.Columns) -> NDArray[np.float64]:
        cells = self.cells()
        for name, own in zip(self.names, cells, strict=True):
            if isinstance(own, str):
                raise TypeError(f"column {name!r} holds {own}, and not numbers or categories")
        return steps.read(cells)


def as_table(X: Any) -> Table:
    """Take a frame, a 2-D array, a dict of columns, a list of records, or one record."""
    if isinstance(X, Table):
        return X
    if is_a(X, "dask.dataframe", "DataFrame", "Series"):
        X = X.compute()
    if is_a(X, "polars", "LazyFrame"):
        X = X.collect()
    if is_a(X, "pandas", "Series") or is_a(X, "polars", "Series"):
        X = X.to_frame()
    if is_a(X, "pandas", "DataFrame"):
        table = _named(X.columns, [_pandas_values(column) for _, column in X.items()])
    elif is_a(X, "polars", "DataFrame"):
        table = _named(X.columns, X.get_columns())
    elif is_a(X, "pyarrow", "Table", "RecordBatch"):
        table = _named(X.column_names, list(map(_without_views, X.columns)))
    elif isinstance(X, Mapping):
        table = _named(X, list(map(_as_column, X.values())))
    elif isinstance(X, list | tuple) and X and all(isinstance(row, Mapping) for row in X):
        names = dict.fromkeys(name for row in X for name in row)
        table = _named(names, [_as_column([row.get(name) for row in X]) for name in names])
    else:
        table = _from_array(X)
    return table


def _named(names: Iterable[object], columns: Sequence[Any]) -> Table:
    if not columns:
        raise ValueError("the table has no columns")
    if len(lengths := set(map(len, columns))) > 1:
        raise ValueError(f"the table's columns differ in length: {sorted(lengths)}")
    return Table(tuple(map(str, names)), columns, lengths.pop())


def _from_array(X: Any) -> Table:
    if hasattr(type(X), "nnz"):
        raise TypeError("the table is sparse; odclust.cluster takes sparse rows of numbers")
    if isinstance(X, np.ma.MaskedArray):
        raise TypeError("the table is a masked array: fill the masked values with NaN first")
    # Left to itself, NumPy would turn the numbers in a list of mixed rows into text.
    array = np.array(X, object) if isinstance(X, list | tuple) else np.asarray(X)
    if array.dtype.names and array.ndim == 1:
        return _named(array.dtype.names, [array[name] for name in array.dtype.names])
    if array.ndim != 2:
        found = f"shape {array.shape}" if array.ndim else f"type {type(X).__name__}"
        raise ValueError(f"the table must be a data frame, a 2-D array or a dict, but has {found}")
    table = _named(map(_default_name, range(array.shape[1])), list(array.T))
    return Table(table.names, table.columns, table.n_rows, has_names=False)


def _default_name(at: int) -> str:
    return f"feature {at}"


def _as_column(values: Any) -> Any:
    if is_a(values, "pandas", "Series"):
        return _pandas_values(values)
    if isinstance(values, str | bytes) or not isinstance(values, Iterable):
        values = [values]
    if isinstance(values, np.ndarray) or is_a(values, "polars", "Series"):
        return values
    if is_a(values, "pyarrow", "Array", "ChunkedArray"):
        return _without_views(values)
    return np.fromiter(values, object)


def _pandas_values(column: Any) -> Any:
    return column.to_numpy() if isinstance(column.dtype, np.dtype) else column.array


def _without_views(column: Any) -> Any:
    """Few of Arrow's functions take the views that polars makes."""
    arrow, kind = sys.modules["pyarrow"], column.type
    if arrow.types.is_dictionary(kind) and str(kind.value_type) == "string_view":
        return column.cast(arrow.dictionary(arrow.int32(), arrow.large_string()))
    return column.cast(arrow.large_string()) if str(kind) == "string_view" else column


def _take(column: Any, rows: slice | NDArray[np.int64]) -> Any:
    is_arrow = is_a(column, "pyarrow", "Array", "ChunkedArray")
    return column.take(rows) if is_arrow and not isinstance(rows, slice) else column[rows]


def _listed(names: Sequence[str]) -> str:
    return f"{', '.join(map(repr, names)):.500}"
