"""A program that turns a workbook on standard input into tab-separated text on standard output.

calamine lays a sheet out as a full rectangle and copies a shared string into each of its cells, so
a tiny file can ask for any amount of memory. A failed allocation aborts the process, which is why
this runs in one of its own, under a cap. It imports nothing of odclust, so that it starts quickly.

The arguments are the cap in bytes, the decimal mark and, if one is wanted, the sheet. The first
line of output is a JSON list: the names of all sheets, that of the chosen one or null, and the
number of empty columns to its left.
"""

import csv
import io
import json
import re
import sys
from contextlib import suppress
from typing import Any

import python_calamine as calamine

_NUMERAL = re.compile(r"\W{0,2}\d[\d.,\s]{0,30}\W{0,2}")


def export(most_bytes: str, mark: str, wanted: str | None = None) -> None:
    """Write a line for each of the sheet's rows, so that messages give the number that it shows."""
    workbook = io.BytesIO(sys.stdin.buffer.read())
    _cap_memory(int(most_bytes))
    book = calamine.CalamineWorkbook.from_filelike(workbook)
    sheet = _first_sheet(book) if wanted is None else _wanted_sheet(book, wanted)
    start = sheet.start if sheet else None
    about = [book.sheet_names, sheet.name if sheet else None, start[1] if start else 0]
    with open(sys.stdout.fileno(), "w", encoding="utf-8", newline="", closefd=False) as output:
        output.write(json.dumps(about) + "\n")
        writer = csv.writer(output, delimiter="\t", lineterminator="\n")
        for row in sheet.iter_rows() if start else []:
            is_empty = row.count("") == len(row)
            writer.writerow([] if is_empty else [_as_text(cell, mark) for cell in row])


def _cap_memory(most_bytes: int) -> None:
    if sys.platform != "win32":
        import resource

        # The abort is an expected outcome, which should leave no core file.
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        # This fails where a lower cap is in force already.
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_AS, (most_bytes, most_bytes))


def _wanted_sheet(book: Any, wanted: str) -> Any:
    if wanted in book.sheet_names:
        return book.get_sheet_by_name(wanted)
    if wanted.isdecimal() and 1 <= int(wanted) <= len(book.sheet_names):
        return book.get_sheet_by_index(int(wanted) - 1)
    return None


def _first_sheet(book: Any) -> Any:
    shown = (calamine.SheetTypeEnum.WorkSheet, calamine.SheetVisibleEnum.Visible)
    names = (about.name for about in book.sheets_metadata if (about.typ, about.visible) == shown)
    first_with_cells = None
    for sheet in map(book.get_sheet_by_name, names):
        if sheet.end and any(map(_has_number, sheet.iter_rows())):
            return sheet
        first_with_cells = first_with_cells or (sheet if sheet.end else None)
    return first_with_cells


def _has_number(row: list[Any]) -> bool:
    """A number may be stored as text. A cover sheet or a page of notes has none of either kind."""
    filled = [] if row.count("") == len(row) else (cell for cell in row if cell != "")
    return any(
        isinstance(cell, int | float) or (isinstance(cell, str) and _NUMERAL.fullmatch(cell))
        for cell in filled
    )


def _as_text(cell: object, mark: str) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0").replace(".", mark)
    return " ".join(str(cell).splitlines())


if __name__ == "__main__":
    export(*sys.argv[1:])
