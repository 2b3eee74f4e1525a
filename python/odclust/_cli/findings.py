"""What a reading of the whole file found, and what to say of it."""

import shlex
from argparse import Namespace

import numpy as np

from .census import Census
from .columns import first_few
from .conversion import Converted, Converter, Fault
from .messages import counted, listing, note, warn

_LEAST_ROWS_FOR_TOTALS = 5


class Findings:
    """Takes the batches in order, and keeps nothing that grows with them."""

    def __init__(self, converter: Converter) -> None:
        self._converter = converter
        n_features = len(converter.feature_names)
        self.census = Census(len(converter.table.types))
        self.n_incomplete = 0
        self._n_rows = self._n_usable = self._n_bad = 0
        self._notes: dict[str, None] = {}
        self._missing_counts = np.zeros(n_features, np.int64)
        self._sums, self._last_row = np.zeros(n_features), np.zeros(n_features)
        self._first_fault: tuple[Fault, int] | None = None

    def add(self, batch: Converted) -> None:
        """Take the next batch."""
        if batch.n_bad and self._first_fault is None:
            self._first_fault = batch.first_fault(), self._n_rows
        self.census.merge(batch.census)
        self._n_rows += len(batch.usable)
        self._n_usable += len(batch.values)
        self._n_bad += batch.n_bad
        self.n_incomplete += batch.n_incomplete
        self._missing_counts += batch.missing_counts
        self._notes |= dict.fromkeys(batch.notes)
        with np.errstate(over="ignore", invalid="ignore"):
            self._sums += batch.sums
        if len(batch.values):
            self._last_row = batch.values[-1].astype(np.float64)

    def explain(self, arguments: Namespace) -> None:
        """Raise the first fault, or say all that was skipped or assumed."""
        for message in self._notes:
            note(message)
        self._explain_units()
        if self._first_fault:
            self._explain_faults(*self._first_fault, arguments)
        if not self._n_usable:
            raise ValueError("no row is usable: the chosen columns have no numbers")
        self._explain_missing(arguments)
        if self._ends_in_totals():
            warn("the last row is the sum of the others; remove it if it is a total")

    def _explain_units(self) -> None:
        names, units = self._converter.table.names, self.census.units
        # A bad cell may have any letters, and is reported as such.
        has_unit = {unit: found & (self.census.words == 0) for unit, found in units.items()}
        for unit, found in has_unit.items():
            if columns := [names[at] for at in np.flatnonzero(found)]:
                example = "5%" if unit == "%" else f"{unit}5"
                note(f"a cell like {example} is read as 5 in {listing(columns)}")
        if flagged := [names[at] for at in np.flatnonzero(self.census.has_flags)]:
            note(f"a figure with a flag, like 5 b or 5*, is read as 5 in {listing(flagged)}")
        warnings = []
        for at in np.flatnonzero(np.sum(list(has_unit.values()), axis=0) > 1):
            mixed = " and ".join(unit for unit, found in has_unit.items() if found[at])
            warnings.append(f"column {names[at]!r} mixes {mixed}, and nothing is converted")
        for message in first_few(warnings):
            warn(message)

    def _explain_faults(self, fault: Fault, rows_before: int, arguments: Namespace) -> None:
        text = fault.describe(rows_before)
        if fault.is_missing and self._converter.missing_rule == "refuse partial":
            text += ", and a model with --metric cosine takes no missing values"
        if self._n_bad == self._n_rows:
            raise ValueError(f"no row is usable: {text}")
        if not arguments.skip_bad_rows:
            may_be_heading = fault.line and rows_before + fault.row == 0
            if fault.word:
                text += f"; --missing-values={shlex.quote(fault.word)} reads it as a missing value"
            hint = ", and --skip-lines or --header-rows passes over a heading" * bool(
                may_be_heading
            )
            raise ValueError(f"{text}; --skip-bad-rows leaves such rows unlabelled{hint}")
        note(f"skipped {self._n_bad} of {self._n_rows} rows; the first: {text}")

    def _explain_missing(self, arguments: Namespace) -> None:
        names = self._converter.feature_names
        unfilled = np.flatnonzero(self._missing_counts == self._n_usable)
        if len(unfilled) and arguments.command != "predict":
            raise ValueError(f"column {names[unfilled[0]]!r} has no numbers; --exclude it")
        if self.n_incomplete:
            n_columns = np.count_nonzero(self._missing_counts)
            worst_first = np.argsort(-self._missing_counts, kind="stable")[:n_columns]
            note(
                f"values are missing in {self.n_incomplete} of {self._n_rows} rows, which are "
                "placed by their filled cells (--missing error refuses them); they are missing in "
                + listing([names[at] for at in worst_first])
            )
        if n_blank := self._n_rows - self._n_usable - self._n_bad:
            note(f"left unlabelled: {counted(n_blank, 'row')} with no value in the used columns")

    def _ends_in_totals(self) -> bool:
        last = self._last_row
        if self._n_usable < _LEAST_ROWS_FOR_TOTALS or not last.any():
            return False
        with np.errstate(over="ignore", invalid="ignore"):
            return bool(np.allclose(last, self._sums - last, rtol=1e-3, atol=0))
