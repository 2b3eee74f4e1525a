"""The scikit-learn estimator."""

import copy
import numbers
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._inputs.arrays import (
    Floats,
    NamedRows,
    as_floats,
    as_matrix,
    as_weights,
    check_column_order,
    check_names,
    column_names,
)
from .._inputs.coding import code_table
from .._inputs.options import fit_options
from .._inputs.scalars import RandomState, as_count, as_threads
from .._inputs.sparse import Rows, SparseRows, as_rows
from .._inputs.tables import CodedRows
from .._model.model import Model
from .._model.results import Fit
from .._runtime import warnings as _warnings
from .._runtime.extras import require
from .cluster import cluster
from .stream import Stream

require("sklearn", "sklearn")

from sklearn import exceptions  # noqa: E402
from sklearn.base import (  # noqa: E402
    BaseEstimator,
    ClassNamePrefixFeaturesOutMixin,
    ClusterMixin,
    TransformerMixin,
)
from sklearn.utils import check_array, check_random_state  # noqa: E402
from sklearn.utils.validation import check_is_fitted, validate_data  # noqa: E402


class ConvergenceWarning(_warnings.ConvergenceWarning, exceptions.ConvergenceWarning):  # type: ignore[misc]
    """Caught by filters for odclust's class and for scikit-learn's."""


class EmptyClusterWarning(_warnings.EmptyClusterWarning, exceptions.ConvergenceWarning):  # type: ignore[misc]
    """Caught by filters for odclust's class, and for the one that KMeans gives in this case."""


_CATEGORIES = {
    **_warnings.CATEGORIES,
    "convergence": ConvergenceWarning,
    "empty": EmptyClusterWarning,
}

_OWN_PARAMETERS = frozenset(
    ["n_clusters", "init", "n_init", "verbose", "random_state", "copy_x", "algorithm", "half_life"]
) | {"categorical", "curves"}


class _Input(NamedTuple):
    """`X` as the core takes it, and as the public calls do."""

    values: Rows
    public: Any


class _Run(NamedTuple):
    """One of the `n_init` fits. Only the one that is kept issues its warnings."""

    fit: Fit
    notes: list[_warnings.Note]


class RobustKMeans(ClassNamePrefixFeaturesOutMixin, TransformerMixin, ClusterMixin, BaseEstimator):  # type: ignore[misc]
    """A replacement for ``sklearn.cluster.KMeans`` that outliers and heavy tails do not sway.

    Parameters
    ----------
    n_clusters : int
    init : {"auto", "iod", "k-means++", "random"}, array-like, Model or callable
        As in `odclust.cluster`, so a model makes this a refit. A callable gets
        ``(X, n_clusters, random_state=...)`` and returns centres.
    n_init : "auto" or int
        How many fits to run from a "k-means++", "random" or callable start; the one with the
        best `score`, after any scaling, is kept. Other starts run once: "auto" compares many.
    max_iter, tol, delta, covariance, scale, outlier_threshold, method, sample_size, n_threads
        As in `odclust.cluster`.
    metric : {"euclidean", "cosine"}
        As in `odclust.cluster`. With "cosine", `inertia_` and `score` take rows at unit length.
    contamination : float, optional
        The share of the rows to flag, in place of `outlier_threshold`, as in `odclust.cluster`.
    missing : {"error", "ignore"}
        With "ignore", a NaN is a cell that was not observed, as in `odclust.cluster`.
    min_cluster_size : int or float, optional
        The least size of a cluster, in rows or as a share, as in `odclust.cluster`.
    categorical, curves : "auto" or list of names or positions, optional
        The columns that are categories, and those to measure on a log-like curve, as in
        `odclust.cluster`. `partial_fit` takes neither.
    size_min, size_max : float or array-like of shape (n_clusters,), optional
        Limits on the clusters' sizes, as in `odclust.cluster`. `partial_fit` takes neither.
    effort : {"auto", "low", "high"}
        How hard the fit works, as in `odclust.cluster`.
    half_life : float, optional
        For `partial_fit`: the number of rows after which a row counts half, as in `odclust.Stream`.
    verbose : int
        If not 0, show a progress bar.
    random_state : int, RandomState, Generator or None
        None draws from NumPy's global state, as in scikit-learn.
    copy_x, algorithm
        Accepted so that code written for KMeans runs. They have no effect.

    Attributes
    ----------
    cluster_centers_ : ndarray of shape (n_clusters, n_features)
        Assign or edit it, and `model_` and every method follow. Each centre then has the cut-off
        and covariance of the fitted centre nearest to it.
    labels_ : ndarray of shape (n_samples,)
    outliers_ : ndarray of bool, of shape (n_samples,)
    inertia_ : float
        The weighted sum of squared distances to the rows' centres. Distances are Euclidean, after
        scaling if `scale` is set, and count as at most three times the median outlier cut-off.
    n_iter_ : int
    model_ : odclust.Model
    drift_ : odclust.Drift
        Only after `fit` with a model as `init`.
    n_features_in_ : int
    feature_names_in_ : ndarray of str
        Only when `X` has column names.

    Examples
    --------
    >>> import numpy as np
    >>> from odclust import RobustKMeans
    >>> noise = np.random.default_rng(0).normal(size=(200, 2))
    >>> X = np.vstack([noise[:100], noise[100:] + 20, [[1e6, 1e6]]])
    >>> kmeans = RobustKMeans(2, random_state=0).fit(X)
    >>> np.bincount(kmeans.labels_[:200]).tolist(), bool(kmeans.outliers_[-1])
    ([100, 100], True)
    """

    # Pickles name the public path.
    __module__ = "odclust"
    # For pickles from before there was a choice.
    metric = "euclidean"
    contamination: float | None = None
    missing = "error"
    half_life: float | None = None
    min_cluster_size: float | None = None
    categorical: Any = None
    curves: Any = None
    effort = "auto"
    size_min: Any = None
    size_max: Any = None
    # What `partial_fit` has been fed since the last `fit`.
    _stream: Stream | None = None
    # Cluster i is the stream's cluster `_stream_order[i]`, if the user has reordered the centres.
    _stream_order: NDArray[np.intp] | None = None
    # The centres that were last assigned, and the model made from them.
    _recentered: tuple[Floats, Model] | None = None

    def __init__(
        self,
        n_clusters: int = 8,
        *,
        init: Any = "auto",
        n_init: int | str = "auto",
        max_iter: int = 100,
        tol: float = 0.01,
        verbose: int = 0,
        random_state: RandomState = None,
        copy_x: bool = True,
        algorithm: str = "lloyd",
        delta: float = 0.3,
        covariance: str = "spherical",
        scale: bool = False,
        outlier_threshold: float = 1.0,
        method: str = "screened",
        sample_size: int | str = "auto",
        n_threads: int | None = None,
        metric: str = "euclidean",
        contamination: float | None = None,
        missing: str = "error",
        half_life: float | None = None,
        min_cluster_size: float | None = None,
        categorical: Any = None,
        curves: Any = None,
        effort: str = "auto",
        size_min: Any = None,
        size_max: Any = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.init = init
        self.n_init = n_init
        self.max_iter = max_iter
        self.tol = tol
        self.verbose = verbose
        self.random_state = random_state
        self.copy_x = copy_x
        self.algorithm = algorithm
        self.delta = delta
        self.covariance = covariance
        self.scale = scale
        self.outlier_threshold = outlier_threshold
        self.method = method
        self.sample_size = sample_size
        self.n_threads = n_threads
        self.metric = metric
        self.contamination = contamination
        self.missing = missing
        self.half_life = half_life
        self.min_cluster_size = min_cluster_size
        self.categorical = categorical
        self.curves = curves
        self.effort = effort
        self.size_min = size_min
        self.size_max = size_max

    def fit(
        self, X: ArrayLike, y: object = None, sample_weight: ArrayLike | None = None
    ) -> "RobustKMeans":
        """Cluster `X`, and return the estimator. `y` is ignored."""
        rows = self._convert(X, reset=True, sample_weight=sample_weight)
        n_rows = rows.values.shape[0]
        if n_rows == 0:
            raise ValueError("X has no rows")
        if isinstance(self.n_clusters, numbers.Integral) and n_rows < self.n_clusters:
            # scikit-learn's checks look for "n_samples=".
            raise ValueError(f"n_samples={n_rows} should be >= n_clusters={self.n_clusters}")
        weights = _weights(sample_weight, n_rows)
        threads = as_threads(self.n_threads)

        def loss(run: _Run) -> float:
            native = run.fit.model._native
            return native.winsorized_loss(rows.values, run.fit.labels, weights, True, threads)

        n_runs = self._count_runs()
        runs = self._runs(rows, weights, n_runs)
        fit, notes = min(runs, key=loss) if n_runs > 1 else next(runs)
        _warnings.warn(notes, _CATEGORIES)
        self._keep(fit, rows, weights)
        self._stream = None
        return self

    def partial_fit(
        self, X: ArrayLike, y: object = None, sample_weight: ArrayLike | None = None
    ) -> "RobustKMeans":
        """Take one more batch of any size, as `odclust.Stream` does, and return the estimator.

        It is fitted once there has been a distinct row for each cluster. `labels_`, `outliers_` and
        `inertia_` are then those of the last batch. The first call fixes the parameters.

        `fit` keeps no rows. After it, its model stands until as many rows have come, or as many as
        a stream keeps, and from then on only those count.

        If `cluster_centers_` is reordered between calls, the clusters keep their new numbers and
        no row is forgotten. After any other edit, the edited model stands as if `fit` had made it.
        """
        if self._takes_tables():
            raise ValueError("partial_fit takes neither categorical nor curves")
        is_first = self._stream is None and not self.__sklearn_is_fitted__()
        # A first batch that is refused must not settle the columns, so a copy looks at it.
        rows = (copy.copy(self) if is_first else self)._convert(X, reset=is_first)
        if rows.values.shape[0] == 0:
            raise ValueError("X has no rows")
        weights = _weights(sample_weight, rows.values.shape[0])
        stream, order = self._stream_to_feed(rows)
        # A copy takes the batch, so a call that is interrupted while it labels can be repeated.
        stream = copy.copy(stream).update(rows.public, weights)
        if not stream.n_rows:
            return self
        if is_first:
            self._convert(X, reset=True)
        with _warnings.held_back() as notes:
            try:
                model = self._as_shown(stream.model, order)
            except ValueError as error:
                distinct = _core.distinct_rows(rows.values, weights, self.metric, self.n_clusters)
                # Too few rows so far are no cause for concern, but anything else is.
                if len(distinct) == self.n_clusters:
                    notes.append(("convergence", str(error), ()))
                model = None
        if model is not None:
            labels, outliers = model._native.label(rows.values, as_threads(self.n_threads))
            self._keep(Fit(model, labels, outliers, 1, True), rows, weights)
        _warnings.warn(notes, _CATEGORIES)
        self._stream, self._stream_order = stream, order
        return self

    def _stream_to_feed(self, rows: _Input) -> tuple[Stream, NDArray[np.intp] | None]:
        """Return the stream and the order of its clusters, given what the user did to centres."""
        if not self.__sklearn_is_fitted__():
            return self._stream or self._new_stream(rows), None
        current, fitted = self.model_, self.__dict__["model_"]
        check_names(column_names(rows.public), current.feature_names, "the model was fitted on")
        stream, order = self._stream, self._stream_order
        if stream and current is fitted:
            return stream, order
        if stream and (moves := _reordering(fitted.centers, current.centers)) is not None:
            return stream, moves if order is None else order[moves]
        successor = self._new_stream(rows)
        successor._go_on_from(current, stream.n_rows if stream else len(self.labels_))
        return successor, None

    def _new_stream(self, rows: _Input) -> Stream:
        generator, state = _generator(self.random_state), self.random_state
        return Stream(
            self.n_clusters,
            half_life=self.half_life,
            init=self._start(rows, generator),
            random_state=generator if state is None else state,
            **self._settings(),
        )

    def _as_shown(self, model: Model, order: NDArray[np.intp] | None) -> Model:
        """Give the stream's model the user's order of clusters, and the names known so far."""
        if order is not None:
            model = _with_centers(model, model.centers[order])
        names = self.__dict__.get("model_", model).feature_names
        if names != model.feature_names:
            model = Model(model._native.with_feature_names(names))
        return model

    def _check_fitted(self) -> None:
        if self._stream and not self.__sklearn_is_fitted__():
            try:
                _ = self._stream.model
            except ValueError as error:
                message = f"This {type(self).__name__} instance is not fitted yet: {error}"
                raise exceptions.NotFittedError(message) from None
        check_is_fitted(self)

    def _keep(self, fit: Fit, rows: _Input, weights: NDArray[np.float64] | None) -> None:
        threads = as_threads(self.n_threads)
        self._set_model(fit.model)
        self.labels_ = fit.labels.copy()
        self.outliers_ = fit.outliers.copy()
        self.n_iter_ = fit.n_iter
        self.__dict__.pop("drift_", None)
        if fit.drift:
            self.drift_ = fit.drift
        self.inertia_ = 0.0
        if weights is None or weights.any():
            self.inertia_ = fit.model._native.inertia(rows.values, fit.labels, weights, threads)
        self._n_features_out = fit.model.n_clusters

    @property
    def model_(self) -> Model:
        """The fitted model, with the centres that `cluster_centers_` holds now."""
        self._check_fitted()
        # Pickles of every release hold the fitted model under this name.
        fitted: Model = self.__dict__["model_"]
        check_column_order(fitted.feature_names, self.cluster_centers_, "cluster_centers_")
        centers = as_matrix(self.cluster_centers_, "cluster_centers_")
        # The values are compared, since the array can be edited in place.
        if np.array_equal(centers, fitted.centers):
            return fitted
        recentered = self._recentered
        if recentered is None or not np.array_equal(centers, recentered[0]):
            recentered = self._recentered = centers.copy(), _with_centers(fitted, centers)
        return recentered[1]

    @model_.setter
    def model_(self, model: Model) -> None:
        self._set_model(model)
        self._stream = None

    def _set_model(self, model: Model) -> None:
        self.__dict__["model_"] = model
        self.cluster_centers_ = model.centers.copy()
        self._recentered = None

    def predict(self, X: ArrayLike) -> NDArray[np.int32]:
        """Return each row's cluster."""
        rows = self._rows(X)
        return self.model_.predict(rows.public, n_threads=self.n_threads)

    def transform(self, X: ArrayLike) -> Floats:
        """Return each row's distance to every centre."""
        rows = self._rows(X)
        return self.model_.transform(rows.public, n_threads=self.n_threads)

    def outlier_scores(self, X: ArrayLike) -> NDArray[np.float64]:
        """Return each row's distance to its centre, divided by that cluster's cut-off."""
        rows = self._rows(X)
        return self.model_.outlier_scores(rows.public, n_threads=self.n_threads)

    def is_outlier(self, X: ArrayLike) -> NDArray[np.bool_]:
        """Return whether each row's outlier score is above the model's threshold."""
        rows = self._rows(X)
        return self.model_.is_outlier(rows.public, n_threads=self.n_threads)

    def score(
        self, X: ArrayLike, y: object = None, sample_weight: ArrayLike | None = None
    ) -> float:
        """Return minus the sum of squared distances, each capped at their 90th percentile.

        Distances are Euclidean and in the data's units whatever the settings, so that a search
        compares like with like. As with KMeans, more clusters tend to score higher: use
        `odclust.choose_k` for their number.
        """
        rows, model, threads = self._rows(X), self.model_, as_threads(self.n_threads)
        labels = model.predict(rows.public, n_threads=threads)
        weights = _weights(sample_weight, len(labels))
        return -model._native.winsorized_loss(rows.values, labels, weights, False, threads)

    def __sklearn_is_fitted__(self) -> bool:
        return "model_" in self.__dict__

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        tags.input_tags.allow_nan = self.missing == "ignore"
        tags.input_tags.sparse = not self._takes_tables()
        return tags

    def _rows(self, X: ArrayLike) -> _Input:
        self._check_fitted()
        return self._convert(X, reset=False)

    def _takes_tables(self) -> bool:
        is_inherited = isinstance(self.init, Model) and self.init._steps is not None
        return is_inherited or self.categorical is not None or self.curves is not None

    def _code(self, X: Any, sample_weight: Any) -> CodedRows:
        """Fit the curves and the categories, once for all of the `n_init` runs."""
        if isinstance(self.init, Model) and self.init._steps:
            return self.init._coded(X, self.categorical, self.curves)
        weights = None if isinstance(sample_weight, numbers.Real) else sample_weight
        return code_table(
            X,
            self.categorical,
            self.curves,
            scale=self.scale,
            sample_weight=weights,
            n_threads=self.n_threads,
        )

    def _convert(self, X: Any, *, reset: bool, sample_weight: Any = None) -> _Input:
        if reset and self._takes_tables():
            coded = self._code(X, sample_weight)
            validate_data(self, X, skip_check_array=True, reset=True)
            return _Input(coded.values, coded)
        if not reset and (model := self.__dict__.get("model_")) and model._steps:
            values = model._rows(X)
            return _Input(values, CodedRows(values, model.feature_names, model._steps))
        rows = _as_rows(X)
        validate_data(self, X, skip_check_array=True, reset=reset)
        if isinstance(rows, SparseRows):
            return _Input(rows, X)
        # scikit-learn 1.6 cannot see the names of a polars 2 frame, so the model checks them too.
        return _Input(rows, NamedRows(rows, column_names(X)))

    def _runs(
        self, rows: _Input, weights: NDArray[np.float64] | None, n_runs: int
    ) -> Iterator[_Run]:
        state = self.random_state
        generator = _generator(state)
        for run in range(n_runs):
            yield _run(
                rows,
                self.n_clusters,
                init=self._start(rows, generator),
                sample_weight=weights,
                # The first run of an integer seed is exactly `odclust.cluster`'s.
                random_state=state if run == 0 and state is not None else generator,
                progress=bool(self.verbose),
                categorical=self.categorical,
                curves=self.curves,
                **self._settings(),
            )

    def _settings(self) -> dict[str, Any]:
        """Return the parameters that `cluster` and `Stream` take as they are."""
        settings: dict[str, Any] = self.get_params(deep=False)
        return {name: value for name, value in settings.items() if name not in _OWN_PARAMETERS}

    def _start(self, rows: _Input, generator: Any) -> Any:
        if not callable(self.init):
            return self.init
        X = rows.public if isinstance(rows.values, SparseRows) else rows.values
        return self.init(X, self.n_clusters, random_state=generator)

    def _count_runs(self) -> int:
        if self.n_init == "auto":
            return 1
        if not isinstance(self.n_init, numbers.Integral) or self.n_init < 1:
            raise ValueError(f'n_init must be "auto" or at least 1, got {self.n_init!r}')
        is_drawn = isinstance(self.init, str) and self.init in ("k-means++", "random")
        return int(self.n_init) if is_drawn or callable(self.init) else 1


def _run(rows: _Input, n_clusters: int, init: Any, **settings: Any) -> _Run:
    """Call `cluster`. With too few distinct rows, repeat centres and warn, as KMeans does."""
    n_clusters = as_count(n_clusters, "n_clusters")
    weights, metric = settings["sample_weight"], settings["metric"]
    distinct = _core.distinct_rows(rows.values, weights, metric, n_clusters)
    # Repeated centres could neither meet size limits nor keep an old numbering.
    is_limited = any(settings[name] is not None for name in ("size_min", "size_max"))
    is_bound = is_limited or isinstance(init, Model)
    with _warnings.held_back() as notes:
        if len(distinct) in (0, n_clusters) or is_bound:
            return _Run(cluster(rows.public, n_clusters, init=init, **settings), notes)
        # The start is not needed, but a bad one is still refused.
        fit_options(n_clusters, rows.values.shape[1], column_names(rows.public), init=init)
        fit = cluster(rows.public, len(distinct), init=_start_at(rows, distinct), **settings)
    # Ties go to the lowest label, so the repeats get no rows.
    model = _with_centers(fit.model, np.resize(fit.centers, (n_clusters, fit.model.n_features)))
    # Filters and tests written for KMeans match its words.
    message = (
        f"Number of distinct clusters ({len(distinct)}) found smaller than n_clusters "
        f"({n_clusters}). Possibly due to duplicate points in X. It has only {len(distinct)} "
        "distinct rows, so centres are repeated."
    )
    return _Run(replace(fit, model=model), [*notes, ("empty", message, ())])


def _start_at(rows: _Input, picks: list[int]) -> Any:
    """Return these rows as centres, or the default start if they have NaN or categories."""
    if isinstance(rows.values, SparseRows):
        return rows.public.tocsr()[picks].toarray()
    centers = rows.values[picks]
    return "auto" if np.isnan(centers).any() or isinstance(rows.public, CodedRows) else centers


def _with_centers(model: Model, centers: Floats) -> Model:
    return Model(model._native.with_centers(as_floats(centers, np.float64, "cluster_centers_")))


def _reordering(old: Floats, new: Floats) -> NDArray[np.intp] | None:
    """Return the order for which ``old[order]`` is `new`, if there is one."""
    if old.shape != new.shape:
        return None
    order = np.empty(len(old), np.intp)
    order[np.lexsort(new.T)] = np.lexsort(old.T)
    return order if np.array_equal(old[order], new) else None


def _as_rows(X: ArrayLike) -> Rows:
    """Refuse what odclust refuses. scikit-learn alone would parse text and ignore a mask."""
    try:
        return as_rows(X)
    except (TypeError, ValueError) as ours:
        try:
            check_array(X, accept_sparse=True, dtype=np.float64, input_name="X")
        except (TypeError, ValueError) as theirs:
            # Code written for scikit-learn, its own checks included, expects its type and words.
            kind = TypeError if isinstance(theirs, TypeError) else ValueError
            raise kind(f"{ours}\n{theirs}") from None
        raise


def _generator(state: RandomState) -> Any:
    """Return the RandomState that scikit-learn would hand to a callable `init`."""
    if isinstance(state, np.random.Generator):
        return np.random.RandomState(state.integers(2**32))
    if state is not None and not isinstance(state, np.random.RandomState):
        state = as_count(state, "random_state", most=2**32 - 1)
    return check_random_state(state)


def _weights(sample_weight: Any, n_rows: int) -> NDArray[np.float64] | None:
    if isinstance(sample_weight, numbers.Real):
        sample_weight = np.full(n_rows, sample_weight)
    return as_weights(sample_weight, n_rows)
