"""Parquet and Feather files, and folders of Parquet files."""

import importlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import IO, Any

import pyarrow as pa
import pyarrow.parquet

from .. import sizes
from .batches import Batch, ColumnBatch
from .table import Bare, Table

# A batch has a fixed cost for each column, so a wide file's must not have too few rows.
_LEAST_ROWS = 64
# Read ahead in each column. Without a buffer, Arrow loads a whole row group.
_BUFFER_BYTES = 2**16


def open_parquet(file: IO[bytes]) -> Table:
    """Read the schema of a Parquet file."""
    with _reading("this Parquet file"):
        parquet = _open(file)
    return _table(parquet.schema_arrow, "this Parquet file", lambda: _parquet_batches(parquet))


def open_feather(file: IO[bytes], *, is_stream: bool) -> Table:
    """Read the schema of Arrow's own format, as a file or as a stream."""

    def open_reader() -> Any:
        file.seek(0)
        options = pa.ipc.IpcReadOptions(use_threads=False)
        return (pa.ipc.open_stream if is_stream else pa.ipc.open_file)(file, options=options)

    def batches() -> Iterator[Any]:
        reader = open_reader()
        stored = reader if is_stream else map(reader.get_batch, range(reader.num_record_batches))
        for batch in stored:
            step = _batch_rows(batch.num_rows, batch.nbytes)
            yield from (batch.slice(start, step) for start in range(0, batch.num_rows, step))

    with _reading("this Feather file"):
        return _table(open_reader().schema, "this Feather file", batches)


def open_folder(path: str) -> Table:
    """Read Parquet files in the order of their paths. A folder like year=2020 gives a column."""
    # Imported late, since it is slow to load.
    datasets = importlib.import_module("pyarrow.dataset")
    subject = f"{path} is a folder, so it is read as Parquet, but it"
    with _reading(subject):
        dataset = datasets.dataset(path, format="parquet", partitioning="hive")
    fragments = sorted(dataset.get_fragments(), key=lambda fragment: fragment.path)
    if not fragments:
        raise ValueError(f"{path} is a folder with no Parquet files")
    keys = [datasets.get_partition_keys(fragment.partition_expression) for fragment in fragments]
    schema = dataset.schema
    partitions = frozenset(map(schema.get_field_index, {name for own in keys for name in own}))

    def batches() -> Iterator[Any]:
        for fragment, own in zip(fragments, keys, strict=True):
            with _reading(fragment.path), _open(fragment.path) as parquet:
                if differing := {*parquet.schema_arrow.names, *own} ^ {*schema.names}:
                    raise ValueError(
                        f"{fragment.path} and {fragments[0].path} differ in column "
                        f"{min(differing)!r}"
                    )
                for batch in _parquet_batches(parquet):
                    yield _with_partitions(batch, own, schema)

    return _table(schema, subject, batches, partitions)


def _table(
    schema: Any,
    subject: str,
    batches: Callable[[], Iterator[Any]],
    categories: frozenset[int] = frozenset(),
) -> Table:
    def parts(_: Bare) -> Iterator[Callable[[], Batch]]:
        with _reading(subject):
            for batch in batches():
                yield partial(ColumnBatch, batch.columns, n_rows=batch.num_rows)

    saved = (schema.pandas_metadata or {}).get("index_columns", [])
    indexes = frozenset(at for at, name in enumerate(schema.names) if name in saved)
    return Table(schema.types, schema.names, parts, indexes=indexes, categories=categories)


@contextmanager
def _reading(subject: str) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError) as error:
        raise ValueError(f"{subject} cannot be read: {error}") from None


def _open(file: IO[bytes] | str) -> Any:
    return pyarrow.parquet.ParquetFile(file, buffer_size=_BUFFER_BYTES, pre_buffer=False)


def _parquet_batches(parquet: Any) -> Iterator[Any]:
    # A reader for each row group, since one for all keeps memory from each.
    for index in range(parquet.num_row_groups):
        group = parquet.metadata.row_group(index)
        n_values = sum(group.column(at).num_values for at in range(group.num_columns))
        step = _batch_rows(group.num_rows, max(8 * n_values, group.total_byte_size))
        yield from parquet.iter_batches(step, row_groups=[index], use_threads=False)


def _batch_rows(n_rows: int, n_bytes: int) -> int:
    return max(_LEAST_ROWS, n_rows * sizes.BATCH_BYTES // max(n_bytes, 1))


def _with_partitions(batch: Any, keys: dict[str, Any], schema: Any) -> Any:
    columns = [
        pa.repeat(pa.scalar(keys[field.name], field.type), batch.num_rows)
        if field.name in keys
        else batch.column(field.name).cast(field.type)
        for field in schema
    ]
    return pa.record_batch(columns, names=schema.names)
