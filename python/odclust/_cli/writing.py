"""Writing a table, batch by batch, in the format that its name says."""

import bz2
import gzip
import lzma
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import PurePath
from typing import IO, Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet

from .._runtime.progress import is_terminal
from .._summary.cells import printable
from .destinations import open_output
from .messages import warn
from .numerals import PLAIN_NUMBER

_COMPRESSORS: dict[str, Callable[[IO[bytes]], Any]] = {
    # No name or time goes into the header, so that equal results give equal files.
    ".gz": lambda file: gzip.GzipFile("", "wb", compresslevel=6, fileobj=file, mtime=0),
    ".bz2": lambda file: bz2.BZ2File(file, "wb"),
    ".xz": lambda file: lzma.LZMAFile(file, "wb"),  # noqa: SIM115
    ".zst": lambda file: pa.CompressedOutputStream(file, "zstd"),
}
_TYPED_WRITERS: dict[str, Callable[[Any, Any], Any]] = {
    ".parquet": pyarrow.parquet.ParquetWriter,
    ".pq": pyarrow.parquet.ParquetWriter,
    ".feather": pa.ipc.new_file,
    ".arrow": pa.ipc.new_file,
}
# Arrow's default, 1024, spends a tenth of the time on setting up.
_ROWS_PER_FORMATTING = 8192
# What a spreadsheet takes for the start of a formula.
_FORMULA = r"\s*[-=+@]"
_NOT_WRITTEN = (".xlsx", ".xls", ".ods", ".arff", ".npy", ".json", ".jsonl", ".zip", ".html")


class Layout:
    """The output's format and columns."""

    def __init__(self, target: str, names: list[str]) -> None:
        path = PurePath(target.lower())
        self.compressor = _COMPRESSORS.get(path.suffix)
        suffix = PurePath(path.stem).suffix if self.compressor else path.suffix
        if suffix in _NOT_WRITTEN:
            warn(f"{target} will hold CSV; -o can also write .tsv, .parquet and .feather")
        self.typed_writer = _TYPED_WRITERS.get(suffix)
        self.delimiter = "\t" if suffix == ".tsv" else ","
        self.names = names
        self.carried_names: list[str] = []
        self.needs_quotes = False

    def name_carried(self, names: list[str]) -> None:
        """Add the columns that are copied from the input."""
        self.carried_names += names
        for name in names:
            while name in self.names:
                name = f"input_{name}"
            self.names.append(name)

    def prepare_carried(self, columns: list[Any]) -> list[Any]:
        """Return a batch's copied cells as they will be written. All batches come here first."""
        if self.typed_writer:
            return columns
        texts = [_as_text(column) for column in columns]
        self.needs_quotes |= any(self.would_split(cells).true_count for cells in texts)
        return texts

    def would_split(self, cells: Any) -> Any:
        """Return which cells need quotes.

        A spreadsheet may split at other delimiters than ours, and so find a formula in `a;=1+1`.
        """
        pattern = f'["{self.delimiter}\r\n]|[,;\t]{_FORMULA}'
        return pc.match_substring_regex(cells, pattern)


class Writer(ABC):
    """Any thread may `encode` a batch. One thread must `write` the results, in order."""

    is_on_screen = False

    @abstractmethod
    def encode(self, columns: list[Any], rows_before: int) -> Any:
        """Do the work that needs no file."""

    @abstractmethod
    def write(self, encoded: Any) -> None:
        """Add a batch to the file."""


@contextmanager
def open_writer(layout: Layout, path: str, most_rows: int | None = None) -> Iterator[Writer]:
    """Write to `path`, or to standard output for "-". Only `most_rows` rows may be wanted."""
    with ExitStack() as stack:
        file = stack.enter_context(open_output(path))
        is_on_screen = is_terminal(file)
        if layout.compressor:
            file = stack.enter_context(layout.compressor(file))
        yield (
            _TypedWriter(layout, file, stack)
            if layout.typed_writer
            else _TextWriter(layout, file.write, most_rows, is_on_screen)
        )


class _TextWriter(Writer):
    def __init__(
        self,
        layout: Layout,
        put: Callable[[Any], object],
        most_rows: int | None,
        is_on_screen: bool,
    ) -> None:
        self._names, self._put, self._most_rows = layout.names, put, most_rows
        self.is_on_screen = is_on_screen
        self._options = pyarrow.csv.WriteOptions(
            include_header=False,
            batch_size=_ROWS_PER_FORMATTING,
            delimiter=layout.delimiter,
            quoting_style="needed" if layout.needs_quotes else "none",
        )
        names = _as_text(pa.array(layout.names))
        if is_on_screen:
            names = _spelled_out(names)
        splits = layout.would_split(names)
        header = [
            '"{}"'.format(name.replace('"', '""')) if is_quoted else name
            for name, is_quoted in zip(names.to_pylist(), splits.to_pylist(), strict=True)
        ]
        put(f"{layout.delimiter.join(header)}\n".encode())

    def encode(self, columns: list[Any], rows_before: int) -> Any:
        batch = pa.record_batch(columns, names=self._names)
        if self._most_rows is not None:
            batch = batch.slice(0, max(self._most_rows - rows_before, 0))
        if self.is_on_screen:
            batch = pa.record_batch(list(map(_spelled_out, batch.columns)), names=self._names)
        buffer = pa.BufferOutputStream()
        pyarrow.csv.write_csv(batch, buffer, self._options)
        return buffer.getvalue()

    def write(self, encoded: Any) -> None:
        self._put(memoryview(encoded))


class _TypedWriter(Writer):
    def __init__(self, layout: Layout, file: Any, stack: ExitStack) -> None:
        self._layout, self._file, self._stack = layout, file, stack
        self._writer: Any = None

    def encode(self, columns: list[Any], rows_before: int) -> Any:
        return pa.record_batch(columns, names=self._layout.names)

    def write(self, encoded: Any) -> None:
        if self._writer is None and (start := self._layout.typed_writer):
            self._writer = self._stack.enter_context(start(self._file, encoded.schema))
        self._writer.write_batch(encoded)


def _spelled_out(column: Any) -> Any:
    """Write out the control characters in text, which a terminal would obey."""
    if not pa.types.is_string(column.type):
        return column
    return pa.array([cell and printable(cell) for cell in column.to_pylist()], pa.string())


def _as_text(column: Any) -> Any:
    """Return carried cells as text that a spreadsheet will not run as a formula."""
    try:
        cells = column.cast(pa.string())
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        texts = [None if cell is None else str(cell) for cell in column.to_pylist()]
        cells = pa.array(texts, pa.string())
    risky = pc.match_substring_regex(cells, rf"^{_FORMULA}|^[\t\r]")
    if not risky.true_count:
        return cells
    risky = pc.and_not(risky, pc.match_substring_regex(cells, PLAIN_NUMBER))
    return pc.if_else(risky, pc.binary_join_element_wise("'", cells, ""), cells)
