"""Loaders for the real, labelled sets. docs/figures/data.md says where each comes from.

A set is `real/GROUP/NAME.npz` in the data folder, with the rows as `X` and their classes as `y`.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np


class Labelled(NamedTuple):
    """Rows and their classes. A row of class -1 is fitted but not scored."""

    name: str
    X: np.ndarray
    classes: np.ndarray

    @property
    def n_classes(self) -> int:
        return len(np.unique(self.classes[self.classes >= 0]))

    def standardised(self) -> "Labelled":
        return self._replace(X=(self.X - self.X.mean(axis=0)) / self.X.std(axis=0))

    def unit_length(self) -> "Labelled":
        return self._replace(X=self.X / np.linalg.norm(self.X, axis=1, keepdims=True))

    def corrupted(self, seed: int) -> "Labelled":
        """With 5% more rows: copies of real ones, with one cell set to ±10^u for u in 1 to 3."""
        rng = np.random.default_rng(seed)
        count = round(0.05 * len(self.X))
        copies = self.X[rng.integers(len(self.X), size=count)]
        values = rng.choice([-1, 1], count) * 10 ** rng.uniform(1, 3, count)
        copies[np.arange(count), rng.integers(self.X.shape[1], size=count)] = values
        classes = np.concatenate([self.classes, np.full(count, -1)])
        return self._replace(X=np.vstack([self.X, copies]), classes=classes)

    def agreement(self, labels: np.ndarray) -> float:
        """The adjusted Rand index of `labels` and the classes."""
        from sklearn.metrics import adjusted_rand_score

        scored = self.classes >= 0
        return float(adjusted_rand_score(self.classes[scored], labels[scored]))


def load(path: Path) -> Labelled:
    """One set, without its constant columns, and with float16 widened to float32."""
    with np.load(path) as arrays:
        X, classes = arrays["X"], arrays["y"].astype(int)
    X = X[:, np.ptp(X, axis=0) > 0]
    return Labelled(path.stem, np.ascontiguousarray(X, np.promote_types(X.dtype, "f4")), classes)


def load_group(data: Path, group: str) -> list[Labelled]:
    """The sets of one group, by name."""
    paths = sorted((data / "real" / group).iterdir())
    return [load(path) for path in paths if path.suffix == ".npz"]
