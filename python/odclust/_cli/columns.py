"""Choosing a table's columns."""

import re
from argparse import Namespace
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pyarrow as pa

from .. import Model
from .census import Census
from .conversion import Converter
from .identifiers import find_identifiers
from .messages import listing, note, warn
from .reading.table import Table, is_numeric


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


class Chooser:
    """Follows the options or a saved model. Failing those, it chooses among `candidates`."""

    def __init__(self, table: Table, arguments: Namespace, model: Model | None) -> None:
        self._table, self._model = table, model
        self._mark = arguments.decimal or table.decimal
        self._places = _places((name, at) for at, name in enumerate(table.names))
        self.carried = self._find(arguments.keep)
        excluded = set(self._find(arguments.exclude))
        self._given: list[int] | None = None
        self._open: list[int] = []
        if arguments.columns:
            self._given = [at for at in self._find(arguments.columns) if at not in excluded]
        elif model and model.feature_names and table.header:
            self._given = self._find_features(model.feature_names)
        else:
            excluded.update(self.carried)
            self._open = [at for at in range(len(table.types)) if at not in excluded]
        for at in self._given or []:
            if not (self._may_be_numeric(at) or table.types[at] == pa.bool_()):
                raise ValueError(f"column {table.names[at]!r} holds {table.types[at]}")
        self.candidates = [at for at in self._open if self._may_be_numeric(at)]

    def choose(self, census: Census) -> Choice:
        """Choose by these counts of the candidates' cells."""
        if self._given is not None:
            return Choice(self._given)
        names, numbers, words = self._table.names, census.numbers.tolist(), census.words.tolist()
        choice = Choice([at for at in self._open if numbers[at] >= max(words[at], 1)])
        if empty := [names[at] for at in self._open if not numbers[at]]:
            choice.notes.append(f"left out the columns that hold no numbers: {listing(empty)}")
        choice.warnings += [
            f"left out column {names[at]!r}: {numbers[at]} numbers but {words[at]} words"
            for at in self._open
            if 0 < numbers[at] < words[at]
        ]
        # A model without names knows only how many columns it had.
        if self._model and len(choice.chosen) == self._model.n_features:
            return choice
        if lists := self._table.list_lengths.keys() & choice.chosen:
            beside = [at for at in choice.chosen if at not in lists]
            self._leave_out(choice, beside, "stand beside lists of numbers")
            return choice
        categories = [at for at in choice.chosen if at in self._table.categories]
        self._leave_out(choice, categories, "the file gives as categories")
        certain, doubtful = ([at for at in choice.chosen if at in x] for x in self._identifiers)
        if len(certain) == len(choice.chosen):
            certain, doubtful = [], certain
        self._leave_out(choice, certain, "number or identify the rows")
        choice.warnings += [
            f"column {names[at]!r} looks like a row number or an id; --exclude leaves it out"
            for at in doubtful
        ]
        return choice

    @cached_property
    def _identifiers(self) -> tuple[set[int], set[int]]:
        # Identifiers are whole numbers, so there is no need to find the decimal mark first.
        columns = [at for at in self.candidates if at not in self._table.list_lengths]
        converter = Converter(self._table, columns, self._mark)
        head = np.vstack([converter.matrix(batch) for batch in self._table.head])
        return find_identifiers(self._table, columns, head)

    def _leave_out(self, choice: Choice, columns: list[int], reason: str) -> None:
        if columns:
            left_out = set(columns)
            choice.chosen = [at for at in choice.chosen if at not in left_out]
            named = listing([self._table.names[at] for at in columns])
            choice.notes.append(
                f"left out the columns that {reason}: {named} (--columns brings them back)"
            )

    def _may_be_numeric(self, at: int) -> bool:
        return self._table.delimiter is not None or is_numeric(self._table.number_type(at))

    def _find(self, options: Sequence[str]) -> list[int]:
        """Resolve options such as "a,b" or "2-5" to indices. A name wins over a position."""
        found: list[int] = []
        for option in options:
            for part in [option] if option in self._places else map(str.strip, option.split(",")):
                span = re.fullmatch(r"(\d+)(?:-(\d+))?", part)
                if span and part not in self._places:
                    first, last = int(span[1]), int(span[2] or span[1])
                    if 1 <= first <= last <= len(self._table.types):
                        found += range(first - 1, last)
                        continue
                found.append(self._index(self._places, part))
        return list(dict.fromkeys(found))

    def _find_features(self, wanted: Sequence[str]) -> list[int]:
        columns = range(len(self._table.types))
        places = _places((name, at) for at in columns for name in self._table.feature_names(at))
        return list(dict.fromkeys(self._index(places, name) for name in wanted))

    def _index(self, places: dict[str, list[int]], name: str) -> int:
        if name not in places:
            known = listing(self._table.names)
            raise ValueError(f"there is no column {name!r}; the columns are {known}")
        if len(places[name]) > 1:
            raise ValueError(f"several columns are named {name!r}")
        return places[name][0]


def _places(pairs: Iterable[tuple[str, int]]) -> dict[str, list[int]]:
    places = defaultdict(list)
    for name, at in pairs:
        places[name].append(at)
    return dict(places)
