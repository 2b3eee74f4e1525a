"""JSON Lines, and JSON lists of records.

Python's parser finds the records, since Arrow's reads no list of them and refuses a key that holds
both numbers and text such as "n/a". Any record may bring a new key, so the file is parsed to its
end at once, and its columns wait in a spool.
"""

import json
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, suppress
from functools import partial
from itertools import chain, islice
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from .. import sizes
from ..spool import Spool
from .arrow_types import convert, widest_type
from .batches import Batch, ColumnBatch
from .decoding import check_length
from .table import Request, Table, check_filled, check_width, is_numeric

# A leading comment or code fence is not JSON, but this reader's error for it is the clearer one.
_START = re.compile(
    r"""\s*(?:(?://|```).*\n\s*)*(?:(?:\[\s*)?\{\s*"(?:[^"\\\n]|\\.)*"\s*:"""
    r"|(?:\[\s*){1,2}(?:[-+.0-9eE]+|null|NaN)\s*,)"
)
_LIST_OF_RECORDS = re.compile(r"\[\s*[\[{\]]")
_BRACKET_AT_END = re.compile(r"\[\s*\Z")
_SEPARATORS = re.compile(r"[\s,]*")


def is_json(opening: str) -> bool:
    """Whether a text starts with a record or a list of them. A record may be a list of numbers."""
    return _START.match(opening) is not None


def open_json(pieces: Iterator[str], resources: ExitStack) -> Table:
    """Parse every record, and give each key the widest type that it has in any."""
    spool = resources.enter_context(Spool())
    kinds: dict[str, set[Any]] = defaultdict(set)
    stored_sizes, n_rows, n_filled, has_names = [], 0, 0, False
    for records in _groups(_Scanner(pieces).records()):
        cells: dict[str, dict[int, Any]] = defaultdict(dict)
        for row, record in enumerate(records):
            has_names |= isinstance(record, dict)
            _gather(record, row, "", cells)
        n_rows += len(records)
        n_filled += sum(map(len, cells.values()))
        n_keys = len(kinds.keys() | cells.keys())
        check_width(n_keys)
        check_filled(n_rows * n_keys, n_filled, f"the records have {n_keys} different keys")
        rows = range(len(records))
        columns = {key: _as_column(list(map(found.get, rows))) for key, found in cells.items()}
        for key, column in columns.items():
            kinds[key].add(column.type)
        stored_sizes.append((len(records), spool.write(_serialize(columns))))
    names = list(kinds)
    widest = (widest_type(kinds[name]) for name in names)
    types = [pa.string() if kind is None else kind for kind in widest]

    def parts(request: Request) -> Iterator[Callable[[], Batch]]:
        spool.seek(0)
        wanted = {at: pa.field(names[at], types[at]) for at in request.columns}
        for n_records, n_bytes in stored_sizes:
            yield partial(_restore, spool.read(n_bytes), n_records, wanted)

    return Table(types, names if has_names else None, parts, decimal=".", has_numerals=True)


class _Scanner:
    """Cuts decoded text into records, and holds little more than one piece of it at a time."""

    def __init__(self, pieces: Iterator[str]) -> None:
        self._pieces = pieces
        self._text, self._at, self._lines_before = "", 0, 0
        self._decoder = json.JSONDecoder(object_pairs_hook=_without_repeats)

    def records(self) -> Iterator[tuple[Any, int]]:
        """Yield each record and the length of its text."""
        is_in_list = False
        while self._skip_separators():
            if is_in_list and self._text[self._at] == "]":
                self._at, is_in_list = self._at + 1, False
            elif not is_in_list and self._opens_list():
                self._at, is_in_list = self._at + 1, True
            else:
                yield self._record()
        if is_in_list:
            raise ValueError("this JSON file is cut short: its list of records does not end")

    def _skip_separators(self) -> bool:
        """Move to the next value, and return whether there is one."""
        while True:
            if skipped := _SEPARATORS.match(self._text, self._at):
                self._at = skipped.end()
            if self._at < len(self._text):
                return True
            if not self._read_more():
                return False

    def _opens_list(self) -> bool:
        while _BRACKET_AT_END.match(self._text, self._at) and self._read_more():
            check_length(len(self._text) - self._at, f"line {self._line(self._at)}")
        return _LIST_OF_RECORDS.match(self._text, self._at) is not None

    def _record(self) -> tuple[Any, int]:
        while True:
            try:
                record, end = self._decoder.raw_decode(self._text, self._at)
            except json.JSONDecodeError as error:
                # The error may only mean that the piece ends inside the record.
                problem = f"line {self._line(error.pos)} is not valid JSON ({error.msg})"
                check_length(len(self._text) - self._at, f"{problem}, or its record")
                if not self._read_more():
                    raise ValueError(problem) from None
            except (ValueError, RecursionError) as error:
                raise ValueError(f"line {self._line(self._at)} cannot be read: {error}") from None
            else:
                if not isinstance(record, dict | list):
                    raise ValueError(f"line {self._line(self._at)} has a value outside any record")
                start, self._at = self._at, end
                return record, end - start

    def _read_more(self) -> bool:
        if (piece := next(self._pieces, None)) is None:
            return False
        self._lines_before = self._line(self._at) - 1
        self._text, self._at = self._text[self._at :] + piece, 0
        return True

    def _line(self, position: int) -> int:
        return self._lines_before + self._text.count("\n", 0, position) + 1


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record = dict(pairs)
    if len(record) < len(pairs):
        raise ValueError("a record has the same key twice")
    return record


def _groups(records: Iterable[tuple[Any, int]]) -> Iterator[list[Any]]:
    """Gather records into batches."""
    records = iter(records)
    opening = list(islice(records, 2))
    if len(opening) == 1:
        _check_lone_record(opening[0][0])
    group, n_letters = [], 0
    for record, length in chain(opening, records):
        group.append(record)
        if (n_letters := n_letters + length) >= sizes.BATCH_BYTES:
            yield group
            group, n_letters = [], 0
    if group:
        yield group


def _check_lone_record(record: Any) -> None:
    """Refuse an object that holds a whole table, which would pass for one very wide row."""
    values = list(record.values()) if isinstance(record, dict) else []
    holds_columns = len(values) > 1 and all(isinstance(x, dict | list) for x in values)
    holds_rows = any(isinstance(x, list) and x and isinstance(x[0], dict | list) for x in values)
    if holds_columns or holds_rows:
        raise ValueError(
            "this JSON file is one object that holds a table; save a list of records or JSON Lines "
            'instead, as pandas does with to_json(orient="records")'
        )


def _gather(record: Any, row: int, prefix: str, cells: dict[str, dict[int, Any]]) -> None:
    """File a record's values under their keys. Those of a nested object get keys like `size.x`."""
    for key, value in record.items() if isinstance(record, dict) else enumerate(record, 1):
        name = f"{prefix}{key}"
        if isinstance(value, dict):
            _gather(value, row, f"{name}.", cells)
        elif row in cells[name]:
            raise ValueError(f"a record has the key {name!r} twice")
        else:
            cells[name][row] = value


def _as_column(values: list[Any]) -> Any:
    """Return numbers, truth values or lists of numbers as such, and anything else as text."""
    kinds = set(map(type, values)) - {type(None)}
    if kinds <= {int, float} or kinds in ({bool}, {list}):
        with suppress(pa.ArrowException, OverflowError):
            column = pa.array(values)
            if kinds != {list} or _is_number_or_null(column.type.value_type):
                return column
    return _as_text(values)


def _is_number_or_null(kind: Any) -> bool:
    return is_numeric(kind) or kind == pa.null()


def _as_text(values: list[Any]) -> Any:
    texts = [
        x if x is None or isinstance(x, str) else json.dumps(x, ensure_ascii=False) for x in values
    ]
    return pc.utf8_trim_whitespace(pa.array(texts, pa.string()))


def _serialize(columns: dict[str, Any]) -> Any:
    table, buffer = pa.table(columns), pa.BufferOutputStream()
    with pa.ipc.new_stream(buffer, table.schema) as writer:
        writer.write_table(table)
    return buffer.getvalue()


def _restore(serialized: bytes, n_rows: int, wanted: dict[int, Any]) -> Batch:
    table = pa.ipc.open_stream(serialized).read_all()
    stored = dict(zip(table.schema.names, table.columns, strict=True))
    columns = {}
    for at, field in wanted.items():
        column = stored[field.name].chunk(0) if field.name in stored else pa.nulls(n_rows)
        if field.type == pa.string() and column.type != field.type:
            column = _as_text(column.to_pylist())
        columns[at] = convert(column, field.type)
    return ColumnBatch(columns, n_rows=n_rows, has_numerals=True)
