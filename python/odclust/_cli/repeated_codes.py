"""Noticing a number that stands for "no reading", such as a sensor's -200."""

import re
from collections import defaultdict

import numpy as np

from .._inputs.arrays import Floats
from .messages import listing, warn
from .store import Store

# A larger table is judged on evenly spaced rows that hold about this many numbers.
_SAMPLE_CELLS = 500_000
_LEAST_SAMPLE_ROWS = 200
# A value that occurs less often is an outlier like any other, and the fit flags it.
_LEAST_REPEATS, _LEAST_SHARE = 3, 0.005
# Among fewer distinct values, such as the levels -1, 0 and 1, a lone negative one is just a level.
_LEAST_LEVELS = 10
# How many spreads of the other values must lie between them and a code. The smaller number is for
# a value that is written like a code. With less, the caps of real columns would draw the warning.
_SPREADS_TO_LIKELY_CODE, _SPREADS_TO_ANY_CODE = 3, 20
_LIKELY_CODE = re.compile(r"-\d+|-?9+(\.9+)?|9+[0-8]|7{2,}|8{2,}|255|32767|65535")
# A column may have several codes, as with 98 and 99, or a few true outliers beyond its code.
_OUTERMOST_VALUES = 3
# Fewer other values have no spread to speak of.
_LEAST_OTHERS = 3
_MOST_CODES = 5


def warn_of_repeated_codes(store: Store) -> None:
    """Warn of the values that a column repeats far from all its others."""
    n_rows = max(_LEAST_SAMPLE_ROWS, _SAMPLE_CELLS // len(store.names))
    step = -(-store.n_usable // n_rows)
    sample = np.vstack([block[::step].copy() for block in store.blocks()])
    sample.sort(axis=0)
    repeats = max(_LEAST_REPEATS, round(_LEAST_SHARE * len(sample)))
    earlier, later = sample[: 1 - repeats], sample[repeats - 1 :]
    columns = defaultdict(list)
    for at in np.flatnonzero(((earlier == later) & (np.abs(later) >= 1)).any(axis=0)):
        for code in _find_codes(sample[:, at], repeats):
            columns[code].append(store.names[at])
    if columns:
        codes = list(columns)[:_MOST_CODES]
        names = list(dict.fromkeys(name for code in codes for name in columns[code]))
        warn(
            f"{' and '.join(codes)} {'is' if len(codes) == 1 else 'are'} repeated far from the "
            f"other values of {listing(names)}; if that means a missing value, give "
            f"--missing-values={','.join(codes)}"
        )


def _find_codes(column: Floats, repeats: int) -> list[str]:
    """Return the repeated values beyond the first wide step from either end of the column."""
    values, counts = np.unique(column[~np.isnan(column)], return_counts=True)
    codes: list[str] = []
    for outer_first, n_times in (values, counts), (values[::-1], counts[::-1]):
        for n_outer in range(min(_OUTERMOST_VALUES, len(values) - _LEAST_OTHERS), 0, -1):
            if n_times[n_outer - 1] >= repeats and _stands_apart(outer_first[n_outer - 1 :]):
                codes += map(_spell, outer_first[:n_outer][n_times[:n_outer] >= repeats])
                break
    return codes


def _stands_apart(values: Floats) -> bool:
    """Whether the first of these sorted, distinct values is like a code beside the others."""
    code, nearest, n_others = float(values[0]), float(values[1]), len(values) - 1
    if abs(code) < 1:
        return False
    is_likely = _LIKELY_CODE.fullmatch(_spell(values[0])) is not None
    if is_likely and code < 0 <= nearest and n_others >= _LEAST_LEVELS:
        return True
    # The interquartile range of the distinct values, which a heap of zeros cannot shrink.
    spread = abs(float(values[1 + n_others // 4]) - float(values[n_others - n_others // 4]))
    return abs(nearest - code) > spread * (
        _SPREADS_TO_LIKELY_CODE if is_likely else _SPREADS_TO_ANY_CODE
    )


def _spell(value: np.floating) -> str:
    return str(value).removesuffix(".0")
