"""A sheet of Excel or OpenDocument. It is laid out as freely as a CSV file, so it becomes one."""

import json
import os
import re
import subprocess
import sys
from argparse import Namespace
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..._runtime.extras import require
from .. import sizes
from ..messages import listing, note
from ..spool import Spool
from .source import Source
from .table import Table, check_filled
from .text import open_text

_OUT_OF_MEMORY = re.compile("memory allocation|MemoryError|capacity overflow|limit exceeded")


def open_workbook(source: Source, arguments: Namespace, resources: ExitStack) -> Table:
    """Read the sheet that --sheet names, or the first that is shown and has numbers."""
    require("python_calamine", "cli")
    mark = arguments.decimal or "."
    workbook = source.seekable().read()
    allowance = sizes.SHEET_GROWTH * len(workbook)
    copy = resources.enter_context(Spool())
    with closing(_export(workbook, sizes.SHEET_BYTES + allowance, mark, arguments.sheet)) as output:
        names, chosen, margin = json.loads(next(output))
        _explain_choice(names, chosen, arguments.sheet)
        _copy_within_limits(output, copy, sizes.SHEET_TEXT_BYTES + allowance)
    as_csv = Namespace(**{**vars(arguments), "delimiter": "\t", "encoding": "utf-8"})
    return replace(open_text(Source(copy, resources), as_csv), decimal=mark, margin=margin)


def _export(
    workbook: bytes, most_bytes: int, mark: str, sheet: str | None
) -> Generator[bytes, None, None]:
    """Run sheet_export.py. Yield the first line of its output, and then the rest in pieces."""
    program = Path(__file__).with_name("sheet_export.py")
    command = [sys.executable, str(program), str(most_bytes), mark]
    command += [] if sheet is None else [sheet]
    search_path = os.pathsep.join(filter(None, sys.path))
    environment = os.environ | {"PYTHONPATH": search_path, "RUST_BACKTRACE": "0"}
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, env=environment) as child:
        assert child.stdin and child.stdout and child.stderr
        try:
            with suppress(BrokenPipeError), child.stdin:
                child.stdin.write(workbook)
            piece = child.stdout.readline()
            while piece:
                yield piece
                piece = child.stdout.read(sizes.BATCH_BYTES)
            complaint = child.stderr.read().decode(errors="replace")
            status = child.wait()
        finally:
            child.kill()
    if status and _OUT_OF_MEMORY.search(complaint):
        raise ValueError(
            f"the sheet needs over {most_bytes // 2**20} MiB of memory, the limit for a workbook "
            "of this size; look for a stray cell far from the table, or save the table as CSV"
        )
    if status:
        cause = complaint.strip().rpartition("\n")[2].split(": ", 1)[-1] or f"status {status}"
        raise ValueError(
            f"this is not a workbook that can be read ({cause}); if it is a zip archive, unpack it"
        )


def _explain_choice(names: list[str], chosen: str | None, wanted: str | None) -> None:
    if chosen is None and wanted is None:
        raise ValueError("the file has no data rows")
    if chosen is None:
        raise ValueError(f"there is no sheet {wanted!r}; the sheets are {listing(names)}")
    if wanted is None and (others := [name for name in names if name != chosen]):
        note(f"reading the sheet {chosen!r}; --sheet picks another: {listing(others)}")


def _copy_within_limits(pieces: Iterator[bytes], copy: Spool, most_bytes: int) -> None:
    n_cells = n_filled = 0
    for piece in pieces:
        copy.write(piece)
        if copy.tell() > most_bytes:
            raise ValueError(
                f"the sheet holds over {most_bytes // 2**20} MiB of text, the limit for a workbook "
                "of this size; save the table as CSV"
            )
        is_tab = np.frombuffer(piece, np.uint8) == ord("\t")
        n_cells += int(np.count_nonzero(is_tab))
        n_filled += int(np.count_nonzero(is_tab[1:] & ~is_tab[:-1]))
        check_filled(n_cells, n_filled, "the sheet may have a stray cell far from the table")
