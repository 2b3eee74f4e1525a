"""Turning a batch's chosen columns into a matrix, and finding the rows that cannot be used."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from .._inputs.arrays import Floats
from . import sizes
from .census import Census, text_groups
from .messages import counted
from .numerals import are_bare, code_value, is_number, parse_numbers
from .reading.batches import Batch
from .reading.table import Request, Table

# Which missing values make a row a bad one: any, those beside a filled cell, or none.
MissingRule = Literal["refuse", "refuse partial", "accept"]
_MAY_BE_A_CODE = re.compile(r"[^\d,]{1,30}")


class Fault(NamedTuple):
    """A bad row, by its index in its batch. A text file gives the line too.

    `word` is the bad cell, if it could be the file's way to write a missing value.
    """

    row: int
    line: int | None
    problem: str
    is_missing: bool
    word: str | None = None

    def describe(self, rows_before: int) -> str:
        """Return where and what it is."""
        place = f"line {self.line}" if self.line else f"row {rows_before + self.row + 1}"
        return place + self.problem


@dataclass(frozen=True)
class Converted:
    """A batch's usable rows, and what is known of the others.

    A row with only missing values is neither usable nor bad. `missing_counts` is by feature, and
    it and `n_incomplete` are of the usable rows. `first_fault` is a function since it reads the
    batch again, and is seldom needed.
    """

    values: Floats
    usable: NDArray[np.bool_]
    carried: list[Any]
    census: Census
    sums: NDArray[np.float64]
    missing_counts: NDArray[np.intp]
    n_incomplete: int
    n_bad: int
    first_fault: Callable[[], Fault]
    notes: tuple[str, ...]


@dataclass(frozen=True)
class Converter:
    """How batches are read. While `mark` is None a point is assumed, and clues are gathered.

    `watched` are columns that are only counted, since later rows may show them to be numeric.
    """

    table: Table
    chosen: list[int]
    mark: str | None
    missing_rule: MissingRule = "accept"
    watched: Sequence[int] = ()
    carried: Sequence[int] = ()

    @cached_property
    def dtype(self) -> Any:
        """float32 if the file has nothing wider."""
        kinds = {self.table.number_type(at) for at in self.chosen}
        return np.float32 if kinds == {pa.float32()} else np.float64

    @cached_property
    def feature_names(self) -> list[str]:
        """A name for each column of the matrix."""
        return [name for at in self.chosen for name in self.table.feature_names(at)]

    def request(self) -> Request:
        """Return the columns to read. Those that Arrow could parse in the first rows are bare."""
        examined = {*self.chosen, *self.watched}
        columns = sorted(examined.union(self.carried))
        if self.table.delimiter is None or len(self.table.types) > sizes.MOST_ARROW_COLUMNS:
            return Request(columns)
        head = self.table.head[0]
        bare: list[int] = []
        # A carried column is wanted as it was typed.
        for group in text_groups(head, sorted(examined.difference(self.carried))):
            is_bare = are_bare(head.texts(group), self.mark).reshape(len(group), -1)
            bare += np.compress(is_bare.all(axis=1), group).tolist()
        return Request(columns, frozenset(bare), self.mark)

    def matrix(self, batch: Batch) -> Floats:
        """Return all rows, with NaN for a missing value and an infinity for a bad cell."""
        lengths = self.table.list_lengths
        texts, typed = batch.divide(self.chosen)
        if typed and not texts:
            return self._without_codes(batch.numbers(typed, lengths, self.dtype), texts)
        values = np.empty((batch.n_rows, len(self._sources)), self.dtype)
        if typed:
            values[:, np.isin(self._sources, typed)] = batch.numbers(typed, lengths, self.dtype)
        places = np.zeros(len(self.table.types), np.intp)
        places[self._sources] = np.arange(len(self._sources))
        for group in text_groups(batch, texts):
            parsed = parse_numbers(batch.texts(group), self.mark or ".")
            values[:, places[group]] = parsed.reshape(len(group), -1).T
        return self._without_codes(values, texts)

    @cached_property
    def _sources(self) -> NDArray[np.intp]:
        """The table's column for each column of the matrix."""
        lengths = [self.table.list_lengths.get(at, 1) for at in self.chosen]
        return np.repeat(np.array(self.chosen, np.intp), np.array(lengths, np.intp))

    @cached_property
    def _codes(self) -> list[NDArray[np.float64]]:
        """Each number of --missing-values as the matrix's columns hold it: float32 rounds -99.9."""
        numbers = [x for x in map(code_value, self.table.missing_codes) if x is not None]
        if not numbers:
            return []
        is_single = [self.table.number_type(at) == pa.float32() for at in self._sources.tolist()]
        with np.errstate(over="ignore"):
            return [np.where(is_single, float(np.float32(x)), x) for x in numbers]

    def _without_codes(self, values: Floats, texts: list[int]) -> Floats:
        for code in self._codes:
            # In parsed text an infinity stands for any bad cell. There "inf" is matched as a word.
            applies = np.isfinite(code) | ~np.isin(self._sources, texts)
            values[(values == code) & applies] = np.nan
        return values

    def convert(self, batch: Batch) -> Converted:
        """Do all that a batch needs. It changes nothing else, so threads may share a converter."""
        values = self.matrix(batch)
        n_rows, n_features = values.shape
        bad, blank = np.zeros(n_rows, bool), np.zeros(n_rows, bool)
        bad[list(batch.ragged)] = True
        census = Census(len(self.table.types))
        missing_counts, n_incomplete = np.zeros(n_features, np.intp), 0
        if np.isfinite(values).all():
            census.count_filled(self.table, self.chosen, np.full(n_features, n_rows))
        else:
            is_missing, is_bad = np.isnan(values), np.isinf(values)
            if is_bad.any():
                census.count(self.table, batch, self.chosen)
            else:
                census.count_filled(self.table, self.chosen, n_rows - is_missing.sum(axis=0))
            is_incomplete = is_missing.any(axis=1)
            blank |= is_missing.all(axis=1)
            bad |= is_bad.any(axis=1)
            if self.missing_rule != "accept":
                bad |= is_incomplete if self.missing_rule == "refuse" else is_incomplete & ~blank
            is_incomplete &= ~bad & ~blank
            missing_counts = is_missing[is_incomplete].sum(axis=0)
            n_incomplete = int(is_incomplete.sum())
        census.count(self.table, batch, self.watched)
        census.look_for_units(batch, self.chosen)
        if self.mark is None:
            census.look_for_mark(batch, self.chosen)

        usable = ~bad & ~blank
        kept = values if usable.all() else values[usable]
        with np.errstate(over="ignore", invalid="ignore"):
            sums = np.asarray((np.nansum if n_incomplete else np.sum)(kept, 0, np.float64))
        return Converted(
            kept,
            usable,
            [batch.column(at) for at in self.carried],
            census,
            sums,
            missing_counts,
            n_incomplete,
            int(bad.sum()),
            lambda: self._fault(batch, values, int(bad.argmax())),
            batch.notes,
        )

    def _fault(self, batch: Batch, values: Floats, row: int) -> Fault:
        line, typed = batch.record(row) if batch.record else (None, None)
        if row in batch.ragged:
            cells = counted(batch.ragged[row], "cell")
            return Fault(row, line, f" has {cells}, not {len(self.table.types)}", False)
        is_bad = np.isinf(values[row])
        feature = int((is_bad if is_bad.any() else np.isnan(values[row])).argmax())
        at = int(self._sources[feature])
        cell = typed[at] if typed else batch.column(at)[row].as_py()
        if isinstance(cell, list) and len(cell) != (length := self.table.list_lengths[at]):
            problem = f"the list has {counted(len(cell), 'number')}, not {length}"
            return Fault(row, line, f", column {self.table.names[at]!r}: {problem}", False)
        if isinstance(cell, list):
            cell = cell[feature - self.feature_names.index(self.table.feature_names(at)[0])]
        where = f", column {self.feature_names[feature]!r}: "
        if cell in ("", None):
            return Fault(row, line, where + "the cell is empty", True)
        if not is_bad.any():
            return Fault(row, line, f"{where}{cell!r:.60} marks a missing value", True)
        word = cell if isinstance(cell, str) and _MAY_BE_A_CODE.fullmatch(cell) else None
        problem = f"{where}{cell!r:.60} is not a finite number"
        if isinstance(cell, str) and "," in cell and self.mark != "," and is_number(cell):
            problem += " (--decimal , reads a decimal comma)"
        return Fault(row, line, problem, False, word)
