"""From a text file's bytes to UTF-8."""

import codecs

from .messages import say

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_DOS_END_OF_FILE = b"\x1a"


def to_utf8(data: bytes, encoding: str | None) -> bytes:
    """Return `data` as UTF-8, without a byte-order mark and with plain line ends."""
    encoding = encoding or _marked_encoding(data)
    if encoding or not data.isascii():
        data = _decode(data, encoding).lstrip("\ufeff").encode()
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if (at := data.find(b"\0")) >= 0:
        line = data.count(b"\n", 0, at) + 1
        raise ValueError(
            f"line {line} has a NUL byte: the file is damaged, needs --encoding, "
            "or is not CSV, TSV, Parquet or .npy"
        )
    return data.removesuffix(_DOS_END_OF_FILE)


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


def _decode(data: bytes, encoding: str | None) -> str:
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(error.encoding, "replace").count("\n") + 1
        problem = f"line {line} is not {encoding or 'UTF-8'}"
    if encoding is None:
        # Code pages agree on digits, so a wrong guess can change only names and carried text.
        try:
            text = data.decode("cp1252")
        except UnicodeDecodeError:
            pass
        else:
            if "\0" not in text:
                say(f"note: {problem}; reading Windows-1252 (--encoding names another code page)")
            return text
    raise ValueError(f"{problem}; if the file is text, name its code page with --encoding")
