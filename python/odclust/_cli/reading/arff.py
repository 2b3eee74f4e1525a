"""Weka's ARFF: declarations of the columns, above delimited rows."""

import re

from .decoding import Lines
from .dialect import Dialect

_START = re.compile(rb"(?:\s*%.*\n)*\s*@relation\s", re.IGNORECASE)
_DATA = re.compile(rb"^[ \t]*@data\b.*\n?", re.IGNORECASE | re.MULTILINE)
_ATTRIBUTE = re.compile(
    r"""^[ \t]*@attribute\s+(?:'((?:[^'\\]|\\.)*)'|"((?:[^"\\]|\\.)*)"|([^\s{]+))\s*(\w*)""",
    re.IGNORECASE | re.MULTILINE,
)
_COMMENT = re.compile(rb"^[ \t]*%.*", re.MULTILINE)
_NUMERIC = ("numeric", "real", "integer")


def is_arff(text: Lines) -> bool:
    """Whether the text starts as ARFF does."""
    return _START.match(text.data) is not None


def read_declarations(text: Lines) -> tuple[Dialect, frozenset[int]]:
    """Return the rows' layout, and the columns that are declared as something else than numbers."""
    start = _DATA.search(text.data)
    attributes = _ATTRIBUTE.findall(text.data[: start.start()].decode()) if start else []
    if not start or not attributes:
        raise ValueError("this ARFF file has no @attribute lines above a @data line")
    first_line = text.first + text.data.count(b"\n", 0, start.end())
    rows = without_comments(text.from_line(first_line)).data.lstrip()
    if rows.startswith(b"{"):
        raise ValueError("this ARFF file has sparse rows; save it with every cell")
    names = [re.sub(r"\\(.)", r"\1", "".join(spellings)) for *spellings, _ in attributes]
    others = (at for at, (*_, kind) in enumerate(attributes) if kind.lower() not in _NUMERIC)
    # The format allows either quote, and tabs or spaces for commas. A writer keeps to one of each.
    quote = re.search(rb"""['"]|\Z""", rows)
    first_row = rows.partition(b"\n")[0].decode()
    delimiter = next((x for x in ",\t " if x in first_row and len(names) > 1), ",")
    mark = quote[0].decode() if quote and quote[0] else "'"
    return Dialect(delimiter, len(names), names, first_line, mark, "\\"), frozenset(others)


def without_comments(text: Lines) -> Lines:
    """Blank the lines that are comments."""
    return Lines(text.first, _COMMENT.sub(b"", text.data)) if b"%" in text.data else text
