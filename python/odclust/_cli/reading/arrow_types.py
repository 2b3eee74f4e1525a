"""Giving typed columns plain Arrow types, which are the same from Parquet and from Feather."""

import base64
import importlib
import json
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa

_PERIOD = "pandas.period"
# The frequencies of pandas whose periods NumPy counts and prints in the same way.
_NUMPY_UNITS = {"Y-DEC": "Y", "A-DEC": "Y", "M": "M", "D": "D"}


def plain_type(field: Any) -> Any:
    """Return the type that `to_plain` gives a column."""
    if _period_frequency(field):
        return pa.string()
    kind = field.type.value_type if pa.types.is_dictionary(field.type) else field.type
    return _without_views(kind)


def to_plain(column: Any, field: Any) -> Any:
    """Replace a dictionary's indices by its values, and periods by their names. Nulls stay."""
    if frequency := _period_frequency(field):
        return _name_periods(getattr(column, "storage", column), frequency)
    if pa.types.is_dictionary(column.type):
        values = convert(column.dictionary, _without_views(column.dictionary.type))
        column = values.take(column.indices)
    return convert(column, plain_type(field))


def category_names(schema: Any, parquet_metadata: dict[bytes, bytes] | None = None) -> set[str]:
    """Return the columns that their writer held as categories.

    Parquet gives categories of numbers back as plain numbers, so only the writer's records tell.
    """
    fields = list(schema)
    if written := (parquet_metadata or {}).get(b"ARROW:schema"):
        fields += pa.ipc.read_schema(pa.py_buffer(base64.b64decode(written)))
    described = (schema.pandas_metadata or {}).get("columns", [])
    return {field.name for field in fields if pa.types.is_dictionary(field.type)} | {
        column.get("field_name", column.get("name"))
        for column in described
        if column.get("pandas_type") == "categorical"
    }


def index_names(schema: Any) -> set[str]:
    """Return the columns in which pandas saved its index."""
    saved = (schema.pandas_metadata or {}).get("index_columns", [])
    return {name for name in saved if isinstance(name, str)}


def widest_type(kinds: Iterable[Any]) -> Any | None:
    """Return the type that holds the values of all these, or None if Arrow knows of none."""
    distinct = list(dict.fromkeys(kinds))
    if len(distinct) == 1:
        return distinct[0]
    schemas = [pa.schema([("", kind)]) for kind in distinct]
    try:
        widest = pa.unify_schemas(schemas, promote_options="permissive").types[0]
    except pa.ArrowException:
        return None
    # Arrow would round decimals to the width of whichever float they meet.
    is_rounded = pa.types.is_floating(widest) and any(map(pa.types.is_decimal, distinct))
    return pa.float64() if is_rounded else widest


def convert(column: Any, kind: Any) -> Any:
    """Cast a column. An integer beyond 2**53 becomes the nearest float, as it does in the fit."""
    if column.type == kind:
        return column
    if column.null_count == len(column):
        return pa.nulls(len(column), kind)
    return column.cast(kind, safe=not pa.types.is_floating(kind))


def spell_durations(column: Any) -> Any:
    """Write durations as pandas does, such as "2 days 03:00:00". Other columns stay as they are."""
    if not pa.types.is_duration(column.type):
        return column
    n_decimals = 3 * ["s", "ms", "us", "ns"].index(column.type.unit)

    def spell(ticks: int) -> str:
        seconds, fraction = divmod(ticks, 10**n_decimals)
        minutes, seconds = divmod(seconds, 60)
        hours, minutes = divmod(minutes, 60)
        days, hours = divmod(hours, 24)
        clock = f"{hours:02}:{minutes:02}:{seconds:02}"
        decimals = (
            f".{fraction * 10 ** (9 - n_decimals):09}".removesuffix("000") if fraction else ""
        )
        return f"{days} days {'+' if days < 0 else ''}{clock}{decimals}"

    counts = column.cast(pa.int64()).to_pylist()
    return pa.array([None if ticks is None else spell(ticks) for ticks in counts], pa.string())


def _without_views(kind: Any) -> Any:
    """Few of Arrow's functions take the views that polars writes."""
    plain = {"string_view": pa.large_string(), "binary_view": pa.large_binary()}
    return plain.get(str(kind), kind)


def _period_frequency(field: Any) -> str | None:
    """Arrow knows the type of a pandas Period only if pandas has registered it in this process."""
    if getattr(field.type, "extension_name", None) == _PERIOD:
        return str(field.type.freq)
    metadata = field.metadata or {}
    if metadata.get(b"ARROW:extension:name") == _PERIOD.encode():
        return str(json.loads(metadata[b"ARROW:extension:metadata"])["freq"])
    return None


def _name_periods(ordinals: Any, frequency: str) -> Any:
    counts = np.array(ordinals.fill_null(0))
    if frequency in _NUMPY_UNITS:
        periods = counts.astype(f"datetime64[{_NUMPY_UNITS[frequency]}]")
    else:
        try:
            pandas = importlib.import_module("pandas")
        except ImportError:
            raise ValueError(f"keeping periods of frequency {frequency} needs pandas") from None
        periods = pandas.arrays.PeriodArray(counts, dtype=pandas.PeriodDtype(frequency))
    return pa.array(list(map(str, periods)), pa.string(), mask=np.array(ordinals.is_null()))
