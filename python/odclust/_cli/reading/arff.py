"""Weka's ARFF: declarations of the columns, above rows that are cut up as Weka's tokenizer does."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import pyarrow as pa

from .batches import Batch, Record
from .decoding import Lines
from .dialect import Dialect
from .splitting import batch_of_records, split
from .table import Request, Table, check_width

_START = re.compile(rb"(?:\s*%.*\n)*\s*@relation\s", re.IGNORECASE)
# Commas and white space divide tokens. A quote that is not closed ends with its line.
_TOKEN = re.compile(r"""'(?:[^'\\]+|\\.?)*'?|"(?:[^"\\]+|\\.?)*"?|%.*|[{}]|[^\x00-\x20,'"%{}]+""")
_QUOTED_PIECE = re.compile(r"""\\([0-3][0-7]{2}|[0-7]{1,2}|.)|(['"])\Z""")
_ESCAPES = dict(zip("abfnrtv", "\a\b\f\n\r\t\v", strict=True))
# Rows without these are plain CSV, which Arrow reads far more quickly.
_NEEDS_TOKENIZER = re.compile(rb"""['"%{ \t]""")
_NUMERIC = ("numeric", "real", "integer")


def is_arff(text: Lines) -> bool:
    """Whether the text starts as ARFF does."""
    return _START.match(text.data) is not None


def open_arff(opening: Lines, lines: Callable[[], Iterator[Lines]]) -> Table:
    """Read the declarations. A column that is not declared as numeric is a category."""
    names, kinds, first_line = _read_declarations(opening)
    check_width(len(names))
    dialect = Dialect(",", len(names), names, first_line)

    def parts(request: Request) -> Iterator[Callable[[], Batch]]:
        for text in (text.from_line(first_line) for text in lines()):
            if _NEEDS_TOKENIZER.search(text.data):
                yield partial(_tokenize, text, len(names))
            elif text.data.strip():
                yield partial(split, text, dialect, request)

    categories = frozenset(at for at, kind in enumerate(kinds) if kind not in _NUMERIC)
    types = [pa.string()] * len(names)
    return Table(types, names, parts, ",", ".", has_numerals=True, categories=categories)


def _read_declarations(text: Lines) -> tuple[list[str], list[str], int]:
    """Return the columns' names and kinds, and the number of the line after @data."""
    names: list[str] = []
    kinds: list[str] = []
    depth = 0
    for number, line in enumerate(text.data.decode().split("\n"), text.first):
        keyword, name, kind = [*_tokens(line), "", "", ""][:3]
        keyword, kind = keyword.lower(), kind.lower()
        if keyword == "@data" and names:
            return names, kinds, number + 1
        if keyword == "@attribute" and not depth:
            names.append(_unquoted(name))
            kinds.append(kind)
        # The attributes of a relational one, up to its @end, describe the inside of one cell.
        depth += (keyword == "@attribute" and kind == "relational") - (keyword == "@end")
    raise ValueError("this ARFF file has no @attribute lines above a @data line")


def _tokenize(text: Lines, width: int) -> Batch:
    notes = set()

    def records() -> Iterator[Record]:
        for number, line in enumerate(text.data.decode().split("\n"), text.first):
            if not (tokens := _tokens(line)):
                continue
            if tokens[0] == "{":
                raise ValueError("this ARFF file has sparse rows; save it with every cell")
            if tokens[width::2] == ["{", "}"]:
                notes.add("the weights in braces at the ends of rows are not used")
                del tokens[width:]
            if len(tokens) != width and line.count(",") == width - 1:
                # Weka refuses an empty cell or an unquoted space, but the commas leave no doubt.
                tokens = [cell.strip() for cell in line.split(",")]
            yield Record(number, list(map(_unquoted, tokens)))

    batch = batch_of_records(records, width)
    return replace(batch, notes=tuple(notes))


def _tokens(line: str) -> list[str]:
    tokens: list[str] = _TOKEN.findall(line)
    return tokens[:-1] if tokens and tokens[-1].startswith("%") else tokens


def _unquoted(token: str) -> str:
    if not token.startswith(("'", '"')):
        return token

    def resolve(piece: re.Match[str]) -> str:
        escaped, last_quote = piece.groups()
        if last_quote:
            return "" if last_quote == token[0] else last_quote
        return chr(int(escaped, 8)) if escaped[0] in "01234567" else _ESCAPES.get(escaped, escaped)

    return _QUOTED_PIECE.sub(resolve, token[1:])
