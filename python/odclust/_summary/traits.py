"""Choosing the few columns that set each cluster apart."""

import numpy as np
from numpy.typing import NDArray

from .._inputs.arrays import Floats
from .ranks import Profile

# More than these are not read at a glance.
_MOST_COLUMNS = 3
_MOST_TERMS = 6
# The cluster's row is then on one side of another row two times in three. With less, "high" and
# "low" would be said of columns in which the cluster is ordinary.
_LEAST_CONTRAST = 1 / 3
# Beside a much stronger column, a weak one is usually the luckiest of many that mean nothing.
_LEAST_SHARE_OF_STRONGEST = 0.5


def distinctive_columns(profile: Profile, centers: Floats) -> tuple[tuple[int, ...], ...]:
    """Return each cluster's columns of greatest contrast, high or low."""
    # Contrasts stop at 1, so columns that part a cluster cleanly are ranked by how widely.
    with np.errstate(all="ignore"):
        others = (centers.sum(axis=0, dtype=np.float64) - centers) / max(len(centers) - 1, 1)
        margins = np.abs(centers - others) / (profile.quartiles[2] - profile.quartiles[0])
    chosen = []
    for strengths, margin in zip(np.abs(profile.contrasts), margins, strict=True):
        least = max(_LEAST_CONTRAST, _LEAST_SHARE_OF_STRONGEST * strengths.max())
        strong = np.flatnonzero(strengths >= least)
        order = np.lexsort((-margin[strong], -strengths[strong]))
        chosen.append(tuple(strong[order[:_MOST_COLUMNS]].tolist()))
    return tuple(chosen)


def top_terms(contrasts: NDArray[np.float64]) -> tuple[tuple[int, ...], ...]:
    """Return each cluster's highest columns.

    A topic is known by the words that it has, and even its best word is in few of its texts.
    """
    chosen = []
    for line in contrasts:
        higher = np.flatnonzero(line > 0)
        order = np.argsort(-line[higher], kind="stable")
        chosen.append(tuple(higher[order[:_MOST_TERMS]].tolist()))
    return tuple(chosen)
