"""Reading a file of any supported format, a batch of rows at a time."""

import os
import re
from argparse import Namespace
from contextlib import ExitStack
from dataclasses import replace

from .. import sizes
from .columnar import open_feather, open_parquet
from .decoding import preview, read_text
from .folder import open_folder
from .json_records import is_json, open_json
from .npy import open_npy
from .source import Source
from .table import Table
from .text import open_text
from .workbook import open_workbook

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_ARROW_FILE, _ARROW_STREAM = b"ARROW1\0\0", b"\xff\xff\xff\xff"
# Enough to tell Parquet from text whose first column is named PAR1, and to see a key of JSON.
_MAGIC_BYTES = 4096


def open_table(arguments: Namespace, resources: ExitStack) -> tuple[Table, Source | None]:
    """Open the input, and return its bytes too unless it is a folder."""
    is_folder = arguments.file != "-" and os.path.isdir(arguments.file)
    source = None if is_folder else Source.open(arguments.file, resources)
    magic = next(source.pieces(_MAGIC_BYTES), b"") if source else b""
    if arguments.sheet is not None and not magic.startswith(_WORKBOOKS):
        raise ValueError("--sheet is for a workbook, and this is not one")
    table = _open(source, magic, arguments, resources) if source else open_folder(arguments.file)
    if not table.types:
        raise ValueError("the file has no data rows")
    return replace(table, missing_codes=arguments.missing_values), source


def _open(source: Source, magic: bytes, arguments: Namespace, resources: ExitStack) -> Table:
    """Tell the format from the content, so that pipes work too."""
    if magic.startswith(_WORKBOOKS):
        return open_workbook(source, arguments, resources)
    if magic.startswith(b"\x93NUMPY"):
        return open_npy(source.seekable())
    if re.match(rb"PAR1[^\0]{0,251}\0", magic):
        return open_parquet(source.seekable())
    if magic.startswith((_ARROW_FILE, _ARROW_STREAM)):
        return open_feather(source.seekable(), is_stream=magic.startswith(_ARROW_STREAM))
    if is_json(preview(magic, arguments.encoding)) and not arguments.delimiter:
        return open_json(read_text(source.pieces(sizes.BATCH_BYTES), arguments.encoding), resources)
    return open_text(source, arguments)
