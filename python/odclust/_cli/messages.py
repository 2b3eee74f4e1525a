"""What the command says on standard error."""

import sys
from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from contextvars import ContextVar

from .._runtime.progress import reporting_if_slow

_MOST_LISTED = 12
_remarks: ContextVar[list[str] | None] = ContextVar("remarks")


def show(text: str) -> None:
    """Print lines. A file's control characters never reach the terminal."""
    if sys.stderr is not None:
        with suppress(OSError):
            print("\n".join(map(_printable, text.split("\n"))), file=sys.stderr)


def say(message: str) -> None:
    """Print one line under the command's name."""
    show(f"odclust: {_printable(message)}")


def note(message: str) -> None:
    """Say what was left out or assumed."""
    _remark("note", message)


def warn(message: str) -> None:
    """Say what may make the result wrong."""
    _remark("warning", message)


@contextmanager
def recording() -> Iterator[list[str]]:
    """Gather a run's notes and warnings, so that none is said twice and a report has them all."""
    remarks: list[str] = []
    token = _remarks.set(remarks)
    try:
        yield remarks
    finally:
        _remarks.reset(token)


@contextmanager
def unremarked() -> Iterator[None]:
    """Drop the notes and warnings of a side computation, which would pass for the run's own."""
    token = _remarks.set(None)
    try:
        yield
    finally:
        _remarks.reset(token)


def progress(
    arguments: Namespace,
) -> AbstractContextManager[Callable[[str, int, int], None] | None]:
    """Return the context of a progress bar, unless the command is to be quiet."""
    return reporting_if_slow(is_quiet=arguments.quiet)


def listing(items: Sequence[object]) -> str:
    """Join the first few items, and count the rest."""
    rest = len(items) - _MOST_LISTED
    return ", ".join(map(repr, items[:_MOST_LISTED])) + (f" and {rest} more" if rest > 0 else "")


def counted(count: int, noun: str) -> str:
    """Return "1 row" or "2 rows"."""
    return f"{count} {noun}{'' if count == 1 else 's'}"


def _remark(kind: str, message: str) -> None:
    remarks = _remarks.get()
    if remarks is not None and message not in remarks:
        remarks.append(message)
        say(f"{kind}: {message}")


def _printable(line: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in line)
