"""The numbers in a summary, apart from the ways to show them."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from .._inputs.arrays import Floats
from .._model.frozen import Frozen
from .levels import LevelCounts


@dataclass(frozen=True, eq=False, repr=False)
class _Figures(Frozen):
    """The fields of `Summary`, which documents them."""

    feature_names: tuple[str, ...]
    sizes: NDArray[np.int64]
    n_outliers: NDArray[np.int64]
    centers: Floats
    distinctive: tuple[tuple[int, ...], ...]
    contrasts: NDArray[np.float64]
    quartiles: NDArray[np.float64]
    medians: NDArray[np.float64]
    n_sampled: int
    _levels: tuple[tuple[str, ...], ...]
    _metric: str
    _is_sparse: bool
    # Pickles of earlier releases lack the rest, and their medians leave the outliers out.
    _blanks: NDArray[np.bool_] | None = None
    _n_in_medians: int | None = None
    stability: NDArray[np.float64] | None = None
    _separation: str | None = None
    _categories: dict[int, LevelCounts] = field(default_factory=dict)
    _notes: tuple[str, ...] = ()
