"""Clustering rows that keep arriving."""

import copy
import inspect
import threading
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._inputs.arrays import as_matrix, as_weights, check_names, column_names
from .._inputs.options import fit_options
from .._inputs.scalars import as_count, as_number, as_seed, as_threads
from .._inputs.sparse import as_rows
from .._model.model import Model
from .._runtime.warnings import Note, warn
from .cluster import cluster

_OPTIONS = inspect.signature(cluster).parameters.keys() - {"X", "sample_weight", "progress"}


class _Layout(NamedTuple):
    """What the first batch settles."""

    n_features: int
    is_f32: bool
    names: tuple[str, ...] | None


class Stream:
    """Clusters batches of rows in bounded memory, however many come.

    It keeps a weighted random sample of the rows, and fits that as `cluster` would whenever enough
    is new. A batch of outliers moves nothing, a cluster that appears late is found, and clusters
    keep their labels from one model to the next. It pickles, with that sample, and resumes.

    Parameters
    ----------
    n_clusters : int
        The number of clusters.
    half_life : float, optional
        A row's weight halves with each so many rows that follow it, so that the clusters follow
        data that drifts. By default no row is forgotten.
    **options
        The keywords of `cluster`, but for `sample_weight` and `progress`. `sample_size` is the
        number of rows to keep, with a quarter as many outliers besides; "all" keeps every row.
        `init` starts only the first fits.

    Examples
    --------
    >>> import numpy as np, odclust
    >>> rng = np.random.default_rng(0)
    >>> stream = odclust.Stream(2)
    >>> for center in [0, 0, 0, 20]:
    ...     stream = stream.update(rng.normal(center, 1, size=(500, 2)))
    >>> sorted(abs(stream.model.centers).round().tolist())
    [[0.0, 0.0], [20.0, 20.0]]
    """

    def __init__(self, n_clusters: int, *, half_life: float | None = None, **options: Any) -> None:
        if unknown := options.keys() - _OPTIONS:
            raise TypeError(f"Stream() got an unexpected keyword argument {min(unknown)!r}")
        self._n_clusters = as_count(n_clusters, "n_clusters")
        self._half_life = None if half_life is None else as_number(half_life, "half_life")
        self._n_threads = options.pop("n_threads", None)
        options["random_state"] = as_seed(options.get("random_state", 0))
        self._options = copy.deepcopy(options)
        self._layout: _Layout | None = None
        self._fitted: tuple[_core.Model, int] | None = None
        self._model: Model | None = None
        self._warned: set[Note] = set()
        self._lock = threading.Lock()
        # This stands in until the first batch tells the width, and refuses bad options at once.
        init = options.get("init", "auto")
        width = 1 if isinstance(init, str) else as_matrix(init, "init").shape[1]
        self._native = self._new_native(_Layout(width, False, None))
        as_threads(self._n_threads)

    def update(self, X: ArrayLike, sample_weight: ArrayLike | None = None) -> "Stream":
        """Take a batch of any size, and return the stream. If this raises, it is as it was.

        Parameters
        ----------
        X : array-like or SciPy sparse matrix or array, of shape (n_samples, n_features)
            The first batch sets the columns, and the float type in which later ones are taken.
        sample_weight : array-like of shape (n_samples,), optional
            Non-negative weights, on one scale for all batches.

        Returns
        -------
        Stream
        """
        rows, names = as_rows(X), column_names(X)
        weights = as_weights(sample_weight, rows.shape[0])
        with self._lock:
            layout = self._layout or _Layout(rows.shape[1], rows.dtype == np.float32, names)
            check_names(names, layout.names, "the stream has")
            native = self._native if self._layout else self._new_native(layout)
            if layout.is_f32 != (rows.dtype == np.float32):
                # What overflows becomes inf, which the core refuses.
                with np.errstate(over="ignore"):
                    rows = rows.astype(np.float32 if layout.is_f32 else np.float64, copy=False)
            native.update(rows, weights, as_threads(self._n_threads))
            if native.n_rows:
                self._native, self._layout, self._fitted = native, layout, None
        return self

    @property
    def model(self) -> Model:
        """The latest model, which later batches leave as it is.

        It raises ValueError until there has been a distinct row for each cluster.
        """
        with self._lock:
            notes: list[Note] = []
            if latest := self._native.model(self._model._native if self._model else None):
                self._model = Model(latest[0])
                notes = [note for note in latest[1] if note not in self._warned]
                self._warned.update(notes)
            model = self._model
        warn(notes)
        assert model is not None
        return model

    @property
    def n_rows(self) -> int:
        """The number of rows of positive weight that it has taken."""
        with self._lock:
            return self._native.n_rows

    def _go_on_from(self, model: Model, n_rows: int) -> None:
        """Have a model that was fitted on so many rows stand until the stream can replace it."""
        self._fitted = model._native, n_rows

    def _new_native(self, layout: _Layout) -> _core.Stream:
        n_clusters, (n_features, is_f32, names) = self._n_clusters, layout
        options = fit_options(n_clusters, n_features, names, **self._options)
        return _core.Stream(n_clusters, n_features, is_f32, options, self._half_life, self._fitted)

    def __getstate__(self) -> dict[str, Any]:
        with self._lock:
            return {
                "n_clusters": self._n_clusters,
                "options": {
                    **self._options,
                    "half_life": self._half_life,
                    "n_threads": self._n_threads,
                },
                "layout": self._layout and tuple(self._layout),
                "state": self._native.save(),
            }

    def __setstate__(self, saved: dict[str, Any]) -> None:
        Stream.__init__(self, saved["n_clusters"], **saved["options"])
        if saved["layout"]:
            self._layout = _Layout(*saved["layout"])
            self._native = self._new_native(self._layout)
            self._native.restore(saved["state"])

    def __repr__(self) -> str:
        half_life = "" if self._half_life is None else f", half_life={self._half_life:g}"
        return f"Stream(n_clusters={self._n_clusters}{half_life}, n_rows={self.n_rows})"
