"""Finding the delimiter, the title lines and the header of delimited text."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from .messages import say
from .numerals import is_number, is_word

# Rarest first: where tabs or semicolons divide the cells, commas may be inside them.
_DELIMITERS = "\t;|, "
_SAMPLE_RECORDS = 200
_LONGEST_CELL = 2**31 - 1


class Record(NamedTuple):
    """A row's trimmed cells, and the line where it starts."""

    line: int
    cells: list[str]


@dataclass(frozen=True)
class Dialect:
    """How a file is laid out. `skip` counts the lines above the first data row."""

    delimiter: str
    width: int
    names: list[str] | None
    skip: int


def records(data: bytes, delimiter: str, skip: int, *, strict: bool = False) -> Iterator[Record]:
    """Yield the rows after `skip` lines, but not those whose cells are all empty."""
    csv.field_size_limit(_LONGEST_CELL)
    lines: Iterator[str] = islice(io.TextIOWrapper(io.BytesIO(data), "utf-8"), skip, None)
    if delimiter == " ":
        lines = (line.strip() + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    line = skip + 1
    try:
        for cells in reader:
            trimmed = [cell.strip() for cell in cells]
            if any(trimmed):
                yield Record(line, trimmed)
            line = skip + reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"line {line} has a stray or unclosed quote ({error})") from None


def detect(data: bytes, delimiter: str | None, header: bool | None, skip: int) -> Dialect:
    """Work out whatever the options leave open, from the first rows."""
    if declared := re.match(rb'"?sep=([!-~\t])"?[,;]*\n', data):
        delimiter, skip = delimiter or declared[1].decode(), max(skip, 1)
    guessed = delimiter is None
    delimiter = delimiter or _find_delimiter(data, skip)
    rows = _sample(data, delimiter, skip)
    if not rows:
        raise ValueError("the file has no data rows")
    width = _usual_width(rows)
    # Rows may end in a delimiter that the header lacks.
    used = max(
        (at for row in rows for at, cell in enumerate(row.cells[:width], 1) if cell), default=0
    )
    start = next((at for at, row in enumerate(rows) if not _is_title(row.cells, used)), 0)
    titles, (first, *body) = rows[:start], rows[start:]
    if header is None:
        header = _is_header(first, [row.cells for row in body if len(row.cells) == width])
    if titles and not header:
        _check_lone_title(titles[-1], rows[start:], width, guessed and delimiter == ",")
    if titles:
        say(f"note: the table starts at line {first.line}; the text above it is left out")
    if not header:
        return Dialect(delimiter, width, None, first.line - 1)
    if not body:
        raise ValueError("the file has no data rows")
    if len(first.cells) != width and any(first.cells[width:]):
        raise ValueError(f"line {first.line} has {len(first.cells)} cells, but rows have {width}")
    names = [first.cells[0].removeprefix("# "), *first.cells[1:], *[""] * width][:width]
    return Dialect(delimiter, width, names, body[0].line - 1)


def _sample(data: bytes, delimiter: str, skip: int) -> list[Record]:
    return list(islice(records(data, delimiter, skip), _SAMPLE_RECORDS))


def _usual_width(rows: list[Record]) -> int:
    with_numbers = [row for row in rows if any(map(is_number, row.cells))]
    return Counter(len(row.cells) for row in with_numbers or rows).most_common(1)[0][0]


def _find_delimiter(data: bytes, skip: int) -> str:
    for delimiter in _DELIMITERS:
        rows = _sample(data, delimiter, skip)
        split = sum(len(row.cells) > 1 and any(map(is_number, row.cells)) for row in rows)
        whole = sum(len(row.cells) == 1 and bool(re.search(r"\d", row.cells[0])) for row in rows)
        if split > whole:
            return delimiter
    return ","


def _is_title(cells: list[str], width: int) -> bool:
    """Whether a leading row is prose, which a spreadsheet pads with empty cells."""
    filled = [cell for cell in cells if cell]
    if not is_word(filled[0]):
        return False
    return len(cells) < width or (width > 1 and filled == cells[:1])


def _check_lone_title(title: Record, rows: list[Record], width: int, guessed_comma: bool) -> None:
    """Refuse a short line right above the data if it may be a header or a damaged row."""
    filled = sum(map(bool, title.cells))
    if filled > 1:
        raise ValueError(
            f"line {title.line} has {len(title.cells)} cells, but rows have {width}; "
            f"mend it, or give --skip-lines {title.line}"
        )
    if guessed_comma and width == 2 and all(is_number(",".join(row.cells)) for row in rows):
        raise ValueError(
            f"line {rows[0].line} could be two columns or one number with a decimal comma; "
            "give --delimiter , for two or --delimiter ';' for one"
        )


def _is_header(first: Record, body: list[list[str]]) -> bool:
    if not body:
        return not any(map(is_number, first.cells))
    columns = list(zip(first.cells, zip(*body, strict=True), strict=False))
    numeric = [
        (top, cells)
        for top, cells in columns
        if sum(map(is_number, cells)) >= max(1, sum(map(is_word, cells)))
    ]
    words = [top for top, _ in numeric if is_word(top)]
    numbers = [top for top, _ in numeric if is_number(top)]
    if not numbers:
        return bool(words) or not numeric
    # Columns are often named 0, 1, 2 or 2021, 2022, 2023.
    counts_up = len(numbers) > 1 and all(
        top.isdecimal() and int(top) == int(numbers[0]) + at for at, top in enumerate(numbers)
    )
    if counts_up:
        has_own_name = any(is_word(top) and top not in cells for top, cells in columns)
        has_fractions = all(
            any(re.search(r"[.,]\d", cell) for cell in cells)
            for top, cells in numeric
            if is_number(top)
        )
        if has_own_name or has_fractions:
            say(f"note: line {first.line} is taken as the header (--no-header makes it data)")
            return True
    if words or counts_up:
        cause = f"mixes {words[0]!r} with numbers" if words else "counts upwards"
        raise ValueError(
            f"line {first.line} {cause}, so it could be a header or data; "
            "give --header or --no-header"
        )
    return False
