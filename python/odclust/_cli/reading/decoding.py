"""From a text file's bytes to batches of whole lines in UTF-8."""

import codecs
from collections.abc import Iterator
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from .. import sizes
from ..messages import note

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_DOS_END_OF_FILE = b"\x1a"


class Lines(NamedTuple):
    """Whole lines, and the number of the first."""

    first: int
    data: bytes

    def from_line(self, line: int) -> "Lines":
        """Return those from this number on."""
        if line <= self.first:
            return self
        *skipped, rest = self.data.split(b"\n", line - self.first)
        return Lines(line, rest if len(skipped) == line - self.first else b"")


def read_text(pieces: Iterator[bytes], encoding: str | None) -> Iterator[str]:
    """Yield the text without a byte-order mark, in pieces that may end anywhere in a line."""
    start = next(pieces, b"")
    decoder = _Decoder(encoding or _marked_encoding(start))
    line = 1
    for at, (piece, following) in enumerate(pairwise(chain([start], pieces, [b""]))):
        data = decoder.to_utf8(piece, line, is_last=not following)
        line += count_lines(data)
        yield data.decode() if at else data.decode().lstrip("\ufeff")


def preview(start: bytes, encoding: str | None) -> str:
    """Decode a file's first bytes well enough to tell its format."""
    return start.decode(encoding or _marked_encoding(start) or "utf-8", "replace").lstrip("\ufeff")


def read_lines(pieces: Iterator[bytes], encoding: str | None) -> Iterator[Lines]:
    """Yield the text as UTF-8, without a byte-order mark and with plain line ends."""
    start = next(pieces, b"")
    decoder = _Decoder(encoding or _marked_encoding(start))
    line, rest = 1, b""
    for piece, following in pairwise(chain([start], pieces, [b""])):
        data = rest + decoder.to_utf8(piece, line, is_last=not following)
        while line == 1 and data.startswith(codecs.BOM_UTF8):
            data = data.removeprefix(codecs.BOM_UTF8)
        if following:
            # The next piece may complete a line end that this one begins.
            whole = data.rstrip(b"\r")
            end = max(whole.rfind(b"\n"), whole.rfind(b"\r", whole.rfind(b"\n") + 1)) + 1
            data, rest = data[:end], data[end:]
        else:
            data, rest = data.removesuffix(_DOS_END_OF_FILE), b""
        data = _with_plain_line_ends(data)
        if b"\0" in data or b"\0" in rest:
            line += data.partition(b"\0")[0].count(b"\n")
            raise ValueError(
                f"line {line} has a NUL byte: the file is damaged, needs --encoding, "
                "or is in no format that --help lists"
            )
        if data:
            yield Lines(line, data)
        line += count_lines(data)
        check_length(len(rest), f"line {line}")


def count_lines(data: bytes) -> int:
    """Count the line ends, in a third of the time of `bytes.count` and without holding the GIL."""
    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))


def check_length(length: int, subject: str) -> None:
    """Refuse a row that has grown past the limit."""
    if length > sizes.LONGEST_ROW_BYTES:
        limit = f"{sizes.LONGEST_ROW_BYTES / 2**20:g} MiB"
        raise ValueError(f"{subject} is longer than {limit}, the limit for a row")


def _with_plain_line_ends(data: bytes) -> bytes:
    if b"\r" not in data:
        return data
    if b"\r" not in (plain := data.replace(b"\r\n", b"\n")):
        return plain
    return data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows itself: digits and delimiters have a zero in every other byte.
    head = data[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


class _Decoder:
    """Decodes piece by piece. With no encoding it tries UTF-8, and then Windows-1252."""

    def __init__(self, encoding: str | None) -> None:
        self.encoding = encoding
        self.decoder = codecs.getincrementaldecoder(encoding or "utf-8")()

    def to_utf8(self, piece: bytes, line: int, *, is_last: bool) -> bytes:
        unfinished = self.decoder.getstate()[0]
        if self.encoding is None and not unfinished and piece.isascii():
            return piece
        try:
            return self.decoder.decode(piece, is_last).encode()
        except UnicodeDecodeError as error:
            before = error.object[: error.start]
            is_wide = error.encoding.startswith(("utf-16", "utf-32"))
            line += before.decode(error.encoding if is_wide else "latin-1", "replace").count("\n")
            problem = f"line {line} is not {self.encoding or 'UTF-8'}"
        if self.encoding is None:
            # Code pages agree on digits, so a wrong guess can change only names and carried text.
            try:
                text = (unfinished + piece).decode("cp1252")
            except UnicodeDecodeError:
                pass
            else:
                if "\0" not in text:
                    note(f"{problem}; reading Windows-1252 (--encoding names another code page)")
                self.encoding = "cp1252"
                self.decoder = codecs.getincrementaldecoder(self.encoding)()
                return text.encode()
        raise ValueError(f"{problem}; if the file is text, name its code page with --encoding")
