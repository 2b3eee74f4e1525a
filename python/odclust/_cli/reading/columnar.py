"""Parquet and Feather files. Only the columns that are asked for are decoded."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import accumulate
from typing import IO, Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet

from .. import sizes
from .arrow_types import category_names, index_names, plain_type, to_plain
from .batches import Batch, ColumnBatch
from .table import Request, Table

# A batch has a fixed cost for each column, so a wide file's must not have too few rows.
_LEAST_ROWS = 64
# Read ahead in each column. Without a buffer, Arrow loads a whole row group.
_BUFFER_BYTES = 2**16
_TEXT_TYPES = (pa.string(), pa.large_string(), pa.binary(), pa.large_binary())


class Parquet:
    """A Parquet file whose footer has been read. A path is open only while it is read."""

    def __init__(self, file: IO[bytes] | str) -> None:
        self._file = file
        with pyarrow.parquet.ParquetFile(file) as parquet:
            self.schema, self._footer = parquet.schema_arrow, parquet.metadata
        self.categories = category_names(self.schema, self._footer.metadata)

    def batches(self, columns: Sequence[int]) -> Iterator[ColumnBatch]:
        """Yield these columns, in their plain types."""
        keys = _unique_keys(self.schema.names)
        names = {keys[at][0] for at in columns}
        leaves = self._leaves(names)
        # A reader for each row group, since one for all keeps memory from each.
        for index in range(self._footer.num_row_groups):
            group = self._footer.row_group(index)
            chunks = [group.column(at) for at in leaves]
            n_bytes = sum(max(8 * x.num_values, x.total_uncompressed_size) for x in chunks)
            with self._open(chunks, names) as parquet:
                step = _batch_rows(group.num_rows, n_bytes)
                for batch in parquet.iter_batches(step, [index], sorted(names), use_threads=False):
                    found = dict(zip(_unique_keys(batch.schema.names), batch.columns, strict=True))
                    stored = {at: found[keys[at]] for at in columns}
                    yield from _plain_batches(stored, batch.num_rows, self.schema)

    def _leaves(self, names: set[str]) -> list[int]:
        """Return where Parquet stores these columns. It calls a nested one `name.list.element`."""
        schema = self._footer.schema
        paths = (schema.column(at).path.split(".") for at in range(len(schema)))
        return [
            at
            for at, path in enumerate(paths)
            if not names.isdisjoint(accumulate(path, "{}.{}".format))
        ]

    def _open(self, chunks: list[Any], names: set[str]) -> Any:
        # Text that is stored once and repeated stays so, until the size of a batch is known.
        repeated = [
            chunk.path_in_schema
            for chunk in chunks
            if chunk.physical_type == "BYTE_ARRAY"
            and chunk.has_dictionary_page
            and chunk.path_in_schema in names
            and not any(encoding.startswith("DELTA") for encoding in chunk.encodings)
        ]
        return pyarrow.parquet.ParquetFile(
            self._file,
            metadata=self._footer,
            read_dictionary=repeated,
            buffer_size=_BUFFER_BYTES,
            pre_buffer=False,
        )


def open_parquet(file: IO[bytes]) -> Table:
    """Read the schema of a Parquet file."""
    with reading("this Parquet file"):
        parquet = Parquet(file)
    return _table(parquet.schema, parquet.categories, "this Parquet file", parquet.batches)


def open_feather(file: IO[bytes], *, is_stream: bool) -> Table:
    """Read the schema of Arrow's own format, as a file or as a stream."""

    def open_reader(columns: Sequence[int] = ()) -> Any:
        file.seek(0)
        options = pa.ipc.IpcReadOptions(use_threads=False, included_fields=list(columns))
        return (pa.ipc.open_stream if is_stream else pa.ipc.open_file)(file, options=options)

    def batches(columns: Sequence[int]) -> Iterator[ColumnBatch]:
        reader = open_reader(columns)
        stored = reader if is_stream else map(reader.get_batch, range(reader.num_record_batches))
        for batch in stored:
            found = dict(zip(columns, batch.columns, strict=True))
            yield from _plain_batches(found, batch.num_rows, schema)

    with reading("this Feather file"):
        schema = open_reader().schema
    return _table(schema, category_names(schema), "this Feather file", batches)


@contextmanager
def reading(subject: str) -> Iterator[None]:
    """Name the file in Arrow's errors."""
    try:
        yield
    except (pa.ArrowException, OSError) as error:
        raise ValueError(f"{subject} cannot be read: {error}") from None


def _table(
    schema: Any,
    categories: set[str],
    subject: str,
    batches: Callable[[Sequence[int]], Iterator[ColumnBatch]],
) -> Table:
    def parts(request: Request) -> Iterator[Callable[[], Batch]]:
        with reading(subject):
            for batch in batches(request.columns):
                yield partial(ColumnBatch, batch.columns, n_rows=batch.n_rows)

    table = Table([plain_type(field) for field in schema], schema.names, parts)
    return table.declaring(index_names(schema), categories)


def _unique_keys(names: Sequence[str]) -> list[tuple[str, int]]:
    """Number the columns that share a name, since Arrow selects them all by it."""
    seen: Counter[str] = Counter()
    keys = []
    for name in names:
        keys.append((name, seen[name]))
        seen[name] += 1
    return keys


def _plain_batches(stored: dict[int, Any], n_rows: int, schema: Any) -> Iterator[ColumnBatch]:
    """Cut stored rows into batches that are small even once their dictionaries are expanded."""
    step = _batch_rows(n_rows, sum(map(_expanded_bytes, stored.values())))
    for start in range(0, n_rows, step):
        columns = {
            at: to_plain(column.slice(start, step), schema.field(at))
            for at, column in stored.items()
        }
        yield ColumnBatch(columns, n_rows=min(step, n_rows - start))


def _expanded_bytes(column: Any) -> int:
    if not pa.types.is_dictionary(column.type):
        return int(column.nbytes)
    values = column.dictionary
    if (kind := plain_type(pa.field("", column.type))) not in _TEXT_TYPES:
        return 8 * len(column)
    lengths = pc.binary_length(values.cast(kind)).take(column.indices)
    return int(column.indices.nbytes + (pc.sum(lengths).as_py() or 0))


def _batch_rows(n_rows: int, n_bytes: int) -> int:
    return max(_LEAST_ROWS, n_rows * sizes.BATCH_BYTES // max(n_bytes, 8 * n_rows, 1))
