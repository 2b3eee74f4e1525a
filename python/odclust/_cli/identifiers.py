"""Recognising columns that number or name the rows, and measure nothing."""

import re
from collections.abc import Sequence

import numpy as np

from .._inputs.arrays import Floats
from .reading.table import Table

# Fewer rows are often distinct, or count upwards, by chance.
_LEAST_ROWS = 5
# A filtered index skips numbers. So may a few measurements typed in order, but hardly this many.
_LEAST_ROWS_WITH_SKIPS = 20
# Of an identifier's cells, those filled and those distinct. A file may repeat or damage some rows.
_LEAST_SHARE = 0.9

_SAVED_INDEX = re.compile(r"Unnamed: 0(\.\d+)?|__index_level_\d+__")
_NAMED_AS_ID = re.compile(r"(?i:(^|[\W_])id$|^id[\W_]|^(index|idx|key|row|rowid)$)|[a-z]I[Dd]$")


def find_identifiers(
    table: Table, columns: Sequence[int], head: Floats
) -> tuple[set[int], set[int]]:
    """Return the identifiers, and the columns that may be such. `head` has the first rows."""
    values = np.where(np.isfinite(head), head, np.nan)
    n_filled = (~np.isnan(values)).sum(axis=0)
    least_filled = max(_LEAST_ROWS, _LEAST_SHARE * len(values))
    are_whole = ~(values > np.floor(values)).any(axis=0) & (n_filled >= least_filled)
    with np.errstate(over="ignore"):
        steps = np.diff(values, axis=0)
    n_steps, n_ones = (~np.isnan(steps)).sum(axis=0), (steps == 1).sum(axis=0)
    rise = are_whole & ~(steps < 1).any(axis=0) & (2 * n_ones >= np.maximum(n_steps, _LEAST_ROWS))
    count_rows = rise & ((n_ones == n_steps) | (n_filled >= _LEAST_ROWS_WITH_SKIPS))
    # An array is saved by a program, with just the columns that are meant.
    is_array = table.header is None and table.delimiter is None

    certain, doubtful = set(), set()
    for place, at in enumerate(columns):
        is_named = bool(are_whole[place] and _NAMED_AS_ID.search(table.names[at]))
        if (
            _is_saved_index(table, at)
            or (count_rows[place] and not is_array)
            or (is_named and _are_distinct(values[:, place]))
        ):
            certain.add(at)
        elif is_named or rise[place]:
            doubtful.add(at)
    return certain, doubtful


def _is_saved_index(table: Table, at: int) -> bool:
    """Whether pandas or R added the column. Once rows are shuffled, only its name shows that."""
    if table.header is None:
        return False
    if not table.header[at]:
        return at == 0 and all(table.header[1:2])
    return at in table.indexes or _SAVED_INDEX.fullmatch(table.header[at]) is not None


def _are_distinct(values: Floats) -> bool:
    filled = values[~np.isnan(values)]
    return len(np.unique(filled)) >= _LEAST_SHARE * len(filled)
