"""What a summary knows of the columns that are categories."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._model.model import Model


class LevelCounts(NamedTuple):
    """A category's levels, and how many of each cluster's rows have each one."""

    names: tuple[str, ...]
    counts: NDArray[np.int64]

    def add(self, labels: NDArray[np.intp], codes: NDArray[np.float64]) -> None:
        """Count some rows. A missing value or an unseen level is passed over."""
        width = len(self.names) + 1
        # Both are counted in a first place, which is then dropped.
        places = labels * width + (np.fmax(codes, -1) + 1).astype(np.intp)
        counted = np.bincount(places, minlength=len(self.counts) * width)
        self.counts[:] += counted.reshape(-1, width)[:, 1:]

    def shares(self) -> NDArray[np.float64]:
        """Each level's share of each cluster's filled cells."""
        return _shares(self.counts)

    def overall(self) -> NDArray[np.float64]:
        """Each level's share of all filled cells."""
        return _shares(self.counts.sum(axis=0))

    def leads(self) -> NDArray[np.float64]:
        """How much larger each level's share is in each cluster than in all the others.

        This is Cliff's delta of the level's indicator, so it compares with a number's contrast.
        """
        others = self.counts.sum(axis=0) - self.counts
        return np.asarray((self.shares() - _shares(others)) * others.any(axis=1, keepdims=True))


def no_counts(model: Model) -> dict[int, LevelCounts]:
    """Return zeros for each of a model's categories, by column."""
    return {
        column: LevelCounts(names, np.zeros((model.n_clusters, len(names)), np.int64))
        for column, names in enumerate(model.levels)
        if names
    }


def _shares(counts: NDArray[np.int64]) -> NDArray[np.float64]:
    return np.asarray(counts / np.maximum(counts.sum(axis=-1, keepdims=True), 1))
