"""Some consecutive rows of a file, in the layout that its reader has at hand."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..._inputs.arrays import Floats


class Record(NamedTuple):
    """A row's trimmed cells, and the line where it starts."""

    line: int
    cells: list[str]


@dataclass(frozen=True, kw_only=True)
class Batch(ABC):
    """Rows whose cells are numbers already, or text that is yet to be parsed.

    Only text has the other fields. `record` finds a row's line and its cells as they were typed.
    `ragged` maps each row that had the wrong number of cells to that number. `notes` say what was
    left out, and `missing_words` are the user's own ways to write a missing value, in lower case.
    """

    n_rows: int
    record: Callable[[int], Record] | None = None
    ragged: dict[int, int] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    missing_words: tuple[str, ...] = ()

    @abstractmethod
    def first(self, n_rows: int) -> "Batch":
        """Return at most this many rows."""

    @abstractmethod
    def column(self, at: int) -> Any:
        """Return a column as an Arrow array."""

    @abstractmethod
    def divide(self, columns: Sequence[int]) -> tuple[list[int], list[int]]:
        """Return those of the columns that are yet to be parsed, and the others."""

    def texts(self, columns: Sequence[int]) -> Any:
        """Return these columns of text end to end, so that one call can parse them all."""
        cells = self._joined(columns)
        if self.missing_words:
            is_missing = pc.is_in(pc.utf8_lower(cells), pa.array(self.missing_words))
            cells = pc.if_else(is_missing, "", cells)
        return cells.fill_null("") if cells.null_count else cells

    def _joined(self, columns: Sequence[int]) -> Any:
        return pa.concat_arrays([self.column(at) for at in columns])

    def numbers(self, columns: Sequence[int], lengths: dict[int, int], dtype: Any) -> Floats:
        """Return these columns as a matrix, with NaN for a null.

        A column in `lengths` holds lists of that length. One of another length gives infinities.
        """
        if not lengths.keys().isdisjoint(columns):
            parts = [_spread(self.column(at), lengths.get(at), dtype) for at in columns]
            return np.hstack(parts)
        return np.stack([_floats(self.column(at), dtype) for at in columns]).T.copy()


@dataclass(frozen=True)
class ColumnBatch(Batch):
    """An Arrow array for each column that was read. With `has_numerals`, text may be a number."""

    columns: dict[int, Any]
    has_numerals: bool = False

    def first(self, n_rows: int) -> Batch:
        columns = {at: column[:n_rows] for at, column in self.columns.items()}
        return replace(self, columns=columns, n_rows=min(n_rows, self.n_rows))

    def column(self, at: int) -> Any:
        return self.columns[at]

    def divide(self, columns: Sequence[int]) -> tuple[list[int], list[int]]:
        if not self.has_numerals:
            return [], list(columns)
        texts = {at for at in columns if isinstance(self.columns[at], pa.StringArray)}
        return [at for at in columns if at in texts], [at for at in columns if at not in texts]


@dataclass(frozen=True)
class CellBatch(Batch):
    """One Arrow array of text, row after row. Nothing is done column by column, as suits many."""

    cells: Any
    width: int

    def first(self, n_rows: int) -> Batch:
        return replace(self, n_rows=min(n_rows, self.n_rows))

    def column(self, at: int) -> Any:
        return self._joined([at])

    def divide(self, columns: Sequence[int]) -> tuple[list[int], list[int]]:
        return list(columns), []

    def _joined(self, columns: Sequence[int]) -> Any:
        return self.cells.take(np.add.outer(columns, self.width * np.arange(self.n_rows)).ravel())


@dataclass(frozen=True)
class MatrixBatch(Batch):
    """A NumPy matrix."""

    matrix: Floats

    def first(self, n_rows: int) -> Batch:
        return replace(self, matrix=self.matrix[:n_rows], n_rows=min(n_rows, self.n_rows))

    def column(self, at: int) -> Any:
        return pa.array(self.matrix[:, at])

    def divide(self, columns: Sequence[int]) -> tuple[list[int], list[int]]:
        return [], list(columns)

    def numbers(self, columns: Sequence[int], lengths: dict[int, int], dtype: Any) -> Floats:
        return self.matrix.take(columns, axis=1).astype(dtype, copy=False)


def _floats(column: Any, dtype: Any) -> Floats:
    if column.type != (kind := pa.from_numpy_dtype(dtype)):
        column = column.cast(kind, safe=False)
    return np.asarray(column.to_numpy(zero_copy_only=False))


def _spread(column: Any, length: int | None, dtype: Any) -> Floats:
    if length is None:
        return _floats(column, dtype)[:, None]
    lengths = _floats(pc.list_value_length(column), np.float64)
    is_whole = lengths == length
    if is_whole.all():
        return _floats(column.flatten(), dtype).reshape(-1, length)
    values = np.full((len(column), length), np.inf, dtype)
    values[~(lengths > 0)] = np.nan
    values[is_whole] = _floats(column.filter(is_whole).flatten(), dtype).reshape(-1, length)
    return values
