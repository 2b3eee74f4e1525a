"""The default fit."""

from typing import Any, Literal

from numpy.typing import ArrayLike

from .. import _core
from .._inputs.arrays import as_weights, column_names
from .._inputs.coding import ColumnChoice, code_table
from .._inputs.options import fit_options
from .._inputs.scalars import RandomState, as_count, as_threads
from .._inputs.sparse import as_rows
from .._model.drift import as_drift
from .._model.model import Model
from .._model.results import Fit
from .._runtime.progress import ProgressOption, reporting
from .._runtime.warnings import warn


def cluster(
    X: ArrayLike,
    n_clusters: int,
    *,
    metric: Literal["euclidean", "cosine"] = "euclidean",
    missing: Literal["error", "ignore"] = "error",
    init: Literal["auto", "iod", "k-means++", "random"] | ArrayLike | Model = "auto",
    delta: float = 0.3,
    covariance: Literal["spherical", "full"] = "spherical",
    scale: bool = False,
    categorical: ColumnChoice = None,
    curves: ColumnChoice = None,
    sample_weight: ArrayLike | None = None,
    outlier_threshold: float = 1.0,
    contamination: float | None = None,
    min_cluster_size: float | None = None,
    size_min: ArrayLike | None = None,
    size_max: ArrayLike | None = None,
    effort: Literal["low", "auto", "high"] = "auto",
    method: Literal["screened", "exact"] = "screened",
    sample_size: int | Literal["auto", "all"] = "auto",
    max_iter: int = 100,
    tol: float = 0.01,
    alpha: float | None = None,
    m1: int | None = None,
    m: int | None = None,
    beta: float | None = None,
    max_work: float = 1e12,
    random_state: RandomState = 0,
    progress: ProgressOption = False,
    n_threads: int | None = None,
) -> Fit:
    """Cluster rows that may have heavy tails or outliers, and flag the outliers.

    It takes the distances of `X` as they are given. For a table whose columns differ in their units
    or kinds, `segment` makes the choices below for you, and usually finds better clusters.

    Parameters
    ----------
    X : array-like or SciPy sparse matrix or array, of shape (n_samples, n_features)
        Finite numbers. C-ordered arrays and CSR matrices of float32 or float64 are not copied, and
        float16 is taken as float32. Sparse rows give the fit of their dense copy.
    n_clusters : int
        The number of clusters. `X` needs at least this many distinct rows.
    metric : {"euclidean", "cosine"}
        "cosine" compares directions alone, as suits embeddings: each row gets unit length, after
        any scaling. A row of zeros then takes no part in the fit, and is an outlier of cluster 0.
    missing : {"error", "ignore"}
        With "ignore", a NaN or a null is a cell that was not observed, and each row counts by its
        other cells. A row with nothing observed takes no part in the fit, and is an outlier of
        cluster 0. It needs the default `metric` and `method`.
    init : {"auto", "iod", "k-means++", "random"}, array-like or Model
        The start: a robust search, the paper's `iod`, a classic seeding, or centres. With a model,
        this is a refit. It keeps that model's numbering, metric, scale, curves, categories and
        covariances, and the result's `drift` says what has changed.
    delta : float
        The largest share of a cluster that its centre ignores, from 0 to below 0.5. With
        ``covariance="full"`` it applies to the spherical fit that the covariances start from.
    covariance : {"spherical", "full"}
        With "full", each cluster has a shape of its own.
    scale : bool
        Divide each column by its standard deviation, outlying cells left out. Centres stay in the
        data's units.
    categorical : "auto" or list of names or positions, optional
        The columns that are categories. "auto" takes those of text, Boolean or categorical type.
        Each level gets an indicator of 0 or 1, and beyond the 255 commonest, the rest share one.
        With ``covariance="full"``, each cluster has its own shares of the levels instead.
    curves : "auto" or list of names or positions, optional
        The columns to measure on a log-like curve, asinh(x / c). "auto" takes the skewed ones that
        are not negative. Centres stay in the data's units. With this or `categorical`, `X` is any
        table that `segment` takes, and is copied. They take neither centres nor cosine.
    sample_weight : array-like of shape (n_samples,), optional
        Non-negative weights. A row of weight 0 is labelled, but does not affect the fit.
    outlier_threshold : float
        The outlier score above which a row is flagged. Raise it to flag fewer.
    contamination : float, optional
        The share of the rows to flag, by weight, above 0 and at most 0.5. It sets the model's
        `outlier_threshold`, so give only one of the two. Rows that tie there are not flagged.
    min_cluster_size : int or float, optional
        The least size of a cluster: in rows, or below 1 as a share of them. A smaller group that
        lies apart from the rest is outliers, however tight or far it is. By default, a small,
        remote group gets a centre only if the other rows can spare one.
    size_min, size_max : float or array-like of shape (n_clusters,), optional
        Limits on the size of every cluster, or of each, in rows or in the sum of `sample_weight`.
        Rows are moved to meet them: exactly, or with weights to within one row's weight. Outliers
        count too. They need round clusters and the default `method`.
    effort : {"auto", "low", "high"}
        "auto" stops work that gains little and, with hundreds of clusters, shows a row only the
        likely centres while they move. "high" takes neither shortcut. "low" is for an index, where
        time matters more than the last few percent of the error. With each, a row's label is that
        of its nearest centre.
    method : {"screened", "exact"}
        "screened" trims each cluster about its current centre. "exact" takes the paper's
        `trimmed_mean` of all its rows, and turns sampling off.
    sample_size : int, "auto" or "all"
        How many rows the start sees. "all" turns sampling off.
    max_iter : int
        The most centre updates.
    tol : float
        Stop once the centres move less than this, relative to the clusters' spread.
    alpha, m1, m, beta, max_work
        The parameters of `iod`, for ``init="iod"``.
    random_state : int, RandomState, Generator or None
        The seed. The default makes fits repeatable; None draws a fresh one.
    progress : bool or callable
        True shows a bar on standard error. A callable gets each `Progress` event, and can stop
        the fit by raising.
    n_threads : int, optional
        By default the usable cores, capped by ``OMP_NUM_THREADS``, ``RAYON_NUM_THREADS`` and
        threadpoolctl. Results do not depend on it.

    Returns
    -------
    Fit
        With the default `init`, the clusters are numbered by size, largest first.

    Warns
    -----
    ConvergenceWarning
        If the centres did not converge.
    ScaleWarning
        If `scale` is False and one column's spread swamps the rest.
    RemoteClusterWarning
        If a small, remote group has a centre that the other rows may need.
    SmallClusterWarning
        If a cluster is below `min_cluster_size`, since it does not lie apart from the rest.
    DriftWarning
        If a refit's rows have a new group, or a fresh search finds clearly better clusters.
    RepeatedCodeWarning
        If a column repeats an extreme value, such as -999.

    Examples
    --------
    >>> import numpy as np, odclust
    >>> noise = np.random.default_rng(0).normal(size=(200, 2))
    >>> X = np.vstack([noise[:100], noise[100:] + 20, [[1e6, 1e6]]])
    >>> fit = odclust.cluster(X, 2)
    >>> sorted(abs(fit.centers).round().tolist()), bool(fit.outliers[-1])
    ([[0.0, 0.0], [20.0, 20.0]], True)
    """
    steps: dict[str, Any] = {}
    if isinstance(init, Model) and init._steps:
        X = init._coded(X, categorical, curves)
    elif categorical is not None or curves is not None:
        X = code_table(
            X, categorical, curves, scale=scale, sample_weight=sample_weight, n_threads=n_threads
        )
        steps["columns"] = X.steps
    try:
        rows = as_rows(X)
    except TypeError as error:
        if column_names(X) is None:
            raise
        advice = 'odclust.segment takes a table as it comes, and categorical="auto" takes text'
        raise TypeError(f"{error}; {advice}") from None
    n_clusters = as_count(n_clusters, "n_clusters")
    options = fit_options(
        n_clusters,
        rows.shape[1],
        column_names(X),
        metric=metric,
        missing=missing,
        init=init,
        delta=delta,
        covariance=covariance,
        scale=scale,
        outlier_threshold=outlier_threshold,
        contamination=contamination,
        min_cluster_size=min_cluster_size,
        size_min=size_min,
        size_max=size_max,
        effort=effort,
        method=method,
        sample_size=sample_size,
        max_iter=max_iter,
        tol=tol,
        alpha=alpha,
        m1=m1,
        m=m,
        beta=beta,
        max_work=max_work,
        random_state=random_state,
        **steps,
    )
    weights = as_weights(sample_weight, rows.shape[0])
    with reporting(progress) as report:
        (native, labels, outliers, n_iter, converged, notes), drift = _core.cluster(
            rows, weights, n_clusters, options, report, as_threads(n_threads)
        )
    warn(notes)
    return Fit(Model(native), labels, outliers, n_iter, converged, as_drift(drift))
