"""What an output's name leads to, and how to write to what is not a regular file."""

import errno
import io
import os
import re
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .._runtime.progress import is_terminal

# Linux follows no more symbolic links than this.
_MOST_LINKS = 40
_DESCRIPTOR = re.compile(r"(?:/dev|(?P<process>/proc/\d+)(?:/task/\d+)?)/fd/(?P<number>\d+)")


def is_replaced(target: str) -> bool:
    """Whether `target` is a regular file or a new one. Anything else is written to.

    A descriptor such as /dev/stdout is written to even if it leads to a regular file, because the
    shell has already chosen whether to append.
    """
    if target == "-" or _find_descriptor(target):
        return False
    try:
        return stat.S_ISREG(os.stat(target).st_mode)
    except FileNotFoundError:
        return True


def is_standard_output(target: str) -> bool:
    """Whether `target` is "-", or a name such as /dev/stdout."""
    return target == "-" or _own_descriptor(target) == 1


@contextmanager
def open_output(target: str) -> Iterator[Any]:
    """Open a draft, a pipe, a device or a descriptor for bytes. Nothing in it is erased."""
    if is_standard_output(target):
        yield _StandardOutput()
        return
    descriptor = _own_descriptor(target)
    # A duplicate shares the descriptor's position, so later writes to it follow these.
    with open(target, "ab") if descriptor is None else open(os.dup(descriptor), "wb") as file:
        yield file


def _find_descriptor(target: str) -> re.Match[str] | None:
    """Follow links one at a time, since a descriptor is itself a link to its file."""
    for _ in range(_MOST_LINKS):
        folder, name = os.path.split(target)
        target = os.path.join(os.path.realpath(folder), name)
        if (found := _DESCRIPTOR.fullmatch(target)) or not os.path.islink(target):
            return found
        target = os.path.join(os.path.dirname(target), os.readlink(target))
    return None


def _own_descriptor(target: str) -> int | None:
    found = _find_descriptor(target)
    if found and found["process"] in (None, os.path.realpath("/proc/self")):
        return int(found["number"])
    return None


class _StandardOutput(io.RawIOBase):
    """Its reader may stop early, as `head` does. The rest of the run goes on."""

    def writable(self) -> bool:
        return True

    def isatty(self) -> bool:
        return is_terminal(sys.stdout)

    def write(self, data: Any) -> int:
        view = memoryview(data).cast("B")
        try:
            # Under `python -u` there is no buffer, and one write may take only some of the bytes.
            written = 0
            while written < len(view):
                written += sys.stdout.buffer.write(view[written:])
            sys.stdout.buffer.flush()
        except OSError as error:
            # Later writes, and Python's flush at exit, would meet the same failure.
            with open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), sys.stdout.fileno())
            # Windows reports a closed pipe as an invalid argument.
            if not isinstance(error, BrokenPipeError) and error.errno != errno.EINVAL:
                raise OSError(error.errno, error.strerror, "standard output") from None
        return len(view)
