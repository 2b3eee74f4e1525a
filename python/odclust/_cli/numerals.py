"""Reading numbers from text cells, with either decimal mark."""

import re
from collections.abc import Sequence
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from .messages import say

_MISSING = ["", "na", "n/a", "#n/a", "nan", "null", "none", "?", "-", "inf", "-inf"]
_SPACERS = " '\u2019\u00a0\u202f"
_SAMPLE_ROWS = 1000


def _grammar(mark: str, grouper: str) -> str:
    group = f"[{grouper}{_SPACERS}]"
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:{group}[0-9]{{3}})+)"
    return rf"^[-+−]?(?:{whole}(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][-+]?[0-9]+)?$"


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}
NUMBER = "|".join(_GRAMMARS.values())


def is_number(cell: str) -> bool:
    """Whether `cell` is a number under either decimal mark."""
    return re.match(NUMBER, cell) is not None


def is_word(cell: str) -> bool:
    """Whether `cell` is neither a number nor a way to write a missing one."""
    return not is_number(cell) and cell.lower() not in _MISSING


def count_numbers(cells: Any) -> tuple[int, int]:
    """Return how many cells are numbers, and how many are words."""
    if _cast(cells) is not None and cells.null_count < len(cells):
        return len(cells), 0
    numbers = _count(pc.match_substring_regex(cells, NUMBER))
    missing = _count(pc.is_in(pc.utf8_lower(cells), pa.array(_MISSING))) + cells.null_count
    return numbers, len(cells) - numbers - missing


def decimal_mark(columns: Sequence[Any], delimiter: str) -> str:
    """Return the mark that the cells show. Clues like 1,234 or 1.234 show neither."""
    doubtful: list[str] = []
    for length in (_SAMPLE_ROWS, None):
        lead = 0
        for column in columns:
            cells = column.slice(0, length)
            cells = cells.filter(pc.match_substring_regex(cells, "[.,]"))
            point, comma = (pc.match_substring_regex(cells, rule) for rule in _GRAMMARS.values())
            lead += _count(point) - _count(comma)
            both = cells.filter(pc.and_(point, comma))
            with_comma = both.filter(pc.match_substring(both, ","))
            doubtful += (with_comma if len(with_comma) else both).slice(0, 1).to_pylist()
        if lead:
            return "." if lead > 0 else ","
    # Semicolons suggest a decimal comma. Elsewhere a point is far more often a decimal mark.
    unsettled = [cell for cell in doubtful if delimiter == ";" or "," in cell]
    if unsettled:
        raise ValueError(
            f"{unsettled[0]!r} could have a decimal mark or a thousands separator; "
            "give --decimal . or --decimal ,"
        )
    if doubtful and delimiter != ",":
        say(
            f"warning: the point in {doubtful[0]!r} is read as a decimal mark; "
            "give --decimal , if it separates thousands"
        )
    return "."


def parse_numbers(cells: Any, mark: str) -> Any:
    """Return the cells as float64, with a null for each that is not a number."""
    if mark == "." and (plain := _cast(cells)) is not None:
        return plain
    cells = pc.if_else(pc.match_substring_regex(cells, _GRAMMARS[mark]), cells, None)
    cells = pc.replace_substring_regex(cells, f"[{'.' if mark == ',' else ','}{_SPACERS}]", "")
    return pc.replace_substring(pc.replace_substring(cells, ",", "."), "−", "-").cast(pa.float64())


def _cast(cells: Any) -> Any:
    try:
        # Arrow is slow to fail on a long column of text, so try its head first.
        cells.slice(0, _SAMPLE_ROWS).cast(pa.float64())
        return cells.cast(pa.float64())
    except pa.ArrowInvalid:
        return None


def _count(mask: Any) -> int:
    return int(pc.sum(mask).as_py() or 0)
