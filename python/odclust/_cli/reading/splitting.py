"""Cutting delimited text into batches of whole rows, and those into cells."""

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from .. import sizes
from ..numerals import GAPS
from .batches import Batch, CellBatch, ColumnBatch
from .decoding import Lines, check_length, count_lines
from .dialect import Dialect, Record, records
from .table import Bare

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
        check_length(unfinished, f"line {rest.first} has a stray or unclosed quote, or")
    if rest.data:
        yield rest


def split(text: Lines, dialect: Dialect, bare: Bare) -> Batch:
    """Split by the quickest way that suits the text. All give the same numbers."""
    if _suits_arrow(text.data, dialect):
        for attempt in [bare, Bare()] if bare.columns else [bare]:
            if batch := _split_with_arrow(text, dialect, attempt):
                return batch
    return _split_with_python(text, dialect)


def _unfinished_row(data: bytes, dialect: Dialect) -> bytes:
    """Return what follows the last line end that is outside quotes."""
    if dialect.quote.encode() not in data:
        return b""
    # Counting quotes would not do: one inside a cell, as in 5" nail, opens nothing.
    quote, delimiter = dialect.quote, rf"\x{ord(dialect.delimiter):02x}"
    inside = rf"[^{quote}\\]|\\[\s\S]" if dialect.escape else f"[^{quote}]"
    unquoted = rf"(?:[^{quote}{delimiter}\n ][^{delimiter}\n]*)?"
    cell = rf" *(?:{quote}(?:{inside}|{quote}{quote})*{quote} *)?{unquoted}"
    rows = rf"\A(?:{cell}(?:{delimiter}{cell})*(?:\n|\z))*"
    return bytes(pc.replace_substring_regex(pa.scalar(data), rows, "").as_py())


def _suits_arrow(data: bytes, dialect: Dialect) -> bool:
    if dialect.width > sizes.MOST_ARROW_COLUMNS:
        return False
    # Arrow would see an empty cell in each run of spaces.
    return dialect.delimiter != " " or not (
        data.startswith(b" ")
        or data.endswith(b" ")
        or any(run in data for run in (b"  ", b" \n", b"\n "))
    )


def _split_with_arrow(text: Lines, dialect: Dialect, bare: Bare) -> Batch | None:
    """Return None for text that needs more care, or whose bare columns are not."""
    types = {
        str(at): pa.float64() if at in bare.columns else pa.string() for at in range(dialect.width)
    }
    is_quoted = dialect.quote.encode() in text.data
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(text.data),
            pyarrow.csv.ReadOptions(
                column_names=list(types), use_threads=False, block_size=len(text.data) + 1
            ),
            pyarrow.csv.ParseOptions(
                delimiter=dialect.delimiter,
                quote_char=dialect.quote,
                escape_char=dialect.escape or False,
                newlines_in_values=is_quoted,
            ),
            pyarrow.csv.ConvertOptions(
                check_utf8=False,
                column_types=types,
                null_values=GAPS,
                decimal_point=bare.mark or _NO_MARK,
            ),
        )
    except pa.ArrowInvalid:
        return None
    columns = [_in_one_piece(column) for column in table.columns]
    for at in set(range(dialect.width)) - bare.columns:
        # Arrow lets an unclosed quote swallow later rows, and keeps quotes that follow padding.
        if is_quoted and _any(pc.match_substring_regex(columns[at], f"\n|^ +{dialect.quote}")):
            return None
        columns[at] = pc.utf8_trim_whitespace(columns[at])
    empty = _empty_rows(columns)
    if empty is not None:
        if bare.columns:
            # A null may have been NA, which makes a row with gaps and not an empty one.
            return None
        columns = [column.filter(pc.invert(empty)) for column in columns]
    record = partial(_record, text, dialect)
    n_rows = len(columns[0])
    return ColumnBatch(columns, n_rows=n_rows, record=record, had_empty_rows=empty is not None)


def _split_with_python(text: Lines, dialect: Dialect) -> Batch:
    cells: list[str] = []
    ragged, width = {}, dialect.width
    for row, (_, found) in enumerate(records(text, dialect, strict=True)):
        if len(found) < width or any(found[width:]):
            ragged[row] = len(found)
            found += [""] * (width - len(found))
        cells += found[:width]
    record = partial(_record, text, dialect)
    flat = pa.array(cells, pa.string())
    return CellBatch(flat, width, n_rows=len(cells) // width, record=record, ragged=ragged)


def _in_one_piece(column: Any) -> Any:
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()


def _empty_rows(columns: list[Any]) -> Any:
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


def _record(text: Lines, dialect: Dialect, row: int) -> Record:
    return next(islice(records(text, dialect), row, None))
