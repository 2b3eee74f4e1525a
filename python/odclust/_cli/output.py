"""Writing results, so that a failed run changes no file."""

import csv
import io
import os
import secrets
import shutil
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from .numerals import NUMBER

_BATCH_ROWS = 65536


@contextmanager
def staged(targets: Sequence[str | None], inputs: Sequence[str | None]) -> Iterator[dict[str, str]]:
    """Map each target to a draft beside it. The drafts replace the targets on success."""
    taken = {os.path.realpath(path) for path in inputs if path and path != "-"}
    places: dict[str, str] = {}
    drafts: dict[Path, Path] = {}
    try:
        for target in filter(None, targets):
            if os.path.isdir(target):
                raise ValueError(f"{target} is a directory")
            if target == "-" or (os.path.exists(target) and not os.path.isfile(target)):
                places[target] = target
                continue
            final = Path(os.path.realpath(target))
            if str(final) in taken:
                raise ValueError(f"{target} is already an input or output of this run")
            taken.add(str(final))
            draft = final.with_name(f".odclust-{secrets.token_hex(8)}{Path(target).suffix}")
            try:
                draft.touch(exist_ok=False)
            except OSError as error:
                raise OSError(error.errno, error.strerror, target) from None
            drafts[draft], places[target] = final, str(draft)
            if final.exists() and not os.access(final, os.W_OK):
                raise ValueError(f"{target} is read-only")
        yield places
        for draft, final in drafts.items():
            if final.exists():
                shutil.copymode(final, draft)
        for draft, final in drafts.items():
            draft.replace(final)
    finally:
        for draft in drafts:
            draft.unlink(missing_ok=True)


def as_text(column: Any) -> Any:
    """Return carried cells as text that a spreadsheet will not run as a formula."""
    try:
        cells = column.cast(pa.string())
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        cells = pa.array([None if cell is None else str(cell) for cell in column.to_pylist()])
    risky = pc.and_not(
        pc.match_substring_regex(cells, r"^\s*[-=+@]|^[\t\r]"),
        pc.match_substring_regex(cells, NUMBER),
    )
    return pc.if_else(risky, pc.binary_join_element_wise("'", cells, ""), cells)


def write_csv(columns: dict[str, Any], path: str) -> None:
    """Write UTF-8 CSV to `path`, or to standard output for "-"."""
    if path != "-":
        with open(path, "wb") as file:
            _write(columns, file)
        return
    try:
        _write(columns, sys.stdout.buffer)
        sys.stdout.buffer.flush()
    except OSError as error:
        # Python flushes again at exit, and would report the same failure.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            raise


def _write(columns: dict[str, Any], file: BinaryIO) -> None:
    header = io.StringIO()
    csv.writer(header, lineterminator="\n").writerow(as_text(pa.array(list(columns))).to_pylist())
    file.write(header.getvalue().encode())
    table = pa.table(columns)
    needs_quotes = any(
        column.type == pa.string() and pc.any(pc.match_substring_regex(column, '[",\r\n]')).as_py()
        for column in table.columns
    )
    options = pyarrow.csv.WriteOptions(
        include_header=False, quoting_style="needed" if needs_quotes else "none"
    )
    for batch in table.to_batches(_BATCH_ROWS):
        buffer = pa.BufferOutputStream()
        pyarrow.csv.write_csv(batch, buffer, options)
        file.write(buffer.getvalue())
