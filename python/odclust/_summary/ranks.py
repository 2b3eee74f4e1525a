"""Order statistics of each column by cluster, which no wild cell can move.

Zeros are counted instead of sorted, so one routine serves dense and sparse rows.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._inputs.sparse import is_sparse
from .rows import Rows

_Floats = NDArray[np.float64]
_Indices = NDArray[np.intp]

# Columns are sorted in blocks of about this many cells, to keep the scratch arrays in cache.
_BLOCK_CELLS = 2**17
# Sums of weights round, and without this, contrasts that are equal would not tie.
_CONTRAST_DECIMALS = 9


class Profile(NamedTuple):
    """The fields of `Summary` that have these names."""

    quartiles: _Floats
    contrasts: _Floats


class _Runs(NamedTuple):
    """Consecutive runs of ascending values, with the weight of the zeros that each leaves out."""

    values: _Floats
    running_weight: _Floats
    bounds: _Indices
    negative_weight: _Floats
    zero_weight: _Floats

    def quantile(self, share: float) -> _Floats:
        """The least value of each run with `share` of its weight at or below it, or NaN."""
        starts, ends = self.bounds[:-1], self.bounds[1:]
        before = self.running_weight[starts]
        total = self.running_weight[ends] - before + self.zero_weight
        wanted = share * total
        above_zero = wanted > self.negative_weight + self.zero_weight
        is_stored = (above_zero | (wanted <= self.negative_weight)) & (ends > starts)
        reach = (before + wanted - above_zero * self.zero_weight)[is_stored]
        places = np.searchsorted(self.running_weight, reach) - 1
        found = np.where(total > 0, 0.0, np.nan)
        found[is_stored] = self.values[np.clip(places, starts[is_stored], ends[is_stored] - 1)]
        return found


def profile(rows: Rows, labels: _Indices, sizes: NDArray[np.int64]) -> Profile:
    """Profile a sample in which the rows of each cluster stand for `sizes` of them."""
    n_clusters, n_features = len(sizes), rows.shape[1]
    counts = np.bincount(labels, minlength=n_clusters)
    weights = sizes / np.maximum(counts, 1)
    # NumPy sorts narrow integers by radix, in linear time.
    narrow_labels = labels.astype(np.min_scalar_type(n_clusters))
    whole = Profile(np.empty((3, n_clusters, n_features)), np.empty((n_clusters, n_features)))
    for span, block in _column_blocks(rows, n_clusters):
        columns, values, owners = _sorted_nonzeros(block)
        part = _profile_block(
            columns, values, narrow_labels[owners], counts, weights, block.shape[1]
        )
        for destination, source in zip(whole, part, strict=True):
            destination[..., span] = source
    return whole


def column_medians(rows: Rows) -> _Floats:
    """Return the median of each column's values, as `numpy.nanmedian` defines it."""
    n_rows, n_features = rows.shape
    medians = np.empty(n_features)
    # This is less than one row's share, so it moves on only from the lower of two middle values.
    just_over_half = 0.5 + 0.25 / max(n_rows, 1)
    for span, block in _column_blocks(rows, 1):
        width = block.shape[1]
        columns, values, _ = _sorted_nonzeros(block)
        n_zeros = n_rows - np.bincount(columns, minlength=width)
        seen = ~np.isnan(values)
        columns, values = columns[seen], values[seen]
        runs = _Runs(
            values,
            np.arange(len(values) + 1.0),
            np.searchsorted(columns, np.arange(width + 1)),
            np.bincount(columns[values < 0], minlength=width).astype(np.float64),
            n_zeros.astype(np.float64),
        )
        lower, upper = runs.quantile(0.5), runs.quantile(just_over_half)
        # Halving first keeps the largest floats in range.
        medians[span] = lower + (upper / 2 - lower / 2)
    return medians


def _column_blocks(rows: Rows, n_clusters: int) -> Iterator[tuple[slice, Rows]]:
    """Yield each block of columns, after its place among them."""
    if is_sparse(rows):
        rows = rows.tocsc()
    n_features = rows.shape[1]
    step = max(1, _BLOCK_CELLS // max(rows.size // n_features, n_clusters))
    for start in range(0, n_features, step):
        span = slice(start, start + step)
        yield span, rows[:, span]


def _sorted_nonzeros(block: Rows) -> tuple[_Indices, _Floats, _Indices]:
    """Return the column, value and row of each cell that is not 0, by column and then value."""
    if is_sparse(block):
        columns = np.repeat(np.arange(block.shape[1]), np.diff(block.indptr))
        order = np.lexsort((block.data, columns))
        values, owners = block.data[order], block.indices[order]
    else:
        columns = np.repeat(np.arange(block.shape[1]), len(block))
        lines = np.ascontiguousarray(block.T)
        order = np.argsort(lines, axis=1)
        values, owners = np.take_along_axis(lines, order, axis=1).ravel(), order.ravel()
    stored = values != 0
    return columns[stored], values[stored].astype(np.float64), owners[stored]


def _profile_block(
    columns: _Indices,
    values: _Floats,
    labels: NDArray[Any],
    counts: _Indices,
    weights: _Floats,
    width: int,
) -> Profile:
    shape = (len(counts), width)

    def totals(slots: _Indices, amounts: _Floats | None = None) -> _Floats:
        return np.bincount(slots, amounts, shape[0] * width).reshape(shape).astype(np.float64)

    # A slot is one column of one cluster.
    slots = labels.astype(np.intp) * width + columns
    seen = ~np.isnan(values)
    observed = counts[:, None] - totals(slots[~seen])
    columns, values, labels, slots = columns[seen], values[seen], labels[seen], slots[seen]
    stored, negative = totals(slots), totals(slots[values < 0])
    zeros = observed - stored

    by_slot = _Runs(
        values[np.argsort(labels, kind="stable")],
        np.arange(len(values) + 1.0),
        _running_sum(stored.ravel()).astype(np.intp),
        negative.ravel(),
        zeros.ravel(),
    )
    quartiles = np.array([by_slot.quantile(share).reshape(shape) for share in (0.25, 0.5, 0.75)])

    by_column = _Runs(
        values,
        _running_sum(weights[labels]),
        _running_sum(stored.sum(axis=0)).astype(np.intp),
        weights @ negative,
        weights @ zeros,
    )
    # Pairs within a cluster cancel, so a sum of leads over all rows is one over the other rows.
    lead_of_zero = weights @ (2 * negative - stored)
    leads = totals(slots, _leads(by_column, columns)) + zeros * lead_of_zero
    others = weights @ observed - weights[:, None] * observed
    comparable = (observed > 0) & (observed < observed.sum(axis=0))
    contrasts = np.divide(leads, observed * others, out=np.zeros(shape), where=comparable)
    return Profile(quartiles, contrasts.round(_CONTRAST_DECIMALS))


def _leads(runs: _Runs, columns: _Indices) -> _Floats:
    """For each value, the weight of its column that is below it, less the weight above it."""
    values, running = runs.values, runs.running_weight
    opens_tie = np.ones(len(values), bool)
    opens_tie[1:] = (values[1:] != values[:-1]) | (columns[1:] != columns[:-1])
    tie_bounds = running[np.append(np.flatnonzero(opens_tie), len(values))]
    column_bounds = running[runs.bounds]
    twice_tie_middle = (tie_bounds[:-1] + tie_bounds[1:])[np.cumsum(opens_tie) - 1]
    twice_column_middle = (column_bounds[:-1] + column_bounds[1:])[columns]
    over_zeros = np.sign(values) * runs.zero_weight[columns]
    return np.asarray(twice_tie_middle - twice_column_middle + over_zeros)


def _running_sum(amounts: _Floats) -> _Floats:
    return np.concatenate([[0.0], np.cumsum(amounts)])
