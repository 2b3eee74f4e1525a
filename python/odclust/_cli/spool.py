"""Bytes that are needed again."""

import tempfile
from typing import Any

from . import sizes


class Spool(tempfile.SpooledTemporaryFile[bytes]):
    """Bytes in memory, or beyond a limit in a file that has no name and so is never left behind."""

    def __init__(self, most_in_memory: int | None = None) -> None:
        super().__init__(most_in_memory or sizes.BATCH_BYTES)

    def fill(self, buffer: memoryview) -> None:
        """Read into a buffer. The base class has `readinto` only from Python 3.11."""
        file: Any = self._file
        file.readinto(buffer)

    def write(self, data: Any) -> int:
        try:
            written = super().write(data)
            self.flush()
        except OSError as error:
            raise OSError(
                f"could not write a temporary file ({error.strerror or error}); "
                "set TMPDIR to a folder with more room"
            ) from None
        return written
