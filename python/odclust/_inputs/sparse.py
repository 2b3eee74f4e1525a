"""Rows in either form: dense, or SciPy's sparse matrices and arrays."""

import sys
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .arrays import Floats, as_floats, as_matrix, float_type


class SparseRows(NamedTuple):
    """The parts of a CSR matrix, in the order that the core takes them. It checks their values."""

    values: Floats
    indices: NDArray[np.signedinteger[Any]]
    offsets: NDArray[np.signedinteger[Any]]
    n_features: int

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.offsets) - 1, self.n_features

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.values.dtype

    def astype(self, dtype: Any, copy: bool) -> "SparseRows":
        return self._replace(values=self.values.astype(dtype, copy=copy))


Rows: TypeAlias = Floats | SparseRows


def is_sparse(X: object) -> bool:
    """Whether `X` is one of SciPy's. Until SciPy is imported, nothing is."""
    sparse = sys.modules.get("scipy.sparse")
    return sparse is not None and bool(sparse.issparse(X))


def as_rows(X: Any) -> Rows:
    """Like `as_matrix`, and keeps sparse rows sparse. CSR of float32 or float64 is not copied."""
    if type(X) is np.ndarray or not is_sparse(X):
        return as_matrix(X)
    if X.ndim != 2:
        raise ValueError(f"X must be 2-D, (n_samples, n_features), but has shape {X.shape}")
    if X.shape[1] == 0:
        raise ValueError("X has no columns")
    X = X.tocsr()
    if X.dtype.kind in "biu" and not X.has_canonical_format:
        # Repeats add up in their own type, as in `toarray`: True twice is True.
        X = X.copy()
        X.sum_duplicates()
    if len(X.indptr) != X.shape[0] + 1:
        raise ValueError(f"X has {X.shape[0]} rows, but {len(X.indptr)} entries in indptr")
    values = as_floats(X.data, float_type(X.data), "X")
    return SparseRows(values, _as_indices(X.indices), _as_indices(X.indptr), X.shape[1])


def _as_indices(indices: NDArray[Any]) -> NDArray[Any]:
    return np.require(indices, np.int32 if indices.dtype == np.int32 else np.int64, ["C", "A"])
