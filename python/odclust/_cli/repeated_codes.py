"""Warning of a number that stands for "no reading", such as a sensor's -200."""

from collections import defaultdict

import numpy as np

from .. import _core
from .messages import listing, warn
from .store import Store

# The core judges about a thousand evenly spaced rows, so more would only take memory.
_SAMPLE_ROWS = 1024
_MOST_CODES = 5


def warn_of_repeated_codes(store: Store) -> None:
    """Warn of the values that a column repeats far from all its others."""
    step = -(-store.n_usable // _SAMPLE_ROWS)
    sample = np.vstack([block[::step].copy() for block in store.blocks()])
    columns = defaultdict(list)
    for at, code in _core.repeated_codes(np.ascontiguousarray(sample)):
        columns[str(sample.dtype.type(code)).removesuffix(".0")].append(store.names[at])
    if columns:
        codes = list(columns)[:_MOST_CODES]
        names = list(dict.fromkeys(name for code in codes for name in columns[code]))
        warn(
            f"{' and '.join(codes)} {'is' if len(codes) == 1 else 'are'} repeated far from the "
            f"other values of {listing(names)}; if that means a missing value, give "
            f"--missing-values={','.join(codes)}"
        )
