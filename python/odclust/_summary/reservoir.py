"""A uniform sample of each group of a stream of rows, in bounded memory."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .rows import Rows, stack, take


class Sample(NamedTuple):
    """Rows, each with its group and a random key."""

    rows: Rows
    groups: NDArray[np.intp]
    keys: NDArray[np.float64]

    def select(self, indices: NDArray[np.intp]) -> "Sample":
        """Copy the given rows."""
        return Sample(take(self.rows, indices), self.groups[indices], self.keys[indices])

    def lowest(self, quotas: NDArray[np.intp]) -> "Sample":
        """Keep the lowest keys of each group, up to its quota, in order of group and key."""
        order = np.lexsort((self.keys, self.groups))
        groups = self.groups[order]
        places = np.arange(len(order)) - np.searchsorted(groups, groups)
        return self.select(order[places < quotas[groups]])


class Reservoir:
    """Gives every row a random key, and keeps the `quota` lowest of each group.

    A row's key depends on its place in the stream alone, so batch sizes change nothing.
    """

    def __init__(self, n_groups: int, n_features: int, quota: int) -> None:
        self._quotas = np.full(n_groups, quota, np.intp)
        self._key_limits = np.ones(n_groups)
        self._random = np.random.default_rng(0)
        # The narrowest float type, so that joining it to real rows keeps theirs.
        no_rows = np.empty((0, n_features), np.float32)
        self._parts = [Sample(no_rows, np.empty(0, np.intp), np.empty(0))]
        self._n_waiting = 0

    def add(self, rows: Rows, groups: NDArray[np.intp]) -> None:
        """Offer a batch. Only rows that can still be among the lowest keys are copied."""
        keys = self._random.random(len(groups))
        entering = np.flatnonzero(keys < self._key_limits[groups])
        if len(entering):
            self._parts.append(Sample(rows, groups, keys).select(entering))
            self._n_waiting += len(entering)
        # Thinning copies the whole sample, so it waits until that is worth it.
        if 2 * self._n_waiting > len(self._parts[0].keys):
            self._thin()

    def sample(self) -> Sample:
        """Return the sample of all that was offered, in order of group and key."""
        if self._n_waiting:
            self._thin()
        return self._parts[0]

    def _thin(self) -> None:
        rows, groups, keys = zip(*self._parts, strict=True)
        kept = Sample(stack(rows), np.concatenate(groups), np.concatenate(keys)).lowest(
            self._quotas
        )
        counts = np.bincount(kept.groups, minlength=len(self._quotas))
        full = counts == self._quotas
        self._key_limits[full] = kept.keys[np.cumsum(counts)[full] - 1]
        self._parts, self._n_waiting = [kept], 0
