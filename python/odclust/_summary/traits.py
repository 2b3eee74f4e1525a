"""Choosing the few columns that set each cluster apart."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._inputs.arrays import Floats
from .._model.model import Model
from .ranks import Profile

# More than these are not read at a glance.
_MOST_COLUMNS = 3
_MOST_TERMS = 6
# The cluster's row is then on one side of another row two times in three. With less, "high" and
# "low" would be said of columns in which the cluster is ordinary.
_LEAST_CONTRAST = 1 / 3
# Beside a much stronger column, a weak one is usually the luckiest of many that mean nothing.
_LEAST_SHARE_OF_STRONGEST = 0.5
# Among many clusters, each is in the middle of most columns, so being high or low says more.
_WORTH_OF_MIDDLE = 0.75


class Trait(NamedTuple):
    """A column, and whether the cluster is "high", "low" or "mid" in it."""

    column: int
    level: str


def distinctive_columns(
    profile: Profile, centers: Floats, sizes: NDArray[np.int64]
) -> list[list[Trait]]:
    """Return the columns in which each cluster is most clearly high, low or between the others."""
    middling = _WORTH_OF_MIDDLE * _betweenness(profile.quartiles, sizes)
    # Contrasts stop at 1, so columns that part a cluster cleanly are ranked by how widely.
    with np.errstate(all="ignore"):
        margins = np.abs(_leads(centers)) / (profile.quartiles[2] - profile.quartiles[0])
    chosen = []
    for contrasts, middle, margin in zip(profile.contrasts, middling, margins, strict=True):
        strengths = np.maximum(np.abs(contrasts), middle)
        least = max(_LEAST_CONTRAST, _LEAST_SHARE_OF_STRONGEST * strengths.max())
        strong = np.flatnonzero(strengths >= least)
        best = strong[np.lexsort((-margin[strong], -strengths[strong]))[:_MOST_COLUMNS]]
        levels = np.where(contrasts[best] > 0, "high", "low")
        levels[middle[best] > np.abs(contrasts[best])] = "mid"
        chosen.append(list(map(Trait, best.tolist(), levels.tolist())))
    return chosen


def top_terms(profile: Profile, model: Model) -> list[list[Trait]]:
    """Return the columns in which each centre is furthest above the others.

    A topic is known by the words that it has. Its best are often in few of its texts, so by
    contrast alone they would lose to words that are merely common.
    """
    leads = _leads(model.centers)
    if model.scale is not None:
        leads /= model.scale
    chosen = []
    for lead, contrasts in zip(leads, profile.contrasts, strict=True):
        higher = np.flatnonzero((lead > 0) & (contrasts > 0))
        order = np.argsort(-lead[higher], kind="stable")
        chosen.append([Trait(column, "high") for column in higher[order[:_MOST_TERMS]].tolist()])
    return chosen


def _betweenness(quartiles: NDArray[np.float64], sizes: NDArray[np.int64]) -> NDArray[np.float64]:
    """Twice the lesser of the shares of other rows whose clusters are below, and are above.

    One cluster is below another if the middle halves of their values do not meet.
    """
    lows, _, highs = quartiles
    below, above = _rows_below(lows, highs, sizes), _rows_below(-highs, -lows, sizes)
    lesser = np.where(np.isnan(lows), 0, np.minimum(below, above))
    return np.asarray(2 * lesser / np.maximum(sizes.sum() - sizes, 1)[:, None])


def _rows_below(
    lows: NDArray[np.float64], highs: NDArray[np.float64], sizes: NDArray[np.int64]
) -> NDArray[np.int64]:
    # The lows come first, so a high that only ties with one is not counted.
    order = np.argsort(np.vstack([lows, highs]), axis=0, kind="stable")
    counts = np.empty(order.shape, np.int64)
    np.put_along_axis(counts, order, np.append(0 * sizes, sizes)[order].cumsum(axis=0), axis=0)
    return counts[: len(sizes)]


def _leads(centers: Floats) -> NDArray[np.float64]:
    """How far each centre is above the mean of the others. NaN marks a blank, which is left out."""
    n_clusters = np.count_nonzero(~np.isnan(centers), axis=0)
    with np.errstate(over="ignore", invalid="ignore"):
        above_mean = centers - np.nansum(centers, axis=0, dtype=np.float64) / n_clusters
        return np.asarray(above_mean * (n_clusters / np.maximum(n_clusters - 1, 1)))
