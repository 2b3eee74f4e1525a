"""Delimited text as a table."""

from argparse import Namespace
from collections.abc import Callable, Iterator
from functools import partial

import pyarrow as pa

from .. import sizes
from . import arff
from .batches import Batch
from .decoding import Lines, count_lines, read_lines
from .dialect import SAMPLE_RECORDS, detect
from .source import Source
from .splitting import split, whole_rows
from .table import Request, Table, check_width

# Long lines are slow to try with each delimiter, and a few of them show as much as many short ones.
_MANY_BYTES = 2**21
_FEW_LINES = 4


def open_text(source: Source, arguments: Namespace) -> Table:
    """Find the layout from the first lines."""

    def lines() -> Iterator[Lines]:
        return read_lines(source.pieces(sizes.BATCH_BYTES), arguments.encoding)

    opening = _opening(lines(), arguments.skip_lines)
    if arff.is_arff(opening) and not arguments.skip_lines:
        return arff.open_arff(opening, lines)
    dialect = detect(opening, arguments)
    check_width(dialect.width)

    def parts(request: Request) -> Iterator[Callable[[], Batch]]:
        body = (text.from_line(dialect.first_line) for text in lines())
        for text in whole_rows(body, dialect):
            yield partial(split, text, dialect, request)

    types = [pa.string()] * dialect.width
    return Table(types, dialect.names, parts, dialect.delimiter, has_numerals=True)


def _opening(texts: Iterator[Lines], skip: int) -> Lines:
    """Return enough lines to show the layout, unless they are very long."""
    first, data = 1, b""
    for text in texts:
        if not data or data.isspace() or text.first <= skip + 1:
            first, data = text
        else:
            data += text.data
        wanted = Lines(first, data).from_line(skip + 1)
        n_lines, n_bytes = count_lines(wanted.data), len(wanted.data)
        has_enough = n_lines > (_FEW_LINES if n_bytes > _MANY_BYTES else SAMPLE_RECORDS)
        # ARFF's declarations take a line for each column, so no count of lines is enough.
        is_done = (has_enough and not arff.is_arff(wanted)) or n_bytes > sizes.LONGEST_ROW_BYTES
        if is_done and not wanted.data.isspace():
            break
    return Lines(first, data)
