"""Reading a file of any supported format into columns."""

import gzip
import io
import sys
from argparse import Namespace
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import reduce
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet

from .decoding import to_utf8
from .dialect import Dialect, detect, records
from .messages import say

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@dataclass(frozen=True)
class Table:
    """Arrow columns, with one cell for each data row.

    `delimiter` is None for a typed format. `locate` turns a row's index into words for a
    message. `ragged` maps each row that had the wrong number of cells to that number.
    """

    columns: list[Any]
    header: list[str] | None
    delimiter: str | None = None
    locate: Callable[[int], str] = lambda row: f"row {row + 1}"
    ragged: dict[int, int] = field(default_factory=dict)

    @property
    def names(self) -> list[str]:
        """The header's names, with a column's position standing in where it has none."""
        header = self.header or [""] * len(self.columns)
        return [name or f"column{at}" for at, name in enumerate(header, 1)]


def read_table(arguments: Namespace) -> Table:
    """Read the input. Its format is told from its content, so pipes work too."""
    data = sys.stdin.buffer.read() if arguments.file == "-" else Path(arguments.file).read_bytes()
    if data.startswith(b"\x1f\x8b"):
        data = gzip.decompress(data)
    if data.startswith(_WORKBOOKS):
        raise ValueError("this is a workbook or a zip archive; save the table as CSV")
    if data.startswith(b"\x93NUMPY"):
        table = _read_npy(data)
    elif data.startswith(b"PAR1") and b"\0" in data:
        parquet = pyarrow.parquet.ParquetFile(pa.BufferReader(data)).read()
        table = Table(parquet.columns, parquet.column_names)
    else:
        data = to_utf8(data, arguments.encoding)
        dialect = detect(data, arguments.delimiter, arguments.header, arguments.skip_lines)
        table = _read_text(data, dialect)
    if not table.columns or not len(table.columns[0]):
        raise ValueError("the file has no data rows")
    return table


def _read_npy(data: bytes) -> Table:
    try:
        array = np.load(io.BytesIO(data), allow_pickle=False)
    except ValueError as error:
        raise ValueError(f"this .npy file does not hold a whole real array ({error})") from None
    if array.ndim not in (1, 2) or array.dtype.kind not in "biuf":
        raise ValueError(f"expected a 1-D or 2-D real array, got {array.dtype} {array.shape}")
    is_single = array.dtype.kind == "f" and array.dtype.itemsize == 4
    columns = np.atleast_2d(array.T).astype(np.float32 if is_single else np.float64, order="C")
    return Table([pa.chunked_array([column]) for column in columns], None)


def _read_text(data: bytes, dialect: Dialect) -> Table:
    def locate(row: int) -> str:
        return f"line {next(islice(records(data, dialect.delimiter, dialect.skip), row, None))[0]}"

    ragged: dict[int, int] = {}
    columns = _split_regular(data, dialect)
    if columns is None:
        columns, ragged = _split_irregular(data, dialect)
    return Table(columns, dialect.names, dialect.delimiter, locate, ragged)


def _split_regular(data: bytes, dialect: Dialect) -> list[Any] | None:
    """Split with Arrow, which is quick. Return None for a file that needs more care."""
    if dialect.delimiter == " ":
        return None
    stream = io.BytesIO(data)
    offset = sum(map(len, islice(stream, dialect.skip)))
    names = [str(at) for at in range(dialect.width)]
    quoted = data.find(b'"', offset) >= 0
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(data).slice(offset)),
            pyarrow.csv.ReadOptions(column_names=names),
            pyarrow.csv.ParseOptions(delimiter=dialect.delimiter, newlines_in_values=quoted),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    # Arrow lets an unclosed quote swallow later rows, and keeps quotes that follow padding.
    if quoted and any(
        pc.any(pc.match_substring_regex(column, '\n|^ +"')).as_py() for column in table.columns
    ):
        return None
    columns = [pc.utf8_trim_whitespace(column) for column in table.columns]
    filled = reduce(pc.or_, (pc.not_equal(column, "") for column in columns))
    if pc.all(filled).as_py():
        return columns
    say("note: rows whose cells are all empty are left out")
    return [column.filter(filled) for column in columns]


def _split_irregular(data: bytes, dialect: Dialect) -> tuple[list[Any], dict[int, int]]:
    columns: list[list[str]] = [[] for _ in range(dialect.width)]
    ragged = {}
    rows = records(data, dialect.delimiter, dialect.skip, strict=True)
    for row, (_, cells) in enumerate(rows):
        if len(cells) < dialect.width or any(cells[dialect.width :]):
            ragged[row] = len(cells)
            cells += [""] * dialect.width
        for column, cell in zip(columns, cells, strict=False):
            column.append(cell)
    return [pa.chunked_array([column], pa.string()) for column in columns], ragged
