"""A file's columns, and a way to read its rows as often as needed."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from .. import sizes
from .batches import Batch


class Bare(NamedTuple):
    """The columns of text that are expected to hold bare numbers, and their mark if it is known."""

    columns: frozenset[int] = frozenset()
    mark: str | None = None


@dataclass(frozen=True)
class Table:
    """`parts` reads from the top, and yields functions that any thread may call for the batches.

    `delimiter` is None for a typed format, and `decimal` is the mark that the format prescribes.
    `indexes` and `categories` are the columns that the file itself declares to be such.
    """

    types: list[Any]
    header: list[str] | None
    parts: Callable[[Bare], Iterator[Callable[[], Batch]]]
    delimiter: str | None = None
    decimal: str | None = None
    indexes: frozenset[int] = field(default_factory=frozenset)
    categories: frozenset[int] = field(default_factory=frozenset)

    @cached_property
    def names(self) -> list[str]:
        """The header's names, with a column's position standing in where it has none."""
        header = self.header or [""] * len(self.types)
        return [name or f"column{at}" for at, name in enumerate(header, 1)]

    @cached_property
    def head(self) -> list[Batch]:
        """The first rows."""
        head = []
        wanted = min(sizes.HEAD_ROWS, max(sizes.HEAD_CELLS // len(self.types), 1))
        for part in self.parts(Bare()):
            if (batch := part()).n_rows:
                head.append(batch.first(wanted))
                if (wanted := wanted - batch.n_rows) <= 0:
                    break
        return head

    @cached_property
    def list_lengths(self) -> dict[int, int]:
        """The columns whose first rows hold lists of equally many numbers, and how many."""
        found = {}
        for at, kind in enumerate(self.types):
            if _is_list(kind) and is_numeric(kind.value_type):
                parts = (pc.list_value_length(batch.column(at)).to_pylist() for batch in self.head)
                lengths = {length for part in parts for length in part if length}
                if len(lengths) == 1:
                    found[at] = lengths.pop()
        return found

    def number_type(self, at: int) -> Any:
        """Return a column's Arrow type, or that of the numbers in its lists."""
        return self.types[at].value_type if at in self.list_lengths else self.types[at]

    def feature_names(self, at: int) -> list[str]:
        """Return a name for each number that a column gives to a row."""
        if at not in self.list_lengths:
            return [self.names[at]]
        return [f"{self.names[at]}[{place}]" for place in range(self.list_lengths[at])]


def is_numeric(kind: Any) -> bool:
    """Whether an Arrow type is a number."""
    tests = (pa.types.is_floating, pa.types.is_integer, pa.types.is_decimal)
    return any(test(kind) for test in tests)


def check_width(n_columns: int) -> None:
    """Refuse a table whose names alone would fill the memory."""
    if n_columns > sizes.MOST_COLUMNS:
        raise ValueError(f"the file has {n_columns} columns; the limit is {sizes.MOST_COLUMNS}")


def _is_list(kind: Any) -> bool:
    return isinstance(kind, pa.ListType | pa.LargeListType | pa.FixedSizeListType)
