"""Telling the header of delimited text from its data, and naming the columns."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ..messages import note
from ..numerals import has_unread_unit, is_amount, is_number, is_word, parse_numbers
from .batches import Record

# These show a header as well as all would, and a wide file has too many to try one by one.
SAMPLE_COLUMNS = 500
# Surveys export up to three rows and pandas one for each level. More are likely to be bad data.
_MOST_HEADER_ROWS = 5
# A pattern in the first row is evidence only if at most this share of the other rows has it too.
_RARE_SHARE = 0.05
# Among fewer rows, every pattern is rare.
_LEAST_ROWS_FOR_PATTERNS = 3
# One weak sign of a header arises by chance in ordinary data. Two seldom do, and three hardly ever.
_EVIDENCE_TO_ASK, _EVIDENCE_TO_DECIDE = 2, 3
_FIRST_YEAR, _LAST_YEAR = 1800, 2100


class Column(NamedTuple):
    """A cell of the row in question, and those below it."""

    top: str
    cells: tuple[str, ...]


def split_columns(first: Record, body: list[list[str]]) -> tuple[list[Column], list[Column]]:
    """Return the columns whose cells below `first` are mostly numbers, and the others."""
    numeric: list[Column] = []
    others: list[Column] = []
    for column in map(Column, first.cells[:SAMPLE_COLUMNS], zip(*body, strict=False)):
        is_numeric = sum(map(is_number, column.cells)) >= max(1, sum(map(is_word, column.cells)))
        (numeric if is_numeric else others).append(column)
    return numeric, others


def is_header(first: Record, body: list[list[str]]) -> bool:
    """Whether the first row names the columns. If it could as well be data, ask."""
    if not body:
        return not any(map(is_number, first.cells))
    numeric, others = split_columns(first, body)
    words = [column.top for column in numeric if _names_numbers(column)]
    numbers = [column for column in numeric if is_number(column.top) and not _names_numbers(column)]
    if not numbers:
        return bool(words) or not numeric
    has_own_name = any(is_word(top) and top not in cells for top, cells in numeric + others)
    evidence = _evidence_of_labels(numbers, others)
    is_certain = evidence >= _EVIDENCE_TO_DECIDE and (has_own_name or not first.cells[0])
    # One number beside words may as well be the only sound cell of a damaged row.
    is_certain &= len(numbers) > 1 or not words
    if counts_up := _counts_up([top for top, _ in numbers]):
        is_certain |= has_own_name or all(any(map(_has_fraction, cells)) for _, cells in numbers)
    if is_certain:
        note(f"line {first.line} is taken as the header (--no-header makes it data)")
        return True
    if words:
        cause = f"mixes {words[0]!r:.60} with numbers"
    elif counts_up:
        cause = "counts upwards"
    elif evidence >= _EVIDENCE_TO_ASK:
        cause = "is unlike the lines below it"
    else:
        return False
    raise ValueError(
        f"line {first.line} {cause}, so it could be a header or data; give --header or --no-header"
    )


def count_header_rows(rows: list[Record], width: int) -> int:
    """Count the first row and those right below it that hold questions, units or further names."""
    count = 1
    while count < _MOST_HEADER_ROWS and count < len(rows) and len(rows[count].cells) >= width:
        body = [row.cells for row in rows[count + 1 :] if len(row.cells) >= width]
        if not _continues_header(rows[count], body, _names_every_column(rows[0].cells[:width])):
            break
        count += 1
    if count > 1:
        note(
            f"lines {rows[0].line} to {rows[count - 1].line} are taken as the header "
            "(--header-rows 1 makes all but the first data)"
        )
    return count


def column_names(header: list[Record], body: list[Record], width: int) -> list[str]:
    """Name the columns by the first row, unless that only names groups of them."""
    rows = [[*row.cells, *[""] * width][:width] for row in header]
    if _is_commented(rows[0][0], [row.cells[0] for row in body]):
        rows[0][0] = rows[0][0].removeprefix("# ")
    for row in rows:
        if _names_every_column(row) and (row[0] or not rows[0][0]):
            return row
    counts = Counter(rows[0])
    return [
        cells[0] if cells[0] and counts[cells[0]] == 1 else " ".join(filter(None, cells))
        for cells in zip(*rows, strict=True)
    ]


def _is_commented(name: str, cells: list[str]) -> bool:
    """Whether a leading # is the comment sign of `numpy.savetxt`, rather than "number of"."""
    holds_counts = all(cell.isdecimal() for cell in cells if is_number(cell))
    is_count = name.lower().startswith("# of ") or (holds_counts and any(map(is_number, cells)))
    return name.startswith("# ") and not is_count


def _names_every_column(cells: list[str]) -> bool:
    """The first column may hold the names of the rows, and then needs no name of its own."""
    return all(cells[1:]) and len(set(cells)) == len(cells)


def _names_numbers(column: Column) -> bool:
    """Whether a cell names the numbers below it. One like 25% does, above plain numbers."""
    return is_word(column.top) or (is_amount(column.top) and not any(map(is_amount, column.cells)))


def _continues_header(row: Record, body: list[list[str]], has_names: bool) -> bool:
    # Most files end their header here, and this spares them a look at every cell.
    if has_names and all(map(is_number, row.cells[1:SAMPLE_COLUMNS])) and len(row.cells) > 1:
        return False
    numeric, others = split_columns(row, body)
    if numbers := [column for column in numeric if is_number(column.top)]:
        return not has_names and _evidence_of_labels(numbers, others) >= _EVIDENCE_TO_DECIDE
    words = [column for column in numeric if is_word(column.top)]
    if all(has_unread_unit(top) or top in cells for top, cells in words):
        return False
    # "Ann,absent,absent" is a row of data, though ",mm,mm" gives units.
    names_a_row = any(
        is_word(top) and len(top) <= max(map(len, cells)) and not _is_spelled_apart(top, cells)
        for top, cells in others
    )
    return not names_a_row or len({top for top, _ in words}) > 1


def _counts_up(tops: list[str]) -> bool:
    """Columns are often named 0, 1, 2 or 2021, 2022, 2023."""
    return len(tops) > 1 and all(
        top.isdecimal() and int(top) == int(tops[0]) + at for at, top in enumerate(tops)
    )


def _has_fraction(cell: str) -> bool:
    return re.search(r"[.,]\d", cell) is not None


def _is_spelled_apart(top: str, cells: Sequence[str]) -> bool:
    """Whether a cell is spelled like none below it, as `gene` is above `BRCA1` and `TP53`."""

    def spelling(cell: str) -> tuple[bool, ...]:
        return bool(cell), cell[:1].isupper(), re.search(r"\d", cell) is not None

    return any(cells) and spelling(top) not in set(map(spelling, cells))


def _evidence_of_labels(numbers: list[Column], others: list[Column]) -> int:
    """Weigh the signs that a row's numbers label the columns, as years or doses do.

    A strong sign counts 2 and a weak one 1. A missing value contradicts no pattern.
    """
    n_columns, n_below = len(numbers), len(numbers[0].cells)
    texts = [cell for top, cells in numbers for cell in (top, *cells)]
    with_point, with_comma = (parse_numbers(pa.array(texts), mark) for mark in ".,")
    values = np.where(np.isinf(with_point), with_comma, with_point).reshape(n_columns, -1).T
    values = np.where(np.isinf(values), np.nan, values)
    fractions = np.reshape(list(map(_has_fraction, texts)), (n_columns, -1)).T
    top, below = values[0], values[1:]
    if np.isnan(top).any():
        return 0
    with np.errstate(all="ignore"):
        steps = np.diff(values)
        is_ordered: Any = ~(steps <= 0).any(axis=1) | ~(steps >= 0).any(axis=1)
        is_even = ~(np.abs(np.diff(steps)) > 1e-9 * np.abs(steps[:, 1:])).any(axis=1)
        is_round = ~(values % 5 > 0).any(axis=1)
        low, high = np.fmin.reduce(below), np.fmax.reduce(below)
        is_remote = (np.abs(top - (low + high) / 2) > high - low).all()
    is_whole: Any = ~fractions.any(axis=1)
    are_years = is_whole & ~((values < _FIRST_YEAR) | (values > _LAST_YEAR)).any(axis=1)
    n_fractional = int((2 * fractions[1:].sum(axis=0) > (~np.isnan(below)).sum(axis=0)).sum())

    def weigh(has_pattern: Any, weight: int) -> int:
        is_rare = has_pattern[1:].sum() <= _RARE_SHARE * n_below
        return min(max(weight, 0), 2) if has_pattern[0] and is_rare else 0

    evidence = weigh(are_years, n_columns + len(others))
    if len(set(top)) == n_columns and n_below >= _LEAST_ROWS_FOR_PATTERNS:
        has_odd_name = any(_is_spelled_apart(*column) for column in others[:1])
        evidence += 2 * bool(has_odd_name and (is_whole[0] or (is_ordered[0] and n_columns > 2)))
        evidence += weigh(is_whole, n_fractional) + weigh(is_even, n_columns - 2)
        # Chance puts three numbers in order one time in three, but seven one time in 2,520.
        evidence += weigh(is_ordered, (n_columns + 1) // 4)
        evidence += weigh(is_round, n_columns > 1) + bool(is_remote and is_whole[0])
    return evidence
