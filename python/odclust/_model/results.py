"""What the fitting functions return."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._inputs.arrays import Floats
from .drift import Drift
from .frozen import Frozen
from .model import Model


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Frozen):
    """A clustering of the rows, and the model that extends it to new ones.

    Attributes
    ----------
    model : Model
        Gives exactly `labels` and `outliers` on the rows that were fitted. Under size limits,
        rows that tie between clusters can get another label.
    labels : ndarray of int32
        Each row's cluster. Outliers have one too.
    outliers : ndarray of bool
        Whether each row is far from its cluster.
    n_iter : int
        How many times the centres were updated.
    converged : bool
        False if the iterations reached `max_iter` or fell into a cycle.
    drift : Drift or None
        What has changed, if this is a refit of the model in `init`.

    Examples
    --------
    >>> import odclust
    >>> fit = odclust.lloyd([[0], [1], [2], [9], [10], [11]], [[0], [9]])
    >>> fit.centers.tolist(), fit.labels.tolist()
    ([[1.0], [10.0]], [0, 0, 0, 1, 1, 1])
    """

    model: Model
    labels: NDArray[np.int32]
    outliers: NDArray[np.bool_]
    n_iter: int
    converged: bool
    drift: Drift | None = None

    @property
    def centers(self) -> Floats:
        """The centres, (n_clusters, n_features), in the data's own units and float type."""
        return self.model.centers

    def __repr__(self) -> str:
        return (
            f"Fit(n_clusters={self.model.n_clusters}, n_samples={len(self.labels)}, "
            f"n_outliers={np.count_nonzero(self.outliers)}, n_iter={self.n_iter}, "
            f"converged={self.converged})"
        )


@dataclass(frozen=True, eq=False)
class KChoice(Frozen):
    """The result of `choose_k`, which has an example.

    Attributes
    ----------
    best : int
        The chosen number of clusters.
    candidates : ndarray of int
        The numbers that were tried.
    scores : ndarray of float
        One for each candidate. Higher is better, and -inf marks one that the rows cannot fill.
    """

    best: int
    candidates: NDArray[np.intp]
    scores: NDArray[np.float64]

    @property
    def best_split(self) -> int | None:
        """The best candidate above 1, for rows that must be divided even if `best` is 1.

        It is None if the rows can fill no such candidate.
        """
        if self.best > 1:
            return self.best
        splits = (self.candidates > 1) & np.isfinite(self.scores)
        counts, scores = self.candidates[splits], self.scores[splits]
        return int(counts[scores == scores.max()].min()) if splits.any() else None


@dataclass(frozen=True, eq=False)
class IodResult(Frozen):
    """The result of `iod`, which has an example.

    Attributes
    ----------
    centers : ndarray
        The chosen rows, outermost first.
    indices : ndarray of int
        Their positions in `X`.
    total_distance : float
        The sum of the groups' radii, which the search minimises.
    """

    centers: Floats
    indices: NDArray[np.intp]
    total_distance: float


class HighDensityPoint(NamedTuple):
    """The result of `high_density_point`, which has an example.

    Attributes
    ----------
    index : int
        The row's position in `X`.
    radius : float
        The radius of its neighbourhood.
    """

    index: int  # type: ignore[assignment]
    radius: float
