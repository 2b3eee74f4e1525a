"""What summaries and pictures do alike to complete, incomplete and sparse rows."""

import importlib
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._inputs.arrays import NamedRows, as_matrix, column_names
from .._inputs.scalars import as_threads
from .._inputs.sparse import is_sparse
from .._inputs.tables import CodedRows
from .._model.model import Model

# A float matrix, or a SciPy matrix in CSR form. SciPy is optional, so its types cannot be named.
Rows: TypeAlias = Any


def model_of(fit: object) -> Model:
    """Return the model of a Fit, a Model or a fitted RobustKMeans."""
    model = getattr(fit, "model", getattr(fit, "model_", fit))
    if not isinstance(model, Model):
        raise TypeError(f"fit must be a Fit, a Model or a fitted RobustKMeans, got {fit!r:.60}")
    return model


def assign(
    X: Any, model: Model, n_threads: int | None = None
) -> tuple[Rows, NDArray[np.int32], NDArray[np.float64]]:
    """Convert `X` once, and return its rows, their labels and their outlier scores."""
    if model._steps:
        rows: Rows = model._rows(X)
        return rows, *model._native.label_and_score(rows, as_threads(n_threads))
    if is_sparse(X):
        rows = named = X.tocsr()
    else:
        rows = as_matrix(X)
        named = NamedRows(rows, column_names(X))
    return rows, *model._native.label_and_score(model._rows(named), as_threads(n_threads))


def as_assigned(rows: Rows, model: Model) -> Any:
    """Mark rows from `assign`, so that a model does not read their codes as levels again."""
    return CodedRows(rows, None, model._steps) if model._steps else rows


def take(rows: Rows, indices: NDArray[np.intp]) -> Rows:
    """Copy some rows. Sparse ones come back as floats, with each cell stored at most once."""
    if not is_sparse(rows):
        return rows[indices]
    taken = rows[indices]
    taken.sum_duplicates()
    return importlib.import_module("scipy.sparse").csr_array(taken, dtype=np.float64)


def stack(parts: Sequence[Rows]) -> Rows:
    """Join blocks of rows."""
    if any(map(is_sparse, parts)):
        sparse = importlib.import_module("scipy.sparse")
        return sparse.csr_array(sparse.vstack([sparse.csr_array(part) for part in parts]))
    return np.concatenate(parts)


def as_dense(rows: Rows) -> NDArray[np.float64]:
    """Return a few rows as a float64 matrix."""
    return np.asarray(rows.toarray() if is_sparse(rows) else rows, np.float64)


def unit_length(rows: Rows, scale: NDArray[np.float64] | None) -> Rows:
    """Return the rows as the cosine distance sees them, in the columns' units. Zeros stay."""
    divisors = np.ones(rows.shape[1]) if scale is None else scale
    # Dividing by the largest value first keeps the squares in range.
    if is_sparse(rows):
        owners = np.repeat(np.arange(rows.shape[0]), np.diff(rows.indptr))
        largest = np.full(rows.shape[0], np.finfo(np.float64).tiny)
        np.maximum.at(largest, owners, np.abs(rows.data))
        unit = rows.copy()
        unit.data /= largest[owners]
        squares = np.bincount(owners, (unit.data / divisors[rows.indices]) ** 2)
        unit.data /= np.where(squares > 0, np.sqrt(squares), 1)[owners]
        return unit
    largest = np.abs(rows).max(axis=1, keepdims=True)
    bounded = rows / np.where(largest > 0, largest, 1)
    lengths = np.linalg.norm(bounded / divisors, axis=1, keepdims=True)
    return bounded / np.where(lengths > 0, lengths, 1)
