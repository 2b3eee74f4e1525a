"""Finding the delimiter of delimited text, and where its titles, header and data begin."""

import csv
import io
import re
from argparse import Namespace
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from ..messages import note
from ..numerals import is_number, is_word
from .batches import Record
from .decoding import Lines
from .header import SAMPLE_COLUMNS, column_names, count_header_rows, is_header, split_columns

# Rarest first: where tabs or semicolons divide the cells, commas may be inside them.
_DELIMITERS = "\t;|, "
SAMPLE_RECORDS = 200
_LONGEST_CELL = 2**31 - 1


@dataclass(frozen=True)
class Dialect:
    """How a file is laid out. `first_line` is that of the first data row."""

    delimiter: str
    width: int = 0
    names: list[str] | None = None
    first_line: int = 1


def records(text: Lines, dialect: Dialect, *, strict: bool = False) -> Iterator[Record]:
    """Yield the rows, but not those whose cells are all empty."""
    csv.field_size_limit(_LONGEST_CELL)
    lines: Iterator[str] = io.TextIOWrapper(io.BytesIO(text.data), "utf-8")
    if dialect.delimiter == " ":
        lines = (line.strip() + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=dialect.delimiter, skipinitialspace=True, strict=strict)
    line = text.first
    try:
        for cells in reader:
            trimmed = list(map(str.strip, cells))
            if any(trimmed):
                yield Record(line, trimmed)
            line = text.first + reader.line_num
    except csv.Error as error:
        raise ValueError(f"line {line} has a stray or unclosed quote ({error})") from None


def detect(text: Lines, arguments: Namespace) -> Dialect:
    """Work out whatever the options leave open, from the first rows."""
    delimiter, skip = arguments.delimiter, arguments.skip_lines
    if arguments.header_rows and arguments.header is False:
        raise ValueError("--header-rows cannot be combined with --no-header")
    header = True if arguments.header_rows else arguments.header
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
    margin = _margin(rows)
    start = next((at for at, row in enumerate(rows) if not _is_title(row.cells, margin, used)), 0)
    titles, rows = rows[:start], rows[start:]
    judged = _without_codes(rows, arguments.missing_values)
    n_header_rows = arguments.header_rows
    if titles and header is not False and _is_short_header(text, titles[-1], rows, used):
        short = titles.pop()
        note(f"line {short.line} is one cell short, so each row's first cell is taken as its name")
        rows = [Record(short.line, ["", *short.cells]), *rows]
        header, n_header_rows = True, n_header_rows or 1
    elif header is None:
        header = is_header(rows[0], [row.cells for row in judged[1:] if len(row.cells) == width])
    first = rows[0]
    if titles and not header:
        _check_lone_title(titles[-1], rows, width, guessed and delimiter == ",")
    if titles:
        note(f"the table starts at line {first.line}; the text above it is left out")
    if not header:
        return Dialect(delimiter, width, None, first.line)
    if len(first.cells) != width and any(first.cells[width:]):
        raise ValueError(f"line {first.line} has {len(first.cells)} cells, but rows have {width}")
    n_header_rows = n_header_rows or count_header_rows(judged, used)
    if not (body := rows[n_header_rows:]):
        raise ValueError("the file has no data rows")
    return Dialect(delimiter, width, column_names(rows[:n_header_rows], body, width), body[0].line)


def _without_codes(rows: list[Record], codes: list[str]) -> list[Record]:
    """Empty the cells below the first row whose word stands for a missing value."""
    if not (words := {code.lower() for code in codes if is_word(code)}):
        return rows
    return rows[:1] + [
        Record(line, ["" if cell.lower() in words else cell for cell in cells])
        for line, cells in rows[1:]
    ]


def _margin(rows: list[Record]) -> int:
    """Count the empty columns to the left of the table."""
    wide = [row for row in rows if len(row.cells) - row.cells.count("") > 1]
    return min(next(at for at, cell in enumerate(row.cells) if cell) for row in wide or rows)


def _sample(text: Lines, delimiter: str) -> list[Record]:
    rows = list(islice(records(text, Dialect(delimiter)), SAMPLE_RECORDS))
    # `numpy.savetxt` writes "# x y" above two columns, where the sign is not a cell.
    if delimiter == " " and len(rows) > 1 and rows[0].cells[0] == "#":
        line, cells = rows[0]
        rows[0] = Record(line, cells[1:] if len(cells) == len(rows[1].cells) + 1 else cells)
    return rows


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


def _is_title(cells: list[str], margin: int, width: int) -> bool:
    """Whether a leading row is prose, which a spreadsheet pads with empty cells."""
    filled = [cell for cell in cells if cell]
    if not is_word(filled[0]):
        return False
    is_alone_on_the_left = len(filled) == 1 and any(cells[: margin + 1])
    return len(cells) < width or (width - margin > 1 and is_alone_on_the_left)


def _is_short_header(text: Lines, top: Record, rows: list[Record], width: int) -> bool:
    """Whether a line names every column but the first, which names the rows, as R writes them."""
    row_names = [row.cells[0] for row in rows]
    if len(top.cells) != width - 1 or not all(map(is_word, top.cells[:SAMPLE_COLUMNS])):
        return False
    if len(set(row_names)) < len(rows) or not all(x.isdecimal() or is_word(x) for x in row_names):
        return False
    # R quotes names but not numbers. Otherwise the line may be a title, above a header or not.
    lines = (text.from_line(row.line).data for row in (top, rows[0]))
    is_quoted = all(line.startswith(b'"') for line in lines)
    numeric, _ = split_columns(rows[0], [row.cells for row in rows[1:] if len(row.cells) >= width])
    tops = [column.top for column in numeric]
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
