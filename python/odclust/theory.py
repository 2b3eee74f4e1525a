"""The parameter rules of the theorems of Jana, Fan and Kulkarni.

Throughout, `alpha` is a lower bound on the share of the rows in each cluster. The theorems also
need well-separated clusters, by constants that they do not give, so following these rules does
not by itself secure their guarantees.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from . import _core
from ._inputs.scalars import as_count, as_number

__all__ = [
    "IodParameters",
    "delta_from_gamma",
    "delta_from_outliers",
    "iod_outlier_tolerance",
    "iod_parameters",
]


class IodParameters(NamedTuple):
    """The keywords of the same names in `odclust.iod`.

    Examples
    --------
    >>> iod_parameters(400, 2, 0.5)._asdict()
    {'m1': 50, 'm': 6, 'beta': 0.125}
    """

    m1: int
    m: int
    beta: float


def delta_from_gamma(gamma: float = 0.3) -> float:
    """The trim for which COD is proven to work without outliers: ``1/2 - gamma/4``.

    Parameters
    ----------
    gamma : float
        The margin of the starting labels, between 0 and 1/2: each true cluster and its
        starting cluster share at least ``1/2 + gamma`` of the rows of either. The default is
        the theorem's value for a start from centres.

    Returns
    -------
    float

    Examples
    --------
    >>> delta_from_gamma(0.2)
    0.45
    """
    if not 0 < as_number(gamma, "gamma") < 0.5:
        raise ValueError(f"gamma must be above 0 and below 0.5, got {gamma}")
    return 0.5 - gamma / 4


def delta_from_outliers(outlier_share: float, alpha: float, gamma: float = 0.3) -> float:
    """The trim for which COD is proven to withstand outliers placed by an adversary.

    It is ``1/2 - min(gamma, psi/6)/4``, where ``psi = 1 - outlier_share/alpha``.

    Parameters
    ----------
    outlier_share : float
        The number of outliers over the number of clean rows. It must be below `alpha`.
    alpha : float
        The least share of the clean rows in one cluster.
    gamma : float
        As in `delta_from_gamma`.

    Returns
    -------
    float

    Examples
    --------
    >>> round(delta_from_outliers(0.1, alpha=0.5), 4)
    0.4667
    """
    if not 0 < as_number(alpha, "alpha") <= 1:
        raise ValueError(f"alpha must be above 0 and at most 1, got {alpha}")
    if not 0 <= as_number(outlier_share, "outlier_share") < alpha:
        raise ValueError(
            f"outlier_share must be at least 0 and below alpha={alpha}, got {outlier_share}: "
            "outliers as many as the smallest cluster can pass for a cluster"
        )
    psi = 1 - outlier_share / alpha
    return max(delta_from_gamma(gamma), 0.5 - psi / 24)


def iod_parameters(n_samples: int, n_clusters: int, alpha: float) -> IodParameters:
    """The parameters for which IOD is proven to work, as ``iod(X, k, alpha=alpha)`` sets them.

    ``m1`` is ``ceil(n*alpha/4)``. For two clusters, ``beta = alpha/4`` and
    ``m = floor(n*alpha**2/16)``. For more, ``beta = alpha/(4*k)`` and
    ``m = floor(n*beta**2/2)``. ``m`` is at least 1.

    Parameters
    ----------
    n_samples : int
        The number of rows, outliers included.
    n_clusters : int
    alpha : float
        The least share of the rows in one cluster, so at most ``1/n_clusters``.

    Returns
    -------
    IodParameters

    Examples
    --------
    >>> iod_parameters(10_000, 4, 0.2)
    IodParameters(m1=500, m=1, beta=0.0125)
    """
    _check_mixture(n_samples, n_clusters, alpha)
    return IodParameters(*_core.iod_parameters(n_samples, n_clusters, alpha))


def iod_outlier_tolerance(n_samples: int, n_clusters: int, alpha: float) -> int:
    """How many of the rows may be an adversary's with IOD's guarantee intact.

    It is ``n*alpha**2/32`` for two clusters and ``n*alpha**2/(64*k)`` for more, rounded down.

    Parameters
    ----------
    n_samples, n_clusters, alpha
        As in `iod_parameters`.

    Returns
    -------
    int

    Examples
    --------
    >>> iod_outlier_tolerance(10_000, 2, 0.4), iod_outlier_tolerance(10_000, 3, 0.3)
    (50, 4)
    """
    _check_mixture(n_samples, n_clusters, alpha)
    bound = n_samples * alpha**2 / (32 if n_clusters <= 2 else 64 * n_clusters)
    # A bound that is whole but for rounding error must not lose a row.
    return math.floor(bound * (1 + 1e-14))


def _check_mixture(n_samples: int, n_clusters: int, alpha: float) -> None:
    if not 1 <= as_count(n_clusters, "n_clusters") <= as_count(n_samples, "n_samples"):
        raise ValueError(f"n_clusters must be from 1 to n_samples={n_samples}, got {n_clusters}")
    if not 0 < as_number(alpha, "alpha") <= 1 / n_clusters:
        raise ValueError(f"alpha must be above 0 and at most 1/{n_clusters}, got {alpha}")


def __dir__() -> list[str]:
    return __all__
