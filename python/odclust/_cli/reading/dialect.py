"""Finding the delimiter, the title lines and the header of delimited text."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from ..messages import note
from ..numerals import is_amount, is_number, is_word
from .decoding import Lines

# Rarest first: where tabs or semicolons divide the cells, commas may be inside them.
_DELIMITERS = "\t;|, "
SAMPLE_RECORDS = 200
# These show a header as well as all would, and a wide file has too many to try one by one.
_SAMPLE_COLUMNS = 500
_LONGEST_CELL = 2**31 - 1


class Record(NamedTuple):
    """A row's trimmed cells, and the line where it starts."""

    line: int
    cells: list[str]


@dataclass(frozen=True)
class Dialect:
    """How a file is laid out. `first_line` is that of the first data row."""

    delimiter: str
    width: int = 0
    names: list[str] | None = None
    first_line: int = 1
    quote: str = '"'
    escape: str | None = None


def records(text: Lines, dialect: Dialect, *, strict: bool = False) -> Iterator[Record]:
    """Yield the rows, but not those whose cells are all empty."""
    csv.field_size_limit(_LONGEST_CELL)
    lines: Iterator[str] = io.TextIOWrapper(io.BytesIO(text.data), "utf-8")
    if dialect.delimiter == " ":
        lines = (line.strip() + "\n" for line in lines)
    reader = csv.reader(
        lines,
        delimiter=dialect.delimiter,
        quotechar=dialect.quote,
        escapechar=dialect.escape,
        skipinitialspace=True,
        strict=strict,
    )
    line = text.first
    try:
        for cells in reader:
            trimmed = list(map(str.strip, cells))
            if any(trimmed):
                yield Record(line, trimmed)
            line = text.first + reader.line_num
    except csv.Error as error:
        raise ValueError(f"line {line} has a stray or unclosed quote ({error})") from None


def detect(text: Lines, delimiter: str | None, header: bool | None, skip: int) -> Dialect:
    """Work out whatever the options leave open, from the first rows."""
    if declared := re.match(rb'"?sep=([!-~\t])"?[,;]*\n', text.data):
        delimiter, skip = delimiter or declared[1].decode(), max(skip, text.first)
    text = text.from_line(skip + 1)
    guessed = delimiter is None
    delimiter, rows = (delimiter, _sample(text, delimiter)) if delimiter else _find_delimiter(text)
    if not rows:
        raise ValueError("the file has no data rows")
    width = _usual_width(rows)
    # Rows may end in a delimiter that the header lacks.
    used = max(_filled_width(row.cells[:width]) for row in rows)
    start = next((at for at, row in enumerate(rows) if not _is_title(row.cells, used)), 0)
    titles, (first, *body) = rows[:start], rows[start:]
    if titles and header is not False and _is_short_header(text, titles[-1], rows[start:], used):
        short = titles.pop()
        note(f"line {short.line} is one cell short, so each row's first cell is taken as its name")
        header, first, body = True, Record(short.line, ["", *short.cells]), rows[start:]
    elif header is None:
        header = _is_header(first, [row.cells for row in body if len(row.cells) == width])
    if titles and not header:
        _check_lone_title(titles[-1], rows[start:], width, guessed and delimiter == ",")
    if titles:
        note(f"the table starts at line {first.line}; the text above it is left out")
    if not header:
        return Dialect(delimiter, width, None, first.line)
    if not body:
        raise ValueError("the file has no data rows")
    if len(first.cells) != width and any(first.cells[width:]):
        raise ValueError(f"line {first.line} has {len(first.cells)} cells, but rows have {width}")
    names = [first.cells[0].removeprefix("# "), *first.cells[1:], *[""] * width][:width]
    return Dialect(delimiter, width, names, body[0].line)


def _sample(text: Lines, delimiter: str) -> list[Record]:
    return list(islice(records(text, Dialect(delimiter)), SAMPLE_RECORDS))


def _filled_width(cells: list[str]) -> int:
    return next((at for at in range(len(cells), 0, -1) if cells[at - 1]), 0)


def _usual_width(rows: list[Record]) -> int:
    with_numbers = [row for row in rows if any(map(is_number, row.cells))]
    return Counter(len(row.cells) for row in with_numbers or rows).most_common(1)[0][0]


def _find_delimiter(text: Lines) -> tuple[str, list[Record]]:
    for delimiter in (letter for letter in _DELIMITERS if letter.encode() in text.data):
        rows = _sample(text, delimiter)
        split = sum(len(row.cells) > 1 and any(map(is_number, row.cells)) for row in rows)
        whole = sum(len(row.cells) == 1 and bool(re.search(r"\d", row.cells[0])) for row in rows)
        if split > whole:
            return delimiter, rows
    return ",", _sample(text, ",")


def _is_title(cells: list[str], width: int) -> bool:
    """Whether a leading row is prose, which a spreadsheet pads with empty cells."""
    filled = [cell for cell in cells if cell]
    if not is_word(filled[0]):
        return False
    return len(cells) < width or (width > 1 and filled == cells[:1])


def _is_short_header(text: Lines, top: Record, rows: list[Record], width: int) -> bool:
    """Whether a line names every column but the first, which names the rows, as R writes them."""
    row_names = [row.cells[0] for row in rows]
    if len(top.cells) != width - 1 or not all(map(is_word, top.cells[:_SAMPLE_COLUMNS])):
        return False
    if len(set(row_names)) < len(rows) or not all(x.isdecimal() or is_word(x) for x in row_names):
        return False
    # R quotes names but not numbers. Otherwise the line may be a title, above a header or not.
    lines = (text.from_line(row.line).data for row in (top, rows[0]))
    is_quoted = all(line.startswith(b'"') for line in lines)
    columns = _numeric_columns(rows[0], [row.cells for row in rows[1:] if len(row.cells) >= width])
    tops = [cell for cell, _ in columns]
    could_be_header = any(map(is_word, tops)) or (not is_quoted and all(map(str.isdecimal, tops)))
    return not could_be_header and (is_quoted or width > 2)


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


def _columns(first: Record, body: list[list[str]]) -> list[tuple[str, tuple[str, ...]]]:
    """Pair each cell of the first row with those below it."""
    return list(zip(first.cells[:_SAMPLE_COLUMNS], zip(*body, strict=False), strict=False))


def _numeric_columns(first: Record, body: list[list[str]]) -> list[tuple[str, tuple[str, ...]]]:
    return [
        (top, cells)
        for top, cells in _columns(first, body)
        if sum(map(is_number, cells)) >= max(1, sum(map(is_word, cells)))
    ]


def _is_name(top: str, cells: tuple[str, ...]) -> bool:
    """Whether a cell names the numbers below it. One like 25% does, above plain numbers."""
    return is_word(top) or (is_amount(top) and not any(map(is_amount, cells)))


def _is_header(first: Record, body: list[list[str]]) -> bool:
    if not body:
        return not any(map(is_number, first.cells))
    columns, numeric = _columns(first, body), _numeric_columns(first, body)
    words = [top for top, cells in numeric if _is_name(top, cells)]
    numbers = [top for top, cells in numeric if is_number(top) and not _is_name(top, cells)]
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
            note(f"line {first.line} is taken as the header (--no-header makes it data)")
            return True
    if words or counts_up:
        cause = f"mixes {words[0]!r} with numbers" if words else "counts upwards"
        raise ValueError(
            f"line {first.line} {cause}, so it could be a header or data; "
            "give --header or --no-header"
        )
    return False
