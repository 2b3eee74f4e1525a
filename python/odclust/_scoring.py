"""The sums of squares that `RobustKMeans` reports, in KMeans's terms.

They are Euclidean for every model, so that settings can be compared. A model's own methods
measure in its metric, and search all the centres although each row's is known.
"""

import numpy as np
from numpy.typing import NDArray

from ._arrays import Floats
from ._results import Fit

_Vector = NDArray[np.float64]
_BLOCK_VALUES = 1 << 16
_SCORED_SHARE = 0.9


def inertia(rows: Floats, fit: Fit, weights: _Vector | None) -> float:
    """Return the weighted sum of the inliers' squared distances, after the fit's scaling."""
    squares = _squared_distances(rows, fit.centers, fit.labels, fit.model.scale)
    squares[fit.outliers] = 0
    return _weighted_sum(squares, weights)


def capped_loss(
    rows: Floats,
    centers: Floats,
    labels: NDArray[np.int32],
    weights: _Vector | None,
    scale: _Vector | None,
) -> float:
    """Return the weighted sum of squared distances, each capped at their 90th percentile."""
    squares = _squared_distances(rows, centers, labels, scale)
    order = np.argsort(squares)
    mass = np.arange(1, len(rows) + 1) if weights is None else np.cumsum(weights[order])
    cap = squares[order[np.searchsorted(mass, _SCORED_SHARE * mass[-1])]]
    return _weighted_sum(np.minimum(squares, cap), weights)


def _weighted_sum(squares: _Vector, weights: _Vector | None) -> float:
    with np.errstate(over="ignore"):
        if weights is None:
            return float(squares.sum())
        # A square that overflowed, times a weight of 0, would be NaN.
        return float((np.where(weights > 0, squares, 0) * weights).sum())


def _squared_distances(
    rows: Floats, centers: Floats, labels: NDArray[np.int32], scale: _Vector | None
) -> _Vector:
    """Each row's squared distance to its own centre, in blocks so that `rows` is not copied."""
    squares = np.empty(len(rows))
    step = max(1, _BLOCK_VALUES // rows.shape[1])
    with np.errstate(over="ignore"):
        for start in range(0, len(rows), step):
            block = slice(start, start + step)
            gaps = np.subtract(rows[block], centers[labels[block]], dtype=np.float64)
            if scale is not None:
                gaps /= scale
            squares[block] = np.einsum("ij,ij->i", gaps, gaps)
    return squares
