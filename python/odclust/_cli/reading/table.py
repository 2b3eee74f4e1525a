"""A file's columns, and a way to read its rows as often as needed."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from .. import sizes
from .batches import Batch


class Request(NamedTuple):
    """The columns that a reading needs, in rising order. A reader may skip the others.

    `bare` are columns of text that are expected to hold bare numbers, with `mark` if that is known.
    """

    columns: Sequence[int]
    bare: frozenset[int] = frozenset()
    mark: str | None = None


@dataclass(frozen=True)
class Table:
    """`parts` reads from the top, and yields functions that any thread may call for the batches.

    `delimiter` is None for a typed format, and `decimal` is the mark that the format prescribes.
    With `has_numerals`, text may stand for a number. `indexes` and `categories` are the columns
    that the file itself declares to be such. `margin` counts a sheet's empty columns to the left of
    the first. `missing_codes` are those of --missing-values, and `head` has only `examined`.
    """

    types: list[Any]
    header: list[str] | None
    parts: Callable[[Request], Iterator[Callable[[], Batch]]]
    delimiter: str | None = None
    decimal: str | None = None
    has_numerals: bool = False
    indexes: frozenset[int] = field(default_factory=frozenset)
    categories: frozenset[int] = field(default_factory=frozenset)
    margin: int = 0
    missing_codes: Sequence[str] = ()
    examined: Sequence[int] = ()

    def declaring(self, indexes: set[str], categories: set[str]) -> "Table":
        """Return the table with the columns of these names as its indexes and categories."""

        def places(names: set[str]) -> frozenset[int]:
            return frozenset(at for at, name in enumerate(self.header or []) if name in names)

        return replace(self, indexes=places(indexes), categories=places(categories))

    def read(self, request: Request) -> Iterator[Callable[[], Batch]]:
        """Yield the parts, whose batches know the user's words for a missing value."""
        words = tuple(code.lower() for code in self.missing_codes)

        def with_words(part: Callable[[], Batch]) -> Batch:
            return replace(part(), missing_words=words)

        return (partial(with_words, part) for part in self.parts(request))

    @cached_property
    def names(self) -> list[str]:
        """The header's names, with a column's position standing in where it has none."""
        header = self.header or [""] * len(self.types)
        return [name or f"column{at}" for at, name in enumerate(header, self.margin + 1)]

    @cached_property
    def head(self) -> list[Batch]:
        """The first rows."""
        head = []
        wanted = min(sizes.HEAD_ROWS, max(sizes.HEAD_CELLS // len(self.types), 1))
        for part in self.read(Request(self.examined)):
            if (batch := part()).n_rows:
                head.append(batch.first(wanted))
                if (wanted := wanted - batch.n_rows) <= 0:
                    break
        if not head:
            raise ValueError("the file has no data rows")
        return head

    def may_hold_numbers(self, at: int) -> bool:
        """Whether a column's type allows numbers or lists of them. No row is read to tell."""
        kind = self.types[at]
        if self.has_numerals and kind == pa.string():
            return True
        return is_numeric(kind.value_type if is_list(kind) else kind)

    @cached_property
    def list_lengths(self) -> dict[int, int]:
        """The columns whose first rows hold lists of equally many numbers, and how many."""
        found = {}
        for at in self.examined:
            if is_list(self.types[at]) and self.may_hold_numbers(at):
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


def check_filled(n_cells: int, n_filled: int, cause: str) -> None:
    """Refuse a table that costs far more than its file, since the file leaves most cells out."""
    if n_cells - n_filled > sizes.MOST_ABSENT_CELLS and n_cells > sizes.MOST_SPARSITY * n_filled:
        raise ValueError(
            f"{cause}: the table lacks over {sizes.MOST_ABSENT_CELLS:,} cells and has under one in "
            f"{sizes.MOST_SPARSITY} filled, which is the limit"
        )


def is_list(kind: Any) -> bool:
    """Whether an Arrow type is a list."""
    return isinstance(kind, pa.ListType | pa.LargeListType | pa.FixedSizeListType)
