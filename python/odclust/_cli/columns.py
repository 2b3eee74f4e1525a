"""Choosing a table's columns."""

import re
from argparse import Namespace
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pyarrow as pa

from .. import Model
from . import sizes
from .census import Census
from .conversion import Converter
from .identifiers import find_identifiers
from .messages import listing, note, warn
from .numerals import has_unread_unit, is_word
from .reading.table import Table, is_list

_MOST_MESSAGES = 12
_CELLS_TO_SHOW_UNITS = 10


@dataclass
class Choice:
    """The columns to use, and what to say of it once the choice is final."""

    chosen: list[int]
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def explain(self) -> None:
        """Say what was left out, and what perhaps should have been."""
        for message in self.notes:
            note(message)
        for message in self.warnings:
            warn(message)


class ColumnFinder:
    """Finds the columns that options or a model name."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self._places = _places((name, at) for at, name in enumerate(table.names))

    def find(self, options: Sequence[str]) -> list[int]:
        """Resolve options such as "a,b" or "2-5" to indices. A name wins over a position."""
        found: list[int] = []
        for option in options:
            for part in [option] if option in self._places else map(str.strip, option.split(",")):
                span = re.fullmatch(r"(\d+)(?:-(\d+))?", part)
                if span and part not in self._places:
                    # Positions count from a sheet's column A, wherever its table starts.
                    first, last = int(span[1]), int(span[2] or span[1])
                    margin = self.table.margin
                    if 1 <= first <= last and margin < last <= margin + len(self.table.types):
                        found += range(max(first - 1 - margin, 0), last - margin)
                        continue
                found.append(self.index(part))
        return list(dict.fromkeys(found))

    def find_kept(self, options: Sequence[str]) -> list[int]:
        """Resolve --keep."""
        kept = self.find(options)
        if len(kept) > sizes.MOST_KEPT_COLUMNS:
            raise ValueError(
                f"--keep names {len(kept)} columns; the limit is {sizes.MOST_KEPT_COLUMNS}"
            )
        return kept

    def index(self, name: str, places: dict[str, list[int]] | None = None) -> int:
        """Return the one column of this name, among the table's own names by default."""
        places = self._places if places is None else places
        name = next((x for x in (name, f"# {name}", plain_name(name)) if x in places), name)
        if name not in places:
            known = listing(self.table.names)
            raise ValueError(f"there is no column {name!r}; the columns are {known}")
        if len(places[name]) > 1:
            raise ValueError(f"several columns are named {name!r}")
        return places[name][0]


class Chooser:
    """Follows the options or a saved model. Failing those, it chooses among `candidates`.

    Its `table` looks at the first rows only of the columns that could be chosen.
    """

    def __init__(self, table: Table, arguments: Namespace, model: Model | None) -> None:
        self.table, self._model = table, model
        self._mark = arguments.decimal or table.decimal
        self._finder = ColumnFinder(table)
        self.carried = self._finder.find_kept(arguments.keep)
        excluded = set(self._finder.find(arguments.exclude))
        self._given: list[int] | None = None
        self._open: list[int] = []
        if arguments.columns:
            self._given = [at for at in self._finder.find(arguments.columns) if at not in excluded]
            self._examine(self._given)
        elif model and model.feature_names and table.header:
            self._given = self._find_features(model.feature_names)
        else:
            excluded.update(self.carried)
            self._open = [at for at in range(len(table.types)) if at not in excluded]
            self._examine(self._open)
        for at in self._given or []:
            if not (self._may_be_numeric(at) or table.types[at] == pa.bool_()):
                raise ValueError(f"column {table.names[at]!r} holds {table.types[at]}")
        self.candidates = [at for at in self._open if self._may_be_numeric(at)]

    def choose(self, census: Census) -> Choice:
        """Choose by these counts of the candidates' cells."""
        if self._given is not None:
            return Choice(self._given)
        names, numbers, words = self.table.names, census.numbers.tolist(), census.words.tolist()
        choice = Choice([at for at in self._open if numbers[at] >= max(words[at], 1)])
        if empty := [names[at] for at in self._open if not numbers[at]]:
            choice.notes.append(f"left out the columns that hold no numbers: {listing(empty)}")
        if not self._model and any(self._has_levels(at, census) for at in self._open):
            choice.notes.append("odclust segment uses categories too, and scales the numbers")
        choice.warnings += first_few(
            f"left out column {names[at]!r}: {numbers[at]} numbers but {words[at]} words"
            for at in self._open
            if 0 < numbers[at] < words[at]
        )
        choice.warnings += first_few(
            f"left out column {names[at]!r}: cells such as {cell!r} are not read as numbers; "
            "remove the unit to use it"
            for at in self.candidates
            if words[at] and not numbers[at] and (cell := self._measurement_in(at))
        )
        # A model without names knows only how many columns it had.
        if self._model and len(choice.chosen) == self._model.n_features:
            return choice
        if lists := self.table.list_lengths.keys() & choice.chosen:
            beside = [at for at in choice.chosen if at not in lists]
            self._leave_out(choice, beside, "stand beside lists of numbers")
            return choice
        categories = [at for at in choice.chosen if at in self.table.categories]
        self._leave_out(choice, categories, "the file gives as categories")
        certain, doubtful = ([at for at in choice.chosen if at in x] for x in self._identifiers)
        if len(certain) == len(choice.chosen):
            certain, doubtful = [], certain
        self._leave_out(choice, certain, "number or identify the rows")
        choice.warnings += first_few(
            f"column {names[at]!r} looks like a row number or an id; --exclude leaves it out"
            for at in doubtful
        )
        return choice

    @cached_property
    def _identifiers(self) -> tuple[set[int], set[int]]:
        # Identifiers are whole numbers, so there is no need to find the decimal mark first.
        columns = [at for at in self.candidates if at not in self.table.list_lengths]
        if not columns:
            return set(), set()
        converter = Converter(self.table, columns, self._mark)
        head = np.vstack([converter.matrix(batch) for batch in self.table.head])
        return find_identifiers(self.table, columns, head)

    def _has_levels(self, at: int, census: Census) -> bool:
        """Whether a column has no numbers, and its first cells repeat as those of a category do."""
        if at in self.table.categories or self.table.types[at] == pa.bool_():
            return True
        if not self.table.may_hold_numbers(at):
            return self.table.types[at] in (pa.string(), pa.large_string())
        if census.numbers[at] or not census.words[at]:
            return False
        cells = self.table.head[0].column(at)
        return bool(2 * len(cells.unique()) <= len(cells))

    def _measurement_in(self, at: int) -> str | None:
        """Return a cell such as 12 kg, if the column's first cells are all of that kind."""
        first_cells = self.table.head[0].column(at)[:_CELLS_TO_SHOW_UNITS].to_pylist()
        cells = [cell for cell in first_cells if cell and is_word(cell)]
        return cells[0] if cells and all(map(has_unread_unit, cells)) else None

    def _leave_out(self, choice: Choice, columns: list[int], reason: str) -> None:
        if columns:
            left_out = set(columns)
            choice.chosen = [at for at in choice.chosen if at not in left_out]
            named = listing([self.table.names[at] for at in columns])
            choice.notes.append(
                f"left out the columns that {reason}: {named} (--columns brings them back)"
            )

    def _may_be_numeric(self, at: int) -> bool:
        return self.table.may_hold_numbers(at) and not is_list(self.table.number_type(at))

    def _examine(self, columns: Iterable[int]) -> None:
        examined = sorted(filter(self.table.may_hold_numbers, columns))
        self.table = replace(self.table, examined=examined)

    def _find_features(self, wanted: Sequence[str]) -> list[int]:
        stems = {plain_name(re.sub(r"\[\d+\]$", "", name)) for name in wanted}
        stems.update(map(plain_name, wanted))
        self._examine(at for at, name in enumerate(self.table.names) if plain_name(name) in stems)
        columns = range(len(self.table.types))
        places = _places((name, at) for at in columns for name in self.table.feature_names(at))
        return list(dict.fromkeys(self._finder.index(name, places) for name in wanted))


def plain_name(name: str) -> str:
    """Drop a leading "# ". It may be part of a name or a comment sign, so either form matches."""
    return name.removeprefix("# ")


def first_few(messages: Iterable[str]) -> list[str]:
    """Shorten a list of messages, one about each column, that would otherwise flood the screen."""
    every = list(messages)
    if (n_more := len(every) - _MOST_MESSAGES) <= 1:
        return every
    *shown, last = every[:_MOST_MESSAGES]
    return [*shown, f"{last} (and likewise for {n_more} more columns)"]


def _places(pairs: Iterable[tuple[str, int]]) -> dict[str, list[int]]:
    places = defaultdict(list)
    for name, at in pairs:
        places[name].append(at)
    return dict(places)
