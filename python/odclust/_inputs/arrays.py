"""Turning what users pass into the arrays that the core takes."""

import sys
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from .frames import Column, NotNumbersError, unpack

Floats: TypeAlias = NDArray[np.floating[Any]]
_Array = TypeVar("_Array", bound=NDArray[Any])

_NATIVE = (np.dtype(np.float64), np.dtype(np.float32))
_NOT_REAL = (str, bytes, complex, np.complexfloating, np.datetime64, np.timedelta64)


@dataclass(frozen=True)
class NamedRows:
    """A matrix that, like a data frame, gives a model its column names."""

    values: Floats
    columns: tuple[str, ...] | None

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return np.asarray(self.values, dtype)


def as_matrix(X: object, name: str = "X") -> Floats:
    """Return a C-ordered float32 or float64 matrix, without a copy if `X` already is one."""
    if type(X) is np.ndarray and X.ndim == 2 and X.dtype in _NATIVE and X.size:
        flags = X.flags
        if flags.c_contiguous and flags.aligned:
            return X
    array = _as_array(X, name)
    if array.ndim == 0:
        raise ValueError(f"{name} must be 2-D, an array or a data frame, got {type(X).__name__}")
    if array.ndim != 2:
        hint = ": use reshape(-1, 1) for one feature, or reshape(1, -1) for one row"
        raise ValueError(
            f"{name} must be 2-D, (n_samples, n_features), but has shape {array.shape}"
            + (hint if array.ndim == 1 else "")
        )
    if array.shape[1] == 0:
        raise ValueError(f"{name} has no columns")
    return as_floats(array, float_type(array), name)


def float_type(array: NDArray[Any]) -> type:
    """Return the type in which the core takes these values."""
    return np.float32 if array.dtype.kind == "f" and array.dtype.itemsize <= 4 else np.float64


def as_weights(sample_weight: object, n_rows: int) -> NDArray[np.float64] | None:
    """Return one float64 weight for each row. The core checks their values."""
    if sample_weight is None:
        return None
    array = _as_array(sample_weight, "sample_weight")
    if array.shape != (n_rows,):
        raise ValueError(f"sample_weight must have shape ({n_rows},), but has shape {array.shape}")
    return as_floats(array, np.float64, "sample_weight")


def as_labels(labels: object, name: str) -> NDArray[np.int64]:
    """Return int64 labels. Floats are taken when they are whole, as from a text file."""
    array = _as_array(labels, name)
    if array.ndim != 1:
        raise ValueError(f"{name} must be 1-D, but has shape {array.shape}")
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold integers, but has dtype {array.dtype}")
    with np.errstate(invalid="ignore"):
        whole: NDArray[np.int64] = np.require(array, np.int64, ["C", "A"])
    changed = np.flatnonzero(whole != array)
    if changed.size:
        row = changed[0]
        raise ValueError(f"{name} must hold integers, but has {array[row]} at row {row}")
    return whole


def as_floats(
    array: NDArray[Any], dtype: Any, name: str, column: int | None = None
) -> NDArray[Any]:
    """Convert real numbers to `dtype`. What overflows becomes inf, which the core refuses.

    If `array` is one column of the argument `name`, then `column` is its position.
    """
    if array.dtype.kind not in "biufO":
        raise TypeError(f"{name} must hold real numbers, but has dtype {array.dtype}")
    types = {*map(type, array.flat)} if array.dtype.kind == "O" else set()
    if (pandas := sys.modules.get("pandas")) and types and type(pandas.NA) in types:
        is_null = np.vectorize(lambda cell: cell is pandas.NA, [bool])(array)
        array = np.where(is_null, np.nan, array)
    # NumPy would parse text that looks like a number, such as a postcode.
    if any(issubclass(kind, _NOT_REAL) for kind in types):
        raise _bad_object(array, name, column)
    try:
        with np.errstate(over="ignore"):
            return np.require(array, dtype, ["C", "A"])
    except (TypeError, ValueError, OverflowError) as error:
        raise _bad_object(array, name, column) from error


def column_names(X: object) -> tuple[str, ...] | None:
    """Return the column names of a table, if all are text."""
    if type(X) is np.ndarray:
        return None
    # In Arrow, `columns` holds the values. On a pandas frame, `column_names` could be a column.
    columns = getattr(X, "column_names" if hasattr(type(X), "column_names") else "columns", None)
    if callable(columns):
        columns = columns()
    if columns is None and hasattr(type(X), "__dataframe__"):
        columns = X.__dataframe__().column_names()  # type: ignore[attr-defined]
    if columns is None:
        return None
    names = tuple(columns)
    return tuple(map(str, names)) if all(isinstance(name, str) for name in names) else None


def check_column_order(names: tuple[str, ...] | None, other: object, name: str) -> None:
    """Refuse a second frame that has X's columns in another order, since columns go by position."""
    given = column_names(other)
    if names and given and given != names and sorted(given) == sorted(names):
        raise ValueError(
            f"{name} has the columns {list(given)}, but X has {list(names)}; their order must match"
        )


def check_names(
    names: tuple[str, ...] | None, expected: tuple[str, ...] | None, whose: str
) -> None:
    """Refuse columns that are not the expected ones, where both have names."""
    if names is not None and expected is not None and names != expected:
        raise ValueError(
            f"X has the columns {list(names)}, but {whose} {list(expected)}; "
            "the names and their order must match"
        )


def read_only(array: _Array) -> _Array:
    """Lock an array that nothing else refers to."""
    array.flags.writeable = False
    return array


def _as_array(values: Any, name: str) -> NDArray[Any]:
    if hasattr(type(values), "nnz"):
        raise TypeError(f"{name} is sparse, but this call needs dense data: use {name}.toarray()")
    # NumPy imports this module on first use, which is slow. Until then there are no such arrays.
    if "numpy.ma" in sys.modules and isinstance(values, np.ma.MaskedArray):
        raise TypeError(f"{name} is a masked array: fill or drop the masked values first")
    try:
        unpacked = unpack(values)
    except NotNumbersError as error:
        raise TypeError(f"{name} must hold real numbers, but {error}") from None
    if isinstance(unpacked, list):
        return _side_by_side(unpacked, name)
    try:
        return np.asarray(values if unpacked is None else unpacked)
    except ValueError as error:
        raise ValueError(f"{name} is not a rectangular array of numbers: {error}") from error


def _side_by_side(columns: list[Column], name: str) -> NDArray[Any]:
    """Join a table's columns in their common type. A column of vectors gives several."""
    if not columns:
        return np.empty((0, 0))
    numbers = [
        as_floats(column, np.float64, name, at) if column.dtype.kind == "O" else column
        for at, column in enumerate(columns)
    ]
    # Whole columns copy much faster as rows.
    return np.vstack([column.T for column in numbers]).T


def _bad_object(array: NDArray[Any], name: str, column: int | None) -> TypeError:
    place, value = next(cell for cell in np.ndenumerate(array) if not _is_real(cell[1]))
    place = place if column is None else (place[0], column)
    where = ", ".join(f"{axis} {at}" for axis, at in zip(("row", "column"), place, strict=False))
    return TypeError(f"{name} must hold real numbers, but has {value!r:.60} at {where}")


def _is_real(value: Any) -> bool:
    if isinstance(value, (*_NOT_REAL, np.ndarray)):
        return False
    try:
        float(np.nan if value is None else value)
    except (TypeError, ValueError, OverflowError):
        return False
    return True
