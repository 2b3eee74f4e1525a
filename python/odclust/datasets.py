"""Seeded mixtures with known labels, heavy tails and planted outliers.

>>> from odclust.datasets import add_outliers, make_mixture
>>> X, labels, centers = add_outliers(make_mixture(300, noise="independent-t"), 15)
>>> X.shape, int((labels == -1).sum())
((315, 2), 15)
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from ._inputs.scalars import as_count, as_number

__all__ = ["Mixture", "add_outliers", "make_mixture"]

_Noise = Literal["gaussian", "independent-t", "multivariate-t"]
_Placement = Literal["scattered", "far", "pull"]

# Noise is drawn this many numbers at a time, so that only the result is large.
_BLOCK_VALUES = 1 << 18


class Mixture(NamedTuple):
    """Rows together with the truth about them.

    Attributes
    ----------
    X : ndarray of shape (n_samples, n_features)
    labels : ndarray of shape (n_samples,)
        The cluster of each row, from 0. Planted outliers have -1.
    centers : ndarray of shape (n_clusters, n_features)

    Examples
    --------
    >>> make_mixture([40, 10]).centers.shape
    (2, 2)
    """

    X: NDArray[np.floating[Any]]
    labels: NDArray[np.int32]
    centers: NDArray[np.floating[Any]]


def make_mixture(
    n_samples: int | Sequence[int] = 600,
    n_features: int = 2,
    n_clusters: int | None = None,
    *,
    separation: float = 25.0,
    scale: ArrayLike = 1.0,
    noise: _Noise = "gaussian",
    df: float = 1.5,
    shuffle: bool = True,
    dtype: DTypeLike = np.float64,
    random_state: int | np.random.Generator | None = 0,
) -> Mixture:
    """Draw rows about random centres whose closest pair is `separation` apart.

    The centres are standard normal, scaled together. Beyond the result, this needs a few
    megabytes however many rows there are.

    Parameters
    ----------
    n_samples : int or sequence of int
        The number of rows, shared evenly among the clusters, or the size of each cluster.
    n_features : int
    n_clusters : int, optional
        By default the number of sizes in `n_samples`, or 3 if that is one number.
    separation : float
        The least distance between two centres.
    scale : float or array of shape (n_clusters,)
        What the noise is multiplied by.
    noise : {"gaussian", "independent-t", "multivariate-t"}
        With "independent-t" each coordinate is its own Student t. With "multivariate-t" a
        row's coordinates share one random scale, so they are large together.
    df : float
        The degrees of freedom of t noise. At 2 or less there is no variance, and at 1 or
        less no mean.
    shuffle : bool
        If false, the rows come cluster by cluster.
    dtype : float32 or float64
        The same seed gives the same rows in both, but for rounding.
    random_state : int, Generator or None

    Returns
    -------
    Mixture

    Examples
    --------
    >>> X, labels, centers = make_mixture([200, 50], 5, separation=10, noise="multivariate-t")
    >>> X.shape, np.bincount(labels).tolist()
    ((250, 5), [200, 50])
    >>> round(float(np.linalg.norm(centers[0] - centers[1])), 6)
    10.0
    """
    sizes = _cluster_sizes(n_samples, n_clusters)
    n_features = as_count(n_features, "n_features", least=1)
    scales = _cluster_scales(scale, len(sizes))
    _check_positive("separation", separation)
    _check_positive("df", df)
    _check_choice("noise", noise, get_args(_Noise))
    if np.dtype(dtype) not in (np.float32, np.float64):
        raise ValueError(f"dtype must be float32 or float64, got {np.dtype(dtype)}")

    rng = np.random.default_rng(random_state)
    centers = rng.standard_normal((len(sizes), n_features))
    if len(sizes) > 1:
        centers *= separation / _closest_pair(centers)[0]
    labels = np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)
    if shuffle:
        rng.shuffle(labels)

    X = np.empty((len(labels), n_features), dtype=dtype)
    step = max(1, _BLOCK_VALUES // n_features)
    for start in range(0, len(labels), step):
        own = labels[start : start + step]
        with np.errstate(all="ignore"):
            draws = _draw_noise(rng, noise, df, (len(own), n_features))
            X[start : start + step] = centers[own] + scales[own, None] * draws
        if not np.isfinite(X[start : start + step]).all():
            raise ValueError(f"a row overflows {X.dtype}: raise df, or lower scale or separation")
    return Mixture(X, labels, centers.astype(dtype))


def add_outliers(
    mixture: Mixture,
    n_outliers: int,
    kind: _Placement = "scattered",
    *,
    reach: float | None = None,
    random_state: int | np.random.Generator | None = 0,
) -> Mixture:
    """Return a copy of `mixture` with outliers, labelled -1, after its rows.

    Parameters
    ----------
    mixture : Mixture
        Or any ``(X, labels, centers)``. Outliers that it already has do not affect where the
        new ones go.
    n_outliers : int
    kind : {"scattered", "far", "pull"}
        "scattered" is uniform in the box with the data's midpoint and `reach` times its range
        in each column. "far" is one clump in a random direction, `reach` times the diagonal of
        the data's box from the midpoint. "pull" is one clump between the two closest centres,
        the share `reach` of the way from the lower-numbered one, which it pulls toward the
        other. A clump is Gaussian, a tenth as wide as the clusters.
    reach : float, optional
        By default 10 for "scattered" and "far", and 0.45 for "pull".
    random_state : int, Generator or None

    Returns
    -------
    Mixture

    Examples
    --------
    >>> X, labels, centers = add_outliers(make_mixture([100, 100]), 20, "pull")
    >>> np.linalg.norm(X[labels == -1].mean(axis=0) - centers, axis=1).round()
    array([11., 14.])
    """
    X, labels, centers = (np.asarray(part) for part in mixture)
    if X.ndim != 2 or labels.shape != X.shape[:1] or centers.shape[1:] != X.shape[1:]:
        raise ValueError(
            "mixture must hold arrays of shapes (n, d), (n,) and (k, d), "
            f"got {X.shape}, {labels.shape} and {centers.shape}"
        )
    inliers = labels >= 0
    if not inliers.any() or labels.max() >= len(centers):
        raise ValueError(f"mixture must have rows labelled from 0 to at most {len(centers) - 1}")
    shape = (as_count(n_outliers, "n_outliers", least=0), X.shape[1])
    _check_choice("kind", kind, get_args(_Placement))
    if kind == "pull" and len(centers) < 2:
        raise ValueError('kind="pull" needs at least two centres')
    if reach is None:
        reach = 0.45 if kind == "pull" else 10.0
    _check_positive("reach", reach)

    if X.dtype != np.float32:
        X = X.astype(np.float64, copy=False)
    low = X.min(axis=0, where=inliers[:, None], initial=np.inf).astype(np.float64)
    high = X.max(axis=0, where=inliers[:, None], initial=-np.inf).astype(np.float64)
    midpoint, extent = (low + high) / 2, high - low
    if not np.isfinite(extent).all():
        raise ValueError("mixture has rows that are not finite")

    rng = np.random.default_rng(random_state)
    if kind == "scattered":
        planted = midpoint + reach * extent * rng.uniform(-0.5, 0.5, shape)
    else:
        if kind == "far":
            direction = rng.standard_normal(shape[1])
            clump_center = midpoint + reach * np.linalg.norm(extent) * direction / np.linalg.norm(
                direction
            )
        else:
            _, pulled, other = _closest_pair(centers)
            clump_center = centers[pulled] + reach * (centers[other] - centers[pulled])
        some = np.flatnonzero(inliers)[:: max(1, X.size // _BLOCK_VALUES)]
        width = np.median(np.linalg.norm(X[some] - centers[labels[some]], axis=1))
        planted = clump_center + 0.1 * width / math.sqrt(shape[1]) * rng.standard_normal(shape)
    return Mixture(
        np.concatenate([X, planted], dtype=X.dtype),
        np.concatenate([labels, np.full(shape[0], -1)], dtype=np.int32),
        centers.astype(X.dtype),
    )


def _draw_noise(
    rng: np.random.Generator, noise: _Noise, df: float, shape: tuple[int, int]
) -> NDArray[np.float64]:
    if noise == "independent-t":
        return rng.standard_t(df, shape)
    draws = rng.standard_normal(shape)
    if noise == "multivariate-t":
        draws /= np.sqrt(rng.chisquare(df, (shape[0], 1)) / df)
    return draws


def _closest_pair(centers: NDArray[Any]) -> tuple[float, int, int]:
    """The least distance and its two centres, without a k-by-k matrix."""

    def nearest_later(index: int) -> tuple[float, int, int]:
        gaps = np.linalg.norm(centers[index + 1 :] - centers[index], axis=1)
        return float(gaps.min()), index, index + 1 + int(gaps.argmin())

    return min(map(nearest_later, range(len(centers) - 1)))


def _cluster_sizes(n_samples: Any, n_clusters: int | None) -> list[int]:
    if np.ndim(n_samples) == 0:
        k = 3 if n_clusters is None else as_count(n_clusters, "n_clusters", least=1)
        each, spare = divmod(as_count(n_samples, "n_samples", least=k), k)
        return [each + (cluster < spare) for cluster in range(k)]
    sizes = [as_count(size, "each size in n_samples", least=1) for size in n_samples]
    if not sizes:
        raise ValueError("n_samples must list at least one size")
    if n_clusters not in (None, len(sizes)):
        raise ValueError(f"n_samples lists {len(sizes)} sizes, but n_clusters is {n_clusters}")
    return sizes


def _cluster_scales(scale: ArrayLike, n_clusters: int) -> NDArray[np.float64]:
    scales = np.asarray(scale, dtype=np.float64)
    if scales.shape not in ((), (n_clusters,)):
        raise ValueError(f"scale must be one number or {n_clusters}, got shape {scales.shape}")
    if not (np.isfinite(scales) & (scales >= 0)).all():
        raise ValueError(f"scale must be finite and at least 0, got {scale!r}")
    return np.broadcast_to(scales, n_clusters)


def _check_positive(name: str, value: float) -> None:
    if not 0 < as_number(value, name) < math.inf:
        raise ValueError(f"{name} must be positive and finite, got {value}")


def _check_choice(name: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, got {value!r}")


def __dir__() -> list[str]:
    return __all__
