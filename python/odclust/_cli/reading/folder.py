"""A folder of Parquet files, as polars, Dask, pandas and Spark write a partitioned table."""

import os
import re
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import PurePath
from typing import Any, NamedTuple
from urllib.parse import unquote

import pyarrow as pa

from ..messages import listing, note
from .arrow_types import convert, index_names, plain_type, widest_type
from .batches import Batch, ColumnBatch
from .columnar import Parquet, reading
from .table import Request, Table

_NULL_KEY = "__HIVE_DEFAULT_PARTITION__"
# Only a key that an integer would print in the same way is one, so 00501 stays text.
_INTEGER_KEY = re.compile(r"0|-?[1-9][0-9]{0,17}")


class _Part(NamedTuple):
    """A file, the types of its columns, and the keys that its subfolders give."""

    path: str
    parquet: Parquet
    types: dict[str, Any]
    keys: dict[str, str | None]


def open_folder(folder: str) -> Table:
    """Read the schema of every part, and give each column the widest type that it has in any."""
    parts = [_open_part(folder, path) for path in sorted(_files(folder), key=_natural_order)]
    if not parts:
        raise ValueError(f"{folder} is a folder with no Parquet files")
    names = list(parts[0].types | parts[0].keys)
    for part in parts:
        if differing := {*part.types, *part.keys} ^ {*names}:
            raise ValueError(f"{part.path} and {parts[0].path} differ in column {min(differing)!r}")
    widest = [widest_type(_type_in(part, name) for part in parts) for name in names]
    types = [pa.large_string() if kind is None else kind for kind in widest]
    mixed = [
        name
        for name, kind in zip(names, widest, strict=True)
        if kind is None and name in parts[0].types
    ]
    if mixed:
        note(f"the parts have no type in common for {listing(mixed)}, so these are read as text")

    def read(request: Request) -> Iterator[Callable[[], Batch]]:
        wanted = {at: pa.field(names[at], types[at]) for at in request.columns}
        for part in parts:
            with reading(part.path):
                yield from _read_part(part, wanted)

    indexes = {name for part in parts for name in index_names(part.parquet.schema)}
    categories = {name for part in parts for name in (*part.keys, *part.parquet.categories)}
    return Table(types, names, read).declaring(indexes, categories)


def _files(folder: str) -> Iterator[str]:
    """Yield all files but the writers' own records, such as _SUCCESS, _metadata and .crc files."""
    with os.scandir(folder) as entries:
        for entry in entries:
            is_partition = entry.is_dir() and "=" in entry.name
            if is_partition or not entry.name.startswith(("_", ".")):
                yield from _files(entry.path) if entry.is_dir() else [entry.path]


def _natural_order(path: str) -> tuple[list[list[Any]], str]:
    """Compare runs of digits as numbers, so that part.2 comes before part.10."""
    runs = (re.split(r"([0-9]+)", name) for name in PurePath(path).parts)
    return [[int(x) if at % 2 else x for at, x in enumerate(run)] for run in runs], path


def _open_part(folder: str, path: str) -> _Part:
    with reading(f"{folder} is a folder, so it is read as Parquet, but {path}"):
        parquet = Parquet(path)
    types = {field.name: plain_type(field) for field in parquet.schema}
    if len(types) < len(parquet.schema):
        raise ValueError(f"{path} has several columns of one name")
    subfolders = PurePath(path).relative_to(folder).parent.parts
    pairs = (map(unquote, name.split("=", 1)) for name in subfolders if "=" in name)
    keys = {name: None if value == _NULL_KEY else value for name, value in pairs}
    return _Part(path, parquet, types, keys)


def _type_in(part: _Part, name: str) -> Any:
    """polars stores a key in the file as well, where it has kept its own type."""
    if name in part.types:
        return part.types[name]
    if (key := part.keys[name]) is None:
        return pa.null()
    return pa.int64() if _INTEGER_KEY.fullmatch(key) else pa.string()


def _read_part(part: _Part, wanted: dict[int, Any]) -> Iterator[Callable[[], Batch]]:
    places = {name: at for at, name in enumerate(part.types)}
    stored = [places[field.name] for field in wanted.values() if field.name in places]
    for batch in part.parquet.batches(stored):
        columns = {}
        for at, field in wanted.items():
            if field.name in places:
                column = batch.column(places[field.name])
            else:
                column = pa.repeat(pa.scalar(part.keys[field.name], pa.string()), batch.n_rows)
            columns[at] = convert(column, field.type)
        yield partial(ColumnBatch, columns, n_rows=batch.n_rows)
