"""Finding the columns in which a cluster has too few values for its centre to describe it."""

import numpy as np
from numpy.typing import NDArray

# A few strays from a neighbouring cluster must not give a cluster a value. The share is relative,
# since in a survey where everyone answers few of the questions, those few are the data.
_LEAST_SHARE_OF_FULLEST = 0.1
# A smaller cluster counts as this large, or one complete row would set the standard for all.
_FEWEST_ROWS_OF_FULLEST = 30


def find_blanks(n_missing: NDArray[np.int64], sizes: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Return whether each cluster has almost no values in each column.

    `n_missing` counts the missing values by cluster and column, among `sizes` rows a cluster.
    A cluster without rows has no blanks, since nothing speaks against its centre.
    """
    n_rows = sizes[:, None]
    n_values = n_rows - n_missing
    fullest_share = (n_values / np.maximum(n_rows, _FEWEST_ROWS_OF_FULLEST)).max(axis=0)
    is_rare = n_values < _LEAST_SHARE_OF_FULLEST * fullest_share * n_rows
    return np.asarray((n_rows > 0) & (is_rare | (n_values == 0)))
