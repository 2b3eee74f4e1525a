"""A sheet of Excel or OpenDocument. It is laid out as freely as a CSV file, so it becomes one."""

import csv
import io
from argparse import Namespace
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from ..._runtime.extras import require
from .. import sizes
from ..messages import listing, note
from ..spool import Spool
from .source import Source
from .table import Table
from .text import open_text


def open_workbook(source: Source, arguments: Namespace, resources: ExitStack) -> Table:
    """Read the sheet that --sheet names, or the first that is shown and has cells."""
    calamine = require("python_calamine", "cli")
    mark = arguments.decimal or "."
    copy = resources.enter_context(Spool())
    try:
        with calamine.CalamineWorkbook.from_filelike(source.seekable()) as book:
            _write_csv(_choose_sheet(book, arguments.sheet, calamine), mark, copy)
    except calamine.CalamineError as error:
        raise ValueError(
            f"this is not a workbook that can be read ({error}); if it is a zip archive, unpack it"
        ) from None
    as_csv = Namespace(**{**vars(arguments), "delimiter": "\t", "encoding": "utf-8"})
    return replace(open_text(Source(copy, resources), as_csv), decimal=mark)


def _choose_sheet(book: Any, wanted: str | None, calamine: Any) -> Any:
    names = book.sheet_names
    if wanted in names:
        return book.get_sheet_by_name(wanted)
    if wanted is not None:
        if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
            return book.get_sheet_by_index(int(wanted) - 1)
        raise ValueError(f"there is no sheet {wanted!r}; the sheets are {listing(names)}")
    shown = (calamine.SheetTypeEnum.WorkSheet, calamine.SheetVisibleEnum.Visible)
    for about in book.sheets_metadata:
        if (about.typ, about.visible) == shown and (
            sheet := book.get_sheet_by_name(about.name)
        ).end:
            if others := [name for name in names if name != about.name]:
                note(f"reading the sheet {about.name!r}; --sheet picks another: {listing(others)}")
            return sheet
    raise ValueError("the file has no data rows")


def _write_csv(sheet: Any, mark: str, copy: Spool) -> None:
    """Write a line for each of the sheet's rows, so that messages give the number that it shows."""
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    for row in sheet.iter_rows() if sheet.end else []:
        writer.writerow([_as_text(cell, mark) for cell in row])
        if text.tell() > sizes.BATCH_BYTES:
            copy.write(text.getvalue().encode())
            text.seek(text.truncate(0))
    copy.write(text.getvalue().encode())


def _as_text(cell: object, mark: str) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0").replace(".", mark)
    return " ".join(str(cell).splitlines())
