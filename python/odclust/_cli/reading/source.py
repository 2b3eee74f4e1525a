"""The input's bytes, decompressed, and readable more than once."""

import bz2
import gzip
import lzma
import os
import re
import shutil
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from types import SimpleNamespace
from typing import IO, Any

import pyarrow as pa

from .. import sizes
from ..spool import Spool


def _open_zstd(file: IO[bytes]) -> Any:
    # Arrow closes what it reads from, but this file is read again.
    borrowed = SimpleNamespace(read=file.read, close=lambda: None, closed=False)
    return pa.CompressedInputStream(pa.PythonFile(borrowed, "r"), "zstd")


_COMPRESSIONS: dict[str, tuple[bytes, Callable[[IO[bytes]], Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh[1-9](1AY&SY|\x17rE8P\x90)", bz2.open),
    "xz": (rb"\xfd7zXZ\0", lzma.open),
    "zstd": (rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18", _open_zstd),
}
_MAGIC_BYTES = 16


class Source:
    """A file, or a copy of what a pipe gave. Only one reading goes on at a time."""

    def __init__(self, file: IO[bytes], resources: ExitStack) -> None:
        self._file, self._resources = file, resources
        self.size = file.seek(0, os.SEEK_END)
        file.seek(0)
        magic = file.read(_MAGIC_BYTES)
        found = (name for name, (mark, _) in _COMPRESSIONS.items() if re.match(mark, magic))
        self._compression = next(found, None)

    @classmethod
    def open(cls, path: str, resources: ExitStack) -> "Source":
        """Open a file, or standard input for "-"."""
        if path == "-":
            file: IO[bytes] = sys.stdin.buffer
        else:
            file = resources.enter_context(open(path, "rb"))  # noqa: SIM115
            if file.seekable():
                return cls(file, resources)
        copy = resources.enter_context(Spool())
        shutil.copyfileobj(file, copy)
        return cls(copy, resources)

    def position(self) -> int:
        """Return how many of the `size` bytes the reading has passed."""
        return self._file.tell()

    def pieces(self, size: int) -> Iterator[bytes]:
        """Yield the content from its start."""
        self._file.seek(0)
        if self._compression is None:
            yield from iter(lambda: self._file.read(size), b"")
            return
        try:
            with _COMPRESSIONS[self._compression][1](self._file) as stream:
                yield from iter(lambda: stream.read(size), b"")
        except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
            problem = f"this {self._compression} file is damaged or cut short ({error})"
            raise ValueError(problem) from None

    def seekable(self) -> IO[bytes]:
        """Return the content as a file, for a format that is not read from start to end."""
        if self._compression is not None:
            copy = self._resources.enter_context(Spool())
            for piece in self.pieces(sizes.BATCH_BYTES):
                copy.write(piece)
            self._file, self._compression, self.size = copy, None, copy.tell()
        self._file.seek(0)
        return self._file
