"""Taking the columns out of the tables of pandas, polars and Arrow, with each null as NaN.

Their own conversions to NumPy do not serve. Depending on the type, those turn a null into the
lowest integer or into another level, and a date into a count.
"""

import sys
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

# Numbers, or else objects with None for a null. The caller converts or refuses those.
Column: TypeAlias = NDArray[Any]


class NotNumbersError(TypeError):
    """A column's type, such as a date, is stored as numbers but does not mean them."""

    def __init__(self, name: object, kind: object) -> None:
        super().__init__(f"{'it' if name is None else f'column {name!r}'} is {kind}")


def unpack(values: Any) -> list[Column] | Column | None:
    """Return a table's columns, a lone column's values, or None where `np.asarray` is right."""
    if is_a(values, "dask.dataframe", "DataFrame", "Series"):
        values = values.compute()
    if is_a(values, "pandas", "DataFrame"):
        if all(map(_is_plain_in_pandas, set(values.dtypes))):
            return None
        return [_from_pandas(column, name) for name, column in values.items()]
    if is_a(values, "pandas", "Series", "Index"):
        return _from_pandas(values, values.name, is_alone=True)
    if is_a(values, "pandas.api.extensions", "ExtensionArray"):
        return unpack(sys.modules["pandas"].Series(values))
    if is_a(values, "polars", "DataFrame"):
        if all(dtype.is_float() for dtype in set(values.dtypes)):
            return None
        return [_from_polars(column) for column in values.get_columns()]
    if is_a(values, "polars", "Series"):
        return _from_polars(values)
    if is_a(values, "pyarrow", "Table", "RecordBatch"):
        return list(map(_from_arrow_field, values.columns, values.schema))
    if is_a(values, "pyarrow", "Array", "ChunkedArray"):
        return _from_arrow(values, None)
    return None


def is_a(values: object, module: str, *classes: str) -> bool:
    """Until a library is imported, nothing is one of its objects."""
    library = sys.modules.get(module)
    return any(isinstance(values, getattr(library, name, ())) for name in classes)


def _is_plain_in_pandas(dtype: object) -> bool:
    return isinstance(dtype, np.dtype) and dtype.kind in "iuf"


def _from_pandas(column: Any, name: object, *, is_alone: bool = False) -> Column:
    pandas, dtype = sys.modules["pandas"], column.dtype
    if _is_plain_in_pandas(dtype):
        return np.asarray(column)
    if hasattr(dtype, "pyarrow_dtype"):
        values = _from_arrow(column.array.__arrow_array__(), name)
    elif isinstance(dtype, pandas.CategoricalDtype):
        values = _decoded(_from_pandas(dtype.categories, name, is_alone=True), column.array.codes)
    elif dtype.kind in "mM" or isinstance(dtype, pandas.PeriodDtype):
        raise NotNumbersError(name, dtype)
    elif dtype.kind not in "biuf":
        values = np.array(column, object)
        values[np.asarray(column.isna())] = None
    elif column.isna().any():
        values = column.to_numpy(np.float64, na_value=np.nan)
    else:
        values = column.to_numpy(getattr(dtype, "numpy_dtype", None))
    # A table with any such column is taken in float64, whether or not it has nulls today.
    return values if is_alone or values.dtype.kind == "O" else values.astype(np.float64, copy=False)


def _from_polars(column: Any) -> Column:
    polars, dtype = sys.modules["polars"], column.dtype
    if dtype.is_temporal():
        raise NotNumbersError(column.name, dtype)
    if dtype == polars.Struct:
        return np.column_stack([_from_polars(field) for field in column.struct.unnest()])
    if dtype == polars.Array:
        width = int(np.prod(dtype.shape))
        cells = _from_polars(column.drop_nulls().reshape((-1,))).reshape(-1, width)
        is_null = column.is_null().to_numpy()
        rows = _decoded(cells, np.where(is_null, -1, np.cumsum(~is_null) - 1))
        return rows.reshape(-1, *dtype.shape)
    if dtype.is_integer() or dtype == polars.Boolean:
        # NumPy has no integers of 128 bits.
        if column.null_count() or "128" in str(dtype):
            column = column.cast(polars.Float64)
    elif not dtype.is_float():
        return _as_objects(column.to_list())
    return np.asarray(column.to_numpy())


def _from_arrow_field(column: Any, field: Any) -> Column:
    # Until pandas has registered its types with Arrow, only this tells a period from an integer.
    if (field.metadata or {}).get(b"ARROW:extension:name") == b"pandas.period":
        raise NotNumbersError(field.name, "a period")
    return _from_arrow(column, field.name)


def _from_arrow(column: Any, name: object) -> Column:
    arrow, kind = sys.modules["pyarrow"], column.type
    types = arrow.types
    if types.is_temporal(kind) or getattr(kind, "extension_name", None) == "pandas.period":
        raise NotNumbersError(name, kind)
    if isinstance(column, arrow.ChunkedArray):
        # Each chunk may have a dictionary of its own.
        chunks = [_from_arrow(chunk, name) for chunk in column.chunks or [arrow.nulls(0, kind)]]
        return chunks[0] if len(chunks) == 1 else np.concatenate(chunks)
    if types.is_dictionary(kind):
        codes = column.indices.cast(arrow.int64()).fill_null(-1).to_numpy()
        return _decoded(_from_arrow(column.dictionary, name), codes)
    if types.is_boolean(kind) and column.null_count:
        column = column.cast(arrow.float64())
    elif not (types.is_boolean(kind) or types.is_integer(kind) or types.is_floating(kind)):
        return _as_objects(column.to_pylist())
    return np.asarray(column.to_numpy(zero_copy_only=False))


def _decoded(levels: Column, codes: NDArray[np.signedinteger[Any]]) -> Column:
    """Look up each code's level. The code -1 is a null."""
    if (codes < 0).any():
        dtype = levels.dtype if levels.dtype.kind in "fO" else np.dtype(np.float64)
        null = np.full((1, *levels.shape[1:]), None if dtype.kind == "O" else np.nan, dtype)
        levels = np.concatenate([levels, null])
    return np.asarray(levels[codes])


def _as_objects(cells: list[object]) -> Column:
    return np.fromiter(cells, object, len(cells))
