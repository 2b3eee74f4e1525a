"""One column of pandas, polars, Arrow or NumPy, as the cells that the core reads."""

import datetime
import numbers
import sys
from decimal import Decimal
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .frames import is_a

_DATES = "dates"
_DATE_TYPES = (datetime.date, datetime.time, datetime.timedelta, np.datetime64, np.timedelta64)


class Texts(NamedTuple):
    """Each cell's place among `texts`, or -1 for a null. A column's type may declare a category."""

    codes: NDArray[np.int32]
    texts: list[str]
    is_declared: bool


# Numbers with NaN for a null, texts, or the name of any other type.
Cells: TypeAlias = NDArray[np.float64] | Texts | str


def as_cells(column: Any) -> Cells:
    """Convert a column. Only the type of each value decides how, and never what it spells."""
    if isinstance(column, np.ndarray):
        return _from_numpy(column)
    if is_a(column, "polars", "Series"):
        return _from_polars(column)
    if is_a(column, "pyarrow", "Array", "ChunkedArray"):
        return _from_arrow(column)
    return _from_pandas(column)


def _from_numpy(column: NDArray[Any]) -> Cells:
    kind = column.dtype.kind
    if column.ndim != 1 or kind in "cV":
        return "arrays or complex numbers"
    if kind in "iuf":
        with np.errstate(over="ignore"):
            return np.require(column, np.float64, ["C", "A"])
    if kind == "b":
        return Texts(column.astype(np.int32), ["False", "True"], True)
    if kind in "mM":
        return _DATES
    places: dict[object, int] = {}
    try:
        codes = [places.setdefault(cell, len(places)) for cell in column.tolist()]
    except TypeError:
        return "lists or other objects"
    return _from_levels(np.array(codes), list(places), is_declared=False)


def _from_pandas(column: Any) -> Cells:
    """Take one of its extension arrays."""
    pandas, dtype = sys.modules["pandas"], column.dtype
    if hasattr(dtype, "pyarrow_dtype"):
        return _from_arrow(column.__arrow_array__())
    if isinstance(dtype, pandas.CategoricalDtype):
        return _from_levels(column.codes, dtype.categories.tolist(), is_declared=True)
    if dtype.kind in "mM" or isinstance(dtype, pandas.PeriodDtype):
        return _DATES
    if dtype.kind in "iuf":
        return _from_numpy(
            np.asarray(column.astype("Float64").to_numpy(np.float64, na_value=np.nan))
        )
    codes, levels = column.factorize()
    return _from_levels(codes, list(levels), is_declared=False)


def _from_polars(column: Any) -> Cells:
    polars, dtype = sys.modules["polars"], column.dtype
    if dtype.is_numeric():
        return _from_numpy(column.cast(polars.Float64).to_numpy())
    if dtype.is_temporal():
        return _DATES
    if dtype not in (polars.String, polars.Boolean, polars.Categorical, polars.Enum, polars.Null):
        return f"values of type {dtype}"
    texts = column.cast(polars.String)
    levels = texts.drop_nulls().unique()
    codes = texts.cast(polars.Enum(levels)).to_physical().cast(polars.Int32).fill_null(-1)
    names = [text.title() for text in levels] if dtype == polars.Boolean else levels.to_list()
    return _from_levels(codes.to_numpy(), names, is_declared=dtype != polars.String)


def _from_arrow(column: Any) -> Cells:
    arrow, kind = sys.modules["pyarrow"], column.type
    types = arrow.types
    if types.is_temporal(kind) or getattr(kind, "extension_name", None) == "pandas.period":
        return _DATES
    if types.is_integer(kind) or types.is_floating(kind) or types.is_decimal(kind):
        return _from_numpy(column.cast(arrow.float64(), safe=False).to_numpy(zero_copy_only=False))
    is_declared = types.is_dictionary(kind)
    if not (is_declared or str(kind) in ("string", "large_string", "bool", "null")):
        return f"values of type {kind}"
    if types.is_null(kind):
        return np.full(len(column), np.nan)
    encoded = column if is_declared else column.dictionary_encode()
    if isinstance(encoded, arrow.ChunkedArray):
        encoded = encoded.unify_dictionaries().combine_chunks()
    codes = encoded.indices.cast(arrow.int32()).fill_null(-1).to_numpy()
    return _from_levels(codes, encoded.dictionary.to_pylist(), is_declared=is_declared)


def _from_levels(codes: NDArray[Any], levels: list[Any], *, is_declared: bool) -> Cells:
    """Take each cell's place among the distinct Python objects, some of which may be nulls."""
    kinds = set(map(type, levels))
    if not kinds <= {str}:
        levels = [None if _is_null(level) else level for level in levels]
        kinds = set(map(type, levels)) - {type(None)}
        if any(issubclass(kind, _DATE_TYPES) or kind.__name__ == "Period" for kind in kinds):
            return _DATES
        if not is_declared and all(map(_is_number, kinds)):
            values = list(map(_as_float, [*levels, None]))
            return np.asarray(np.array(values)[codes], np.float64)
    if not (kinds <= {str} and all(level is not None and level.isascii() for level in levels)):
        levels = list(map(_as_text, levels))
    return Texts(np.require(codes, np.int32, ["C", "A"]), levels, is_declared)


def _is_null(value: Any) -> bool:
    pandas = sys.modules.get("pandas")
    is_pandas_null = pandas is not None and (value is pandas.NA or value is pandas.NaT)
    return value is None or is_pandas_null or (_is_number(type(value)) and value != value)


def _is_number(kind: type) -> bool:
    return kind is not bool and issubclass(kind, numbers.Real | Decimal)


def _as_float(level: Any) -> float:
    try:
        return np.nan if level is None else float(level)
    except OverflowError:
        return np.inf if level > 0 else -np.inf


def _as_text(level: object) -> str:
    if isinstance(level, bytes):
        return level.decode(errors="backslashreplace")
    # Text that was decoded with "surrogateescape" is not Unicode, which the core needs.
    return "" if level is None else str(level).encode(errors="backslashreplace").decode()
