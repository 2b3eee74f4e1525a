"""Cutting delimited text into batches of whole rows, and those into cells."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import islice
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from .. import sizes
from ..messages import counted
from ..numerals import MISSING_TEXTS
from .batches import Batch, CellBatch, ColumnBatch, Record
from .decoding import Lines, check_length, count_lines
from .dialect import Dialect, records
from .table import Request

# No number has this mark, so any cell that could show the true one fails to parse, and is seen.
_NO_MARK = "\x01"


def whole_rows(texts: Iterable[Lines], dialect: Dialect) -> Iterator[Lines]:
    """Cut the lines again, so that no batch ends inside a quoted cell."""
    rest = Lines(1, b"")
    for text in texts:
        if rest.data:
            text = Lines(rest.first, rest.data + text.data)
        unfinished = _unfinished_row(text.data, dialect)
        whole = text.data[: len(text.data) - len(unfinished)]
        rest = Lines(text.first + count_lines(whole) if unfinished else 1, unfinished)
        if whole and not whole.isspace():
            yield Lines(text.first, whole)
        check_length(len(unfinished), f"line {rest.first} has a stray or unclosed quote, or")
    if rest.data:
        yield rest


def split(text: Lines, dialect: Dialect, request: Request) -> Batch:
    """Split by the quickest way that suits the text. All give the same numbers."""
    if _suits_arrow(text.data, dialect):
        if batch := _split_with_arrow(text, dialect, request):
            return batch
        whole = Request(range(dialect.width))
        if _takes_shortcuts(request, dialect) and (
            batch := _split_with_arrow(text, dialect, whole)
        ):
            return batch
    return batch_of_records(partial(records, text, dialect, strict=True), dialect.width)


def batch_of_records(read: Callable[[], Iterator[Record]], width: int) -> Batch:
    """Gather the rows that `read` yields. One of another width is cut or padded, and marked."""
    cells: list[str] = []
    ragged: dict[int, int] = {}
    n_absent, first_fault = 0, ""
    for row, (line, found) in enumerate(read()):
        if len(found) < width or any(found[width:]):
            ragged[row] = len(found)
            first_fault = first_fault or f"line {line} has {counted(len(found), 'cell')}"
            n_absent += max(width - len(found), 0)
            if n_absent > sizes.MOST_ABSENT_CELLS:
                raise ValueError(
                    f"{first_fault}, not {width}: the table lacks over "
                    f"{sizes.MOST_ABSENT_CELLS:,} cells, the limit for short rows"
                )
            found += [""] * (width - len(found))
        cells += found[:width]
    flat, record = pa.array(cells, pa.string()), partial(_record, read)
    return CellBatch(flat, width, n_rows=len(cells) // width, record=record, ragged=ragged)


def _unfinished_row(data: bytes, dialect: Dialect) -> bytes:
    """Return what follows the last line end that is outside quotes."""
    if b'"' not in data:
        return b""
    # Counting quotes would not do: one inside a cell, as in 5" nail, opens nothing.
    delimiter = rf"\x{ord(dialect.delimiter):02x}"
    unquoted = rf'(?:[^"{delimiter}\n ][^{delimiter}\n]*)?'
    cell = rf' *(?:"(?:[^"]|"")*" *)?{unquoted}'
    rows = rf"\A(?:{cell}(?:{delimiter}{cell})*(?:\n|\z))*"
    return bytes(pc.replace_substring_regex(pa.scalar(data), rows, "").as_py())


def _takes_shortcuts(request: Request, dialect: Dialect) -> bool:
    return bool(request.bare) or len(request.columns) < dialect.width


def _suits_arrow(data: bytes, dialect: Dialect) -> bool:
    if dialect.width > sizes.MOST_ARROW_COLUMNS:
        return False
    # Arrow would see an empty cell in each run of spaces.
    return dialect.delimiter != " " or not (
        data.startswith(b" ")
        or data.endswith(b" ")
        or any(run in data for run in (b"  ", b" \n", b"\n "))
    )


def _split_with_arrow(text: Lines, dialect: Dialect, request: Request) -> Batch | None:
    """Return None for text that needs more care, or whose bare columns are not."""
    is_quoted = b'"' in text.data
    # A stray quote in any column can swallow rows, so then every column is looked at.
    wanted = range(dialect.width) if is_quoted else request.columns
    types = {str(at): pa.float64() if at in request.bare else pa.string() for at in wanted}
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(text.data),
            pyarrow.csv.ReadOptions(
                column_names=list(map(str, range(dialect.width))),
                use_threads=False,
                block_size=len(text.data) + 1,
            ),
            pyarrow.csv.ParseOptions(delimiter=dialect.delimiter, newlines_in_values=is_quoted),
            pyarrow.csv.ConvertOptions(
                check_utf8=False,
                column_types=types,
                include_columns=list(types),
                null_values=MISSING_TEXTS,
                decimal_point=request.mark or _NO_MARK,
            ),
        )
    except pa.ArrowInvalid:
        return None
    columns = dict(zip(wanted, map(_in_one_piece, table.columns), strict=True))
    for at in columns.keys() - request.bare:
        # Arrow lets an unclosed quote swallow later rows, and keeps quotes that follow padding.
        if is_quoted and _any(pc.match_substring_regex(columns[at], '\n|^ +"')):
            return None
        columns[at] = pc.utf8_trim_whitespace(columns[at])
    n_rows, notes = table.num_rows, []
    if (empty := _empty_rows(columns.values())) is not None:
        if _takes_shortcuts(request, dialect):
            # A null may have been NA, and a skipped cell may be filled. Then the row is not empty.
            return None
        columns = {at: column.filter(pc.invert(empty)) for at, column in columns.items()}
        n_rows -= empty.true_count
        notes.append("rows whose cells are all empty are left out")
    record = partial(_record, partial(records, text, dialect))
    return ColumnBatch(columns, has_numerals=True, n_rows=n_rows, record=record, notes=tuple(notes))


def _in_one_piece(column: Any) -> Any:
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()


def _empty_rows(columns: Iterable[Any]) -> Any:
    """Return which rows have no filled cell, or None if there are none such."""
    empty = None
    for column in columns:
        blank = pc.equal(column, "") if column.type == pa.string() else column.is_null()
        empty = blank if empty is None else pc.and_(empty, blank)
        if not _any(empty):
            return None
    return empty


def _any(flags: Any) -> bool:
    return bool(flags.true_count)


def _record(read: Callable[[], Iterator[Record]], row: int) -> Record:
    return next(islice(read(), row, None))
