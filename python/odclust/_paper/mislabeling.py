"""Scoring labels against the truth."""

from numpy.typing import ArrayLike

from .. import _core
from .._inputs.arrays import as_labels


def mislabeling(true_labels: ArrayLike, labels: ArrayLike) -> float:
    """Return the least share of wrong labels over one-to-one matchings of the clusters.

    Parameters
    ----------
    true_labels : array-like of int
        Rows with a negative true label are outliers, and are not counted.
    labels : array-like of int

    Returns
    -------
    float

    Examples
    --------
    >>> import odclust
    >>> odclust.mislabeling([0, 0, 1, 1, -1], [1, 1, 0, 1, 0])
    0.25
    """
    return _core.mislabeling(as_labels(true_labels, "true_labels"), as_labels(labels, "labels"))
