"""What the command says on standard error."""

import sys
from collections.abc import Sequence
from contextlib import suppress

_MOST_LISTED = 12


def say(message: str) -> None:
    """Print one line. A file's control characters never reach the terminal."""
    line = "".join(letter if letter.isprintable() else " " for letter in message)
    if sys.stderr is not None:
        with suppress(OSError):
            print(f"odclust: {line}", file=sys.stderr)


def listing(items: Sequence[object]) -> str:
    """Join the first few items, and count the rest."""
    rest = len(items) - _MOST_LISTED
    return ", ".join(map(repr, items[:_MOST_LISTED])) + (f" and {rest} more" if rest > 0 else "")


def counted(count: int, noun: str) -> str:
    """Return "1 row" or "2 rows"."""
    return f"{count} {noun}{'' if count == 1 else 's'}"
