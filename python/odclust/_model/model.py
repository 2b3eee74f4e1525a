"""A fitted model."""

import math
import os
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._inputs.arrays import Floats, check_names, column_names, read_only
from .._inputs.coding import ColumnChoice, check_inherited
from .._inputs.frames import is_a
from .._inputs.scalars import as_threads
from .._inputs.sparse import Rows, as_rows
from .._inputs.tables import CodedRows, as_table


class Model:
    """Labels and scores rows. A row's result never depends on the rows that come with it.

    Get one from `Fit.model` or `load`. It is immutable, pickles, and can be shared by threads.
    Each method takes float32 or float64 rows, dense or sparse, whichever the model was fitted on,
    and `n_threads` as in `cluster`. If the model and `X` both have column names, they must match.

    A model from `segment`, or one with curves or categories, takes whatever `segment` does, and one
    row as a dict. It finds its columns by name, in any order, and ignores others. If rare levels
    were pooled, a level that it has not seen counts as one of those. Otherwise that level counts as
    missing in a model with covariances, and as a mismatch with every centre in a round one.

    Examples
    --------
    >>> import odclust
    >>> model = odclust.lloyd([[0], [1], [2], [9], [10], [11]], [[0], [9]]).model
    >>> model
    Model(n_clusters=2, n_features=1, covariance='spherical', scaled=False)
    """

    __slots__ = ("_names", "_native", "_steps")

    def __init__(self, native: _core.Model, /) -> None:
        if not isinstance(native, _core.Model):
            raise TypeError("a Model comes from odclust.cluster(...).model or odclust.load(path)")
        self._native, self._steps = native, native.columns
        names = native.feature_names
        self._names = None if names is None else tuple(names)

    @property
    def n_clusters(self) -> int:
        """The number of clusters."""
        return self._native.n_clusters

    @property
    def n_features(self) -> int:
        """The number of columns that rows must have."""
        return self._native.n_features

    @property
    def metric(self) -> Literal["euclidean", "cosine"]:
        """How distances are measured. The cosine distance is one minus the cosine."""
        return self._native.metric

    @property
    def missing(self) -> Literal["error", "ignore"]:
        """Whether a NaN in new rows is an error, or a cell that was not observed."""
        return self._native.missing

    @property
    def feature_names(self) -> tuple[str, ...] | None:
        """The column names, if the model was fitted on a data frame."""
        return self._names

    @property
    def levels(self) -> tuple[tuple[str, ...] | None, ...]:
        """For each column, its levels if it is a category. Pooled ones come last, as "(other)"."""
        levels: list[tuple[str, ...] | None] = [None] * self.n_features
        for column, names in self._steps.categories() if self._steps else []:
            levels[column] = tuple(names)
        return tuple(levels)

    @property
    def centers(self) -> Floats:
        """The centres, (n_clusters, n_features), in the data's own units and float type.

        In a category, a centre has the position in `levels` of its commonest level.
        """
        centers = self._native.centers.reshape(self.n_clusters, self.n_features)
        return read_only(centers.astype(np.float32) if self._native.is_f32 else centers)

    @property
    def cutoffs(self) -> NDArray[np.float64]:
        """For each cluster, the distance at which a row's outlier score is 1."""
        return read_only(self._native.cutoffs)

    @property
    def outlier_threshold(self) -> float:
        """The score above which a row is an outlier: as given, or as `contamination` set it."""
        return self._native.outlier_threshold

    @property
    def weights(self) -> NDArray[np.float64]:
        """Each cluster's share of the rows."""
        return read_only(self._native.weights)

    @property
    def scale(self) -> NDArray[np.float64] | None:
        """What each column is divided by, with ``scale=True`` and no curves or categories."""
        scale = self._native.scale
        return None if scale is None else read_only(scale)

    @property
    def covariances(self) -> NDArray[np.float64] | None:
        """One matrix for each cluster, in the data's own units, if ``covariance="full"``.

        With curves or categories, the matrices are of the numbers alone, as they are encoded.
        """
        if (values := self._native.covariances) is None:
            return None
        side = math.isqrt(len(values) // self.n_clusters)
        return read_only(values.reshape(self.n_clusters, side, side))

    def predict(self, X: ArrayLike, *, n_threads: int | None = None) -> NDArray[np.int32]:
        """Return each row's cluster, from 0 to ``n_clusters - 1``. Outliers get one too.

        A model from a fit with size limits adds each cluster's price to the distance.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
        n_threads : int, optional

        Returns
        -------
        ndarray of int32, of shape (n_samples,)

        Examples
        --------
        >>> import odclust
        >>> model = odclust.lloyd([[0], [1], [2], [9], [10], [11]], [[0], [9]]).model
        >>> model.predict([[1.5], [500]]).tolist()
        [0, 1]
        """
        return self._native.predict(self._rows(X), as_threads(n_threads))

    def predict_proba(self, X: ArrayLike, *, n_threads: int | None = None) -> Floats:
        """Return each row's probability of every cluster, under a Student-t distribution.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
        n_threads : int, optional

        Returns
        -------
        ndarray of shape (n_samples, n_clusters)

        Examples
        --------
        >>> import odclust
        >>> model = odclust.lloyd([[0], [1], [2], [9], [10], [11]], [[0], [9]]).model
        >>> model.predict_proba([[1], [5.5]]).round(1).tolist()
        [[1.0, 0.0], [0.5, 0.5]]
        """
        return self._native.predict_proba(self._rows(X), as_threads(n_threads))

    def transform(self, X: ArrayLike, *, n_threads: int | None = None) -> Floats:
        """Return each row's distance to every centre: cosine, after scaling, or Mahalanobis.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
        n_threads : int, optional

        Returns
        -------
        ndarray of shape (n_samples, n_clusters)

        Examples
        --------
        >>> import odclust
        >>> model = odclust.lloyd([[0], [1], [2], [9], [10], [11]], [[0], [9]]).model
        >>> model.transform([[4]]).tolist()
        [[3.0, 6.0]]
        """
        return self._native.transform(self._rows(X), as_threads(n_threads))

    def outlier_scores(self, X: ArrayLike, *, n_threads: int | None = None) -> NDArray[np.float64]:
        """Return each row's distance to its centre, divided by that cluster's cut-off.

        A row with missing values gets the score of a complete row that is as unusual.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
        n_threads : int, optional

        Returns
        -------
        ndarray of float64, of shape (n_samples,)

        Examples
        --------
        >>> import odclust
        >>> model = odclust.lloyd([[0], [1], [2], [9], [10], [11]], [[0], [9]]).model
        >>> (model.outlier_scores([[1], [4]]) * model.cutoffs[0]).round(6).tolist()
        [0.0, 3.0]
        """
        return self._native.outlier_scores(self._rows(X), as_threads(n_threads))

    def is_outlier(self, X: ArrayLike, *, n_threads: int | None = None) -> NDArray[np.bool_]:
        """Return whether each row's score is above `outlier_threshold`.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
        n_threads : int, optional

        Returns
        -------
        ndarray of bool, of shape (n_samples,)

        Examples
        --------
        >>> import odclust
        >>> model = odclust.lloyd([[0], [1], [2], [9], [10], [11]], [[0], [9]]).model
        >>> model.is_outlier([[1.5], [500]]).tolist()
        [False, True]
        """
        return self._native.is_outlier(self._rows(X), as_threads(n_threads))

    def explain(self, X: ArrayLike, *, n_threads: int | None = None) -> Floats:
        """Return each column's share of each row's squared distance to its centre.

        The largest shares name the columns that make a row an outlier. The distance is the
        model's own: after scaling, between unit vectors, or Mahalanobis. In the last, a column
        whose term is negative gets no share. Nor does a missing value. The result is dense even if
        `X` is sparse, so pass the rows of interest.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
        n_threads : int, optional

        Returns
        -------
        ndarray of shape (n_samples, n_features)
            A row sums to 1, or is all 0 if it is at its centre or has no direction.

        Examples
        --------
        >>> import odclust
        >>> model = odclust.lloyd([[-1, 0], [1, 0], [9, 0], [11, 0]], [[0, 0], [9, 0]]).model
        >>> model.explain([[13, 4], [0, 50]]).round(2).tolist()
        [[0.36, 0.64], [0.0, 1.0]]
        """
        return self._native.explain(self._rows(X), as_threads(n_threads))

    def with_missing(self, missing: Literal["error", "ignore"]) -> "Model":
        """Return a copy that takes missing values in new rows, or refuses them.

        A model that was not fitted with ``missing="ignore"`` takes its columns to be equally wide,
        after any scaling. One with the cosine metric cannot take missing values.

        Parameters
        ----------
        missing : {"error", "ignore"}

        Returns
        -------
        Model

        Examples
        --------
        >>> import odclust
        >>> model = odclust.lloyd([[0, 0], [1, 1], [9, 9], [10, 10]], [[0, 0], [9, 9]]).model
        >>> model.with_missing("ignore").predict([[float("nan"), 8]]).tolist()
        [1]
        """
        return Model(self._native.with_missing(missing))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a JSON file that `load` restores bit for bit. It is written atomically.

        Parameters
        ----------
        path : str or path-like
            The file, which is replaced if it exists. `load` has an example.
        """
        self._native.save(os.fsdecode(path))

    def _coded(
        self, X: Any, categorical: ColumnChoice = None, curves: ColumnChoice = None
    ) -> CodedRows:
        """Return a table as a refit takes it. The model must have steps for its columns."""
        assert self._steps
        if isinstance(X, CodedRows):
            return X
        if categorical is not None or curves is not None:
            # The check and the rows share one table, so a lazy frame is computed once.
            X = as_table(X)
            names = X.select(self._names, self.n_features).names
            check_inherited(X, names, self._steps, categorical, curves)
        values = self._rows(X)
        assert isinstance(values, np.ndarray)
        return CodedRows(values, self._names, self._steps)

    def _rows(self, X: Any) -> Rows:
        if self._steps and not isinstance(X, CodedRows):
            # This is what `frame.iloc[i]` gives.
            if is_a(X, "pandas", "Series") and self._names and self._names[0] in X.index:
                X = X.to_dict()
            return as_table(X).select(self._names, self.n_features).read(self._steps)
        if self._names is not None:
            check_names(column_names(X), self._names, "the model was fitted on")
        return as_rows(X)

    def __reduce__(self) -> tuple[type["Model"], tuple[_core.Model]]:
        return Model, (self._native,)

    def __eq__(self, other: object) -> bool:
        return self._native == other._native if isinstance(other, Model) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._native.cutoffs.tobytes())

    def __repr__(self) -> str:
        covariance = "spherical" if self._native.covariances is None else "full"
        metric = "" if self.metric == "euclidean" else f", metric={self.metric!r}"
        scaled = f"scaled={self.scale is not None}"
        if self._steps:
            scaled = f"n_categories={len(self._steps.categories())}"
        missing = "" if self.missing == "error" else f", missing={self.missing!r}"
        return (
            f"Model(n_clusters={self.n_clusters}, n_features={self.n_features}, "
            f"covariance={covariance!r}, {scaled}{metric}{missing})"
        )


def load(path: str | os.PathLike[str]) -> Model:
    """Read a model that `Model.save` wrote. Unlike a pickle, the file cannot run code.

    Parameters
    ----------
    path : str or path-like
        The file.

    Returns
    -------
    Model

    Raises
    ------
    ValueError
        If the file is cut short, inconsistent, or from a later format.
    OSError
        If it cannot be read.

    Examples
    --------
    >>> import odclust, tempfile
    >>> model = odclust.cluster([[0], [1], [2], [9], [10], [11]], 2).model
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     model.save(f"{folder}/model.json")
    ...     odclust.load(f"{folder}/model.json") == model
    True
    """
    return Model(_core.Model.load(os.fsdecode(path)))
