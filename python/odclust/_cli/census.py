"""Counting what each column holds, batch by batch."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from .numerals import MarkClues, classify, find_flagged, find_units
from .reading.batches import Batch
from .reading.table import Table

# Columns of text are parsed together up to this many cells. One by one, the calls would cost more
# than the work. All at once, a single odd cell would send them all down the slow path.
_GROUP_CELLS = 20_000


class Census:
    """For each column of a table: its numbers, its words, and its numbers' units and flags."""

    def __init__(self, width: int) -> None:
        self.numbers = np.zeros(width, np.int64)
        self.words = np.zeros(width, np.int64)
        self.units: dict[str, NDArray[np.bool_]] = defaultdict(lambda: np.zeros(width, bool))
        self.has_flags = np.zeros(width, bool)
        self.clues = MarkClues()

    def count(self, table: Table, batch: Batch, columns: Sequence[int]) -> None:
        """Count the numbers and the words."""
        for group in text_groups(batch, columns):
            numbers, words = classify(batch.texts(group))
            self.numbers[group] += numbers.reshape(len(group), -1).sum(axis=1)
            self.words[group] += words.reshape(len(group), -1).sum(axis=1)
        if typed := batch.divide(columns)[1]:
            values = batch.numbers(typed, table.list_lengths, np.float64)
            self.count_filled(table, typed, (~np.isnan(values)).sum(axis=0))

    def count_filled(self, table: Table, columns: Sequence[int], filled: NDArray[np.intp]) -> None:
        """Take the counts of a matrix made from these columns, where a list has several."""
        lengths = [table.list_lengths.get(at, 1) for at in columns] if table.list_lengths else 1
        np.add.at(self.numbers, np.repeat(np.array(columns, np.intp), lengths), filled)

    def look_for_units(self, batch: Batch, columns: Sequence[int]) -> None:
        """Mark the columns that have a currency, a percent sign or a flagged figure."""
        for group in text_groups(batch, columns):
            cells = batch.texts(group)
            self.has_flags[group] |= find_flagged(cells).reshape(len(group), -1).any(axis=1)
            for unit, has_it in find_units(cells).items():
                self.units[unit][group] |= has_it.reshape(len(group), -1).any(axis=1)

    def look_for_mark(self, batch: Batch, columns: Sequence[int]) -> None:
        """Gather clues to the decimal mark."""
        for group in text_groups(batch, columns):
            self.clues.add(batch.texts(group))

    def merge(self, later: "Census") -> None:
        """Take in the counts of later rows."""
        self.numbers += later.numbers
        self.words += later.words
        self.has_flags |= later.has_flags
        for unit, has_it in later.units.items():
            self.units[unit] |= has_it
        self.clues.merge(later.clues)


def text_groups(batch: Batch, columns: Sequence[int]) -> Iterator[list[int]]:
    """Yield those of the columns that are text, a few at a time."""
    texts = batch.divide(columns)[0]
    step = max(1, _GROUP_CELLS // batch.n_rows)
    for start in range(0, len(texts), step):
        yield texts[start : start + step]
