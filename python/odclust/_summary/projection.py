"""Placing rows and centres on a plane, for `plot.clusters` and the report."""

import importlib
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._inputs.arrays import Floats
from .._inputs.sparse import is_sparse
from .._model.model import Model
from .rows import Rows, as_dense, take, unit_length

_Matrix = NDArray[np.float64]
# More rows than this slow the principal components down without turning them visibly.
_PROJECTION_ROWS = 20_000
_MARGIN = 0.12
# Some files mark a missing value with the largest float. It is drawn at this size, at which
# differences stay finite.
_FARTHEST = 1e300


class Projection(NamedTuple):
    """Coordinates, with each column's part in each axis if the columns are not the axes."""

    points: _Matrix
    centers: _Matrix
    loadings: _Matrix | None


def project(rows: Rows, labels: NDArray[Any], n_inliers: int, model: Model) -> Projection:
    """Keep one or two columns, and take the principal components of more.

    The first `n_inliers` rows, and the centres, choose the plane. A missing value takes the value
    of its row's centre.
    """
    centers = _bounded(model.centers)
    if is_drawn_encoded(model) and model._steps:
        centers = _bounded(model._native.encoded_centers).reshape(model.n_clusters, -1)
        rows = model._steps.encode(np.ascontiguousarray(rows, np.float64))
    elif model.n_features <= 2 or not is_sparse(rows):
        rows = as_dense(rows)
    if model.metric == "cosine":
        rows = unit_length(rows, model.scale)
    if not is_sparse(rows):
        rows = np.where(np.isnan(rows), centers[labels], _bounded(rows))
    if model.n_features <= 2 and not is_drawn_encoded(model):
        return Projection(rows, centers, None)

    divisors = np.ones(centers.shape[1]) if model.scale is None else model.scale
    basis = take(rows, at_most(np.arange(n_inliers), _PROJECTION_ROWS))
    with np.errstate(over="ignore", invalid="ignore"):
        if is_sparse(rows):
            # Centring would fill the zeros in.
            middle, plane = np.zeros(model.n_features), _sparse_plane(basis, divisors)
            points = rows @ (plane / divisors[:, None])
        else:
            basis = np.vstack([basis, centers])
            middle = np.median(basis, axis=0)
            plane = _dense_plane((basis - middle) / divisors)
            points = (rows - middle) / divisors @ plane
    return Projection(np.nan_to_num(points), (centers - middle) / divisors @ plane, plane)


def is_drawn_encoded(model: Model) -> bool:
    """Whether the plane is that of the model's features, as its columns would make a poor one."""
    steps = model._steps
    if steps is None or model.n_features == 1:
        return False
    return model.n_features > 2 or bool(steps.categories() or steps.curved())


def at_most(indices: NDArray[np.intp], most: int | None) -> NDArray[np.intp]:
    """Return `indices`, or a fixed sample of them."""
    if most is None or len(indices) <= most:
        return indices
    return np.random.default_rng(0).choice(indices, most, replace=False)


def view(points: Floats) -> tuple[_Matrix, _Matrix]:
    """Return the corners of a box that holds the points with a margin."""
    low, high = _bounded(points.min(axis=0)), _bounded(points.max(axis=0))
    margin = np.where(high > low, _MARGIN * (high - low), np.maximum(1.0, 0.01 * np.abs(low)))
    return low - margin, high + margin


def _bounded(values: Floats) -> _Matrix:
    return np.clip(np.asarray(values, np.float64), -_FARTHEST, _FARTHEST)


def _dense_plane(basis: _Matrix) -> _Matrix:
    basis /= np.abs(basis).max() or 1.0
    basis -= basis.mean(axis=0)
    if 1 < len(basis) < basis.shape[1]:
        return _oriented(np.linalg.svd(basis, full_matrices=False)[2][:2].T)
    return _oriented(np.linalg.eigh(basis.T @ basis)[1][:, :-3:-1])


def _sparse_plane(basis: Rows, divisors: _Matrix) -> _Matrix:
    solvers = importlib.import_module("scipy.sparse.linalg")
    n_rows, n_features = basis.shape
    basis.data /= divisors[basis.indices]
    basis.data /= np.abs(basis.data).max(initial=0) or 1.0

    def scatter_times(vector: _Matrix) -> _Matrix:
        along = basis @ vector
        # Adding the identity turns no eigenvector, and ARPACK fails on a matrix of zeros.
        return np.asarray(basis.T @ (along - along.sum() / max(n_rows, 1)) + vector)

    scatter = solvers.LinearOperator((n_features, n_features), scatter_times, dtype=np.float64)
    start = np.random.default_rng(0).normal(size=n_features)
    return _oriented(solvers.eigsh(scatter, 2, v0=start)[1][:, ::-1])


def _oriented(plane: _Matrix) -> _Matrix:
    """Make each axis rise with the column that has most part in it."""
    return np.asarray(plane * np.sign(plane[np.abs(plane).argmax(axis=0), [0, 1]]))
