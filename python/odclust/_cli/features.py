"""Choosing a table's columns and turning them into a matrix."""

import re
from argparse import Namespace
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from .._inputs.arrays import Floats, NamedRows
from .messages import counted, listing, say
from .numerals import count_numbers, decimal_mark, parse_numbers
from .reading import Table

_LEAST_ROWS_TO_COUNT = 5


@dataclass(frozen=True)
class Features(NamedRows):
    """The rows to cluster. `usable` marks them among all the data rows."""

    usable: NDArray[np.bool_]


def find_columns(table: Table, options: Sequence[str]) -> list[int]:
    """Resolve options such as "a,b" or "2-5" to indices. A name wins over a position."""
    names = table.names
    found: list[int] = []
    for option in options:
        for part in [option] if option in names else map(str.strip, option.split(",")):
            span = re.fullmatch(r"(\d+)(?:-(\d+))?", part)
            if span and part not in names:
                first, last = int(span[1]), int(span[2] or span[1])
                if 1 <= first <= last <= len(names):
                    found += range(first - 1, last)
                    continue
            found.append(_index(names, part))
    return list(dict.fromkeys(found))


def extract(table: Table, arguments: Namespace, wanted: Sequence[str] | None = None) -> Features:
    """Return the numbers to cluster. `wanted` holds the column names of a saved model."""
    names = table.names
    excluded = find_columns(table, arguments.exclude)
    if arguments.columns:
        chosen = [at for at in find_columns(table, arguments.columns) if at not in excluded]
    elif wanted and table.header:
        chosen = [_index(names, name) for name in wanted]
    else:
        excluded += find_columns(table, arguments.keep)
        chosen = _numeric_columns(table, [at for at in range(len(names)) if at not in excluded])
    if not chosen:
        raise ValueError("there are no numeric columns to use")
    used = [names[at] for at in chosen]
    if repeated := [name for name, count in Counter(used).items() if count > 1]:
        raise ValueError(f"several columns are named {repeated[0]!r}; rename or --exclude one")

    values = _matrix(table, chosen, arguments.decimal)
    usable = np.asarray(np.isfinite(values).all(axis=1))
    usable[list(table.ragged)] = False
    if not usable.all():
        row = int(usable.argmin())
        fault = _fault(table, row, chosen[int(np.isfinite(values[row]).argmin())])
        if not usable.any():
            raise ValueError(f"no row is usable: {fault}")
        if not arguments.skip_bad_rows:
            hint = (
                ", and --skip-lines passes over a heading" if row == 0 and table.delimiter else ""
            )
            raise ValueError(f"{fault}; --skip-bad-rows leaves such rows unlabelled{hint}")
        say(f"note: skipped {np.count_nonzero(~usable)} of {len(usable)} rows; the first: {fault}")
        values = values[usable]
    if not arguments.columns and not wanted:
        for at, name, column in zip(chosen, used, values.T, strict=True):
            if _is_saved_index(table, at) or _counts_rows(column):
                say(f"warning: column {name!r} looks like a row number; --exclude leaves it out")
    if _ends_in_totals(values):
        say("warning: the last row is the sum of the others; remove it if it is a total")
    return Features(values, tuple(used) if table.header else None, usable)


def _index(names: list[str], name: str) -> int:
    if name not in names:
        raise ValueError(f"there is no column {name!r}; the columns are {listing(names)}")
    if names.count(name) > 1:
        raise ValueError(f"several columns are named {name!r}")
    return names.index(name)


def _is_numeric(kind: Any) -> bool:
    tests = (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal)
    return any(test(kind) for test in tests)


def _numeric_columns(table: Table, candidates: list[int]) -> list[int]:
    chosen, left_out, names = [], [], table.names
    for at in candidates:
        column = table.columns[at]
        if table.delimiter is None:
            numbers, words = (1, 0) if _is_numeric(column.type) else (0, 1)
        else:
            numbers, words = count_numbers(column)
        if numbers >= max(words, 1):
            chosen.append(at)
        elif numbers:
            say(f"warning: left out column {names[at]!r}: {numbers} numbers but {words} words")
        else:
            left_out.append(names[at])
    if left_out:
        say(f"note: left out the columns that hold no numbers: {listing(left_out)}")
    return chosen


def _matrix(table: Table, chosen: list[int], mark: str | None) -> Floats:
    columns = [table.columns[at] for at in chosen]
    if table.delimiter is not None:
        mark = mark or decimal_mark(columns, table.delimiter)
        columns = [parse_numbers(column, mark) for column in columns]
    is_single = all(column.type == pa.float32() for column in columns)
    values = np.empty((len(columns[0]), len(columns)), np.float32 if is_single else np.float64)
    for place, column in enumerate(columns):
        if not (_is_numeric(column.type) or pa.types.is_boolean(column.type)):
            raise ValueError(f"column {table.names[chosen[place]]!r} holds {column.type}")
        values[:, place] = column.cast(pa.float64(), safe=False).to_numpy()
    return values


def _fault(table: Table, row: int, column: int) -> str:
    place = table.locate(row)
    if row in table.ragged:
        return f"{place} has {counted(table.ragged[row], 'cell')}, not {len(table.columns)}"
    cell = table.columns[column][row].as_py()
    problem = "the cell is empty" if cell in ("", None) else f"{cell!r:.60} is not a finite number"
    return f"{place}, column {table.names[column]!r}: {problem}"


def _is_saved_index(table: Table, at: int) -> bool:
    """Whether pandas or R added the column. Once rows are shuffled, only its name shows that."""
    if table.header is None:
        return False
    name = table.header[at]
    if not name:
        return at == 0 and all(table.header[1:2])
    return re.fullmatch(r"Unnamed: 0|__index_level_\d+__", name) is not None


def _counts_rows(column: Floats) -> bool:
    """Whether whole numbers only rise, mostly by one: a filtered index has gaps."""
    if len(column) < _LEAST_ROWS_TO_COUNT or (column[:_LEAST_ROWS_TO_COUNT] % 1).any():
        return False
    with np.errstate(over="ignore"):
        steps = np.diff(column)
    return bool((steps >= 1).all() and (steps == 1).mean() >= 0.5)


def _ends_in_totals(values: Floats) -> bool:
    if len(values) < _LEAST_ROWS_TO_COUNT or not values[-1].any():
        return False
    with np.errstate(over="ignore", invalid="ignore"):
        sums = values[:-1].sum(axis=0, dtype=np.float64)
        return bool(np.allclose(values[-1], sums, rtol=1e-3, atol=0))
