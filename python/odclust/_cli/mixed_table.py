"""Reading a file whose columns may be categories, for segment and for the models that it saves."""

import re
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from .. import Model
from .._inputs.tables import Table as Frame
from .census import Census
from .columns import ColumnFinder, first_few
from .messages import counted, listing, note, progress
from .numerals import classify, code_value, find_units, parse_numbers
from .reading import open_table
from .reading.arrow_types import spell_durations
from .reading.batches import Batch, ColumnBatch
from .reading.table import Request, is_numeric
from .store import Store
from .writing import Layout

# Of a column's filled cells, this share must be numbers for the rest to be taken as damage.
_LEAST_NUMERALS = 0.9
_PADDED_NUMERAL = "^0[0-9]+$"
# How the core names the levels of a column that it was given as whole numbers.
_LEVEL_OF_NUMBERS = re.compile(r"0|-?[1-9][0-9]*|\(other\)")

# For some of the file's columns: a model's levels, or None if it takes numbers there.
_Levels: TypeAlias = dict[int, tuple[str, ...] | None]


class MixedFile:
    """An open file, which is read once for each of `count_rows`, `take` and `store`.

    Attributes
    ----------
    chosen, carried : list of int
        The columns that the options allow a fit to use, and those that they copy to the output.
    """

    def __init__(self, arguments: Namespace, inputs: ExitStack) -> None:
        self.table, self._source = open_table(arguments, inputs)
        self._arguments, self.finder = arguments, ColumnFinder(self.table)
        self.carried = self.finder.find_kept(arguments.keep)
        everything = [at for at in range(len(self.table.types)) if at not in self.carried]
        excluded = set(self.finder.find(arguments.exclude))
        allowed = self.finder.find(arguments.columns) if arguments.columns else everything
        self.chosen = [at for at in allowed if at not in excluded]
        self._mark: str | None = arguments.decimal or self.table.decimal
        self._codes = [x for x in map(code_value, self.table.missing_codes) if x is not None]
        # For each column of numbers: how many of its cells are not, and the first of those.
        self._damage: dict[int, tuple[int, str]] = {}

    def count_rows(self) -> int:
        """Return the number of rows that have the right number of cells."""
        if not self.chosen:
            raise ValueError("the options leave no column to use")
        return sum(int(is_whole.sum()) for _, is_whole in self._batches(self.chosen[:1]))

    def take(self, rows: NDArray[np.int64], roles: dict[str, Any], old: Model | None) -> Frame:
        """Return these rows of the chosen columns, which also show the decimal mark.

        The rows show which columns hold numbers too, unless the `old` model of a refit says so.
        """
        pieces: dict[int, list[Any]] = {at: [] for at in self.chosen}
        first = 0
        for batch, is_whole in self._batches(self.chosen):
            whole = np.flatnonzero(is_whole)
            start, end = np.searchsorted(rows, [first, first + len(whole)])
            for at, own in pieces.items():
                own.append(self._cells(batch, at).take(whole[rows[start:end] - first]))
            first += len(whole)
        columns = {at: pa.concat_arrays(own) for at, own in pieces.items()}
        sample = ColumnBatch(columns, self.table.has_numerals, n_rows=len(rows))
        inherited = dict(zip(old.feature_names or (), old.levels, strict=False)) if old else {}
        parsed: _Levels = {}
        for at in self.chosen:
            name = self._name(at)
            if name in inherited and _is_parsed(inherited[name]):
                parsed[at] = inherited[name]
            elif name not in inherited and self._holds_numbers(at, columns[at], roles.get(name)):
                parsed[at] = None
        self._find_mark([sample], list(parsed))
        frame = self._frame(sample, self.chosen, parsed)
        self._damage.clear()
        return frame

    def store(self, model: Model, layout: Layout, resources: ExitStack) -> Store:
        """Return all rows as `model` takes them, with the cells to carry."""
        used = self._columns_of(model)
        parsed = {at: own for at, own in zip(used, model.levels, strict=True) if _is_parsed(own)}
        self._find_mark(replace(self.table, examined=sorted(used)).head, list(parsed))
        layout.name_carried([self._name(at) for at in self.carried])
        names = list(model.feature_names or map(self._name, used))
        store, census = Store(names, True, np.float64, resources), Census(len(self.table.types))
        n_unseen = np.zeros(len(used), np.int64)
        for batch, is_whole in self._batches([*used, *self.carried]):
            if self._mark is None:
                census.look_for_mark(batch, list(parsed))
            values = model._rows(replace(self._frame(batch, used, parsed), names=tuple(names)))
            assert isinstance(values, np.ndarray)
            usable = is_whole & self._are_usable(values, is_whole, store.n_rows, names)
            n_unseen += (values[usable] < 0).sum(axis=0)
            store.has_missing |= bool(np.isnan(values[usable]).any())
            carried = [batch.column(at) for at in self.carried]
            carried = carried if layout.typed_writer else list(map(spell_durations, carried))
            store.append(values[usable], usable, layout.prepare_carried(carried))
        if census.clues.mark == ",":
            raise ValueError("later rows show that the decimal mark is a comma; give --decimal ,")
        if self.table.delimiter is not None and not census.clues.mark:
            census.clues.check_point_is_safe(self.table.delimiter)
        unseen = [
            name for name, n, own in zip(names, n_unseen, model.levels, strict=True) if n and own
        ]
        self._explain(store, unseen, model)
        return store

    def _name(self, at: int) -> str:
        return self.table.names[at]

    def _columns_of(self, model: Model) -> list[int]:
        if model.feature_names:
            return [self.finder.index(name) for name in model.feature_names]
        if len(self.chosen) != model.n_features:
            raise ValueError(
                f"the file gives {counted(len(self.chosen), 'column')}, but the model was fitted "
                f"on {model.n_features}; pick them with --columns or --exclude"
            )
        return self.chosen

    def _batches(self, columns: Sequence[int]) -> Iterator[tuple[Batch, NDArray[np.bool_]]]:
        """Yield each batch, with which of its rows have the right number of cells."""
        n_rows, source = 0, self._source
        with progress(self._arguments) as report:
            for part in self.table.read(Request(sorted(set(columns)))):
                batch = part()
                is_whole = np.ones(batch.n_rows, bool)
                is_whole[list(batch.ragged)] = False
                if batch.ragged and not self._arguments.skip_bad_rows:
                    row = min(batch.ragged)
                    place = (
                        f"line {batch.record(row).line}"
                        if batch.record
                        else f"row {n_rows + row + 1}"
                    )
                    raise ValueError(
                        f"{place} has {counted(batch.ragged[row], 'cell')}, not "
                        f"{len(self.table.types)}; --skip-bad-rows leaves such rows unlabelled"
                    )
                for message in batch.notes:
                    note(message)
                if batch.n_rows:
                    yield batch, is_whole
                n_rows += batch.n_rows
                if report and source:
                    report("read", source.position() // 10**6, source.size // 10**6)
        if not n_rows:
            raise ValueError("the file has no data rows")

    def _cells(self, batch: Batch, at: int) -> Any:
        """Return a column, with the user's words for a missing value blanked."""
        column = batch.column(at)
        return batch.texts([at]) if column.type in (pa.string(), pa.large_string()) else column

    def _holds_numbers(self, at: int, cells: Any, role: str | None) -> bool:
        if role in ("number", "log") or is_numeric(cells.type):
            return role not in ("id", "ignore")
        if role or at in self.table.categories or not self.table.may_hold_numbers(at):
            return False
        if cells.type != pa.string() or pc.match_substring_regex(cells, _PADDED_NUMERAL).true_count:
            return False
        n_numbers, n_words = (int(found.sum()) for found in classify(cells))
        return n_numbers >= max(_LEAST_NUMERALS * (n_numbers + n_words), 1)

    def _find_mark(self, batches: Sequence[Batch], numeric: list[int]) -> None:
        census = Census(len(self.table.types))
        for batch in batches if self._mark is None else []:
            census.look_for_mark(batch, numeric)
        self._mark = self._mark or census.clues.mark

    def _frame(self, batch: Batch, columns: Sequence[int], parsed: _Levels) -> Frame:
        def convert(at: int) -> Any:
            cells = self._cells(batch, at)
            if (levels := parsed.get(at)) and cells.type == pa.string():
                return self._respelled(at, cells, levels)
            if at in parsed and (is_numeric(cells.type) or cells.type == pa.string()):
                cells = pa.array(self._numbers(at, cells), from_pandas=True)
            return cells.dictionary_encode() if at in declared else cells

        declared = self.table.categories if self._arguments.command == "segment" else frozenset()
        return Frame(tuple(map(self._name, columns)), list(map(convert, columns)), batch.n_rows)

    def _respelled(self, at: int, cells: Any, levels: tuple[str, ...]) -> Any:
        """Spell each number as the levels are spelled, so that 10% is the level 10.

        A word stays as it is, since the model may know it: True is the level 1.
        """
        encoded = cells.dictionary_encode()
        distinct, texts = encoded.dictionary, encoded.dictionary.to_pylist()
        is_word = np.isinf(parse_numbers(distinct, self._mark or "."))
        places = np.flatnonzero(~is_word)
        for place, value in zip(places, self._numbers(at, distinct.take(places)), strict=True):
            if np.isnan(value):
                texts[place] = ""
            # A level stays as it is, since it may have more digits than a float keeps.
            elif texts[place] not in levels:
                texts[place] = np.format_float_positional(value, trim="-")
        return pa.DictionaryArray.from_arrays(encoded.indices, pa.array(texts, pa.string()))

    def _numbers(self, at: int, cells: Any) -> NDArray[np.float64]:
        if is_numeric(cells.type):
            values = np.asarray(cells.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False))
            codes = np.array(self._codes, np.float32 if cells.type == pa.float32() else np.float64)
            return np.where(np.isin(values, codes), np.nan, values)
        values = parse_numbers(cells, self._mark or ".")
        is_damaged = np.isinf(values)
        if is_damaged.any():
            count, example = self._damage.get(at, (0, cells[int(is_damaged.argmax())].as_py()))
            self._damage[at] = (count + int(is_damaged.sum()), example)
        for unit in find_units(cells.filter(np.isfinite(values))):
            example = "5%" if unit == "%" else f"{unit}5"
            note(f"a cell like {example} is read as 5 in {self._name(at)!r}")
        return np.where(is_damaged | np.isin(values, self._codes), np.nan, values)

    def _are_usable(
        self, values: NDArray[Any], is_whole: NDArray[np.bool_], rows_before: int, names: list[str]
    ) -> NDArray[np.bool_]:
        """Return which rows have a value or, with --missing error, all of their values."""
        is_missing = np.isnan(values) & is_whole[:, None]
        if self._arguments.missing != "error":
            return np.asarray(~is_missing.all(axis=1))
        if is_missing.any() and not self._arguments.skip_bad_rows:
            row, column = np.argwhere(is_missing)[0]
            raise ValueError(
                f"row {rows_before + row + 1}, column {names[column]!r}: the value is missing; "
                "--skip-bad-rows leaves such rows unlabelled"
            )
        return np.asarray(~is_missing.any(axis=1))

    def _explain(self, store: Store, unseen: list[str], model: Model) -> None:
        if not store.n_usable:
            raise ValueError("no row is usable: the model's columns have no values")
        for message in first_few(
            f"read as missing in column {self._name(at)!r}: {counted(count, 'cell')} such as "
            f"{example!r:.60}, which is not a finite number"
            for at, (count, example) in self._damage.items()
        ):
            note(message)
        if unseen:
            kind = "a mismatch" if model.covariances is None else "missing"
            note(f"a level that the fit did not see counts as {kind} in {listing(unseen)}")
        if n_left := store.n_rows - store.n_usable:
            note(f"left unlabelled: {counted(n_left, 'row')} with wrong or missing cells")


def _is_parsed(levels: tuple[str, ...] | None) -> bool:
    """Whether a model's column is numbers, or a category that its fit may have had as numbers."""
    return all(map(_LEVEL_OF_NUMBERS.fullmatch, levels or ()))
