"""Clustering rows that keep arriving."""

import copy
import inspect
import os
import threading
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._inputs.arrays import as_matrix, as_weights, check_names, column_names
from .._inputs.options import fit_options
from .._inputs.scalars import as_count, as_number, as_seed, as_threads
from .._inputs.sparse import Rows, as_rows
from .._model.drift import Drift, as_drift
from .._model.model import Model
from .._runtime.warnings import Note, warn
from .cluster import cluster

_OPTIONS = inspect.signature(cluster).parameters.keys() - {"X", "sample_weight", "progress"}


class _Layout(NamedTuple):
    """What the first batch settles."""

    n_features: int
    is_f32: bool
    names: tuple[str, ...] | None


class _State(NamedTuple):
    """All that an update changes. One assignment replaces it, so every reader sees a whole one."""

    native: _core.Stream
    layout: _Layout | None


class _Writer:
    """Lets one thread update a stream at a time."""

    def __init__(self) -> None:
        # It is re-entrant, so that a signal handler that updates gets an error, and no deadlock.
        self.lock = threading.RLock()
        self.is_busy = False


class Stream:
    """Clusters batches of rows in bounded memory, however many come.

    It keeps a weighted random sample of the rows, and fits that as `cluster` would whenever enough
    is new. A batch of outliers moves nothing, a cluster that appears late is found, and clusters
    keep their labels from one model to the next. It pickles, with that sample, and resumes.

    Reading or pickling it never waits for an update. Another thread, a signal handler or a forked
    child sees the state after the last update that finished.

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
        `init` starts only the first fits. A model there stands until 40 rows have come for each
        cluster, and batches are read as it reads them. Size limits, `categorical` and `curves`
        are refused.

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
        steps = [options.pop(name, None) for name in ("categorical", "curves")]
        if any(step is not None for step in steps):
            raise ValueError(
                "a stream takes neither categorical nor curves; fit some rows with them first, and "
                "pass that model as init"
            )
        self._n_clusters = as_count(n_clusters, "n_clusters")
        self._half_life = None if half_life is None else as_number(half_life, "half_life")
        self._n_threads = options.pop("n_threads", None)
        options["random_state"] = as_seed(options.get("random_state", 0))
        self._options = copy.deepcopy(options)
        self._fitted: tuple[_core.Model, int] | None = None
        self._model: Model | None = None
        self._warned: set[str] = set()
        self._writers: dict[int, _Writer] = {}
        # This stands in until the first batch tells the width, and refuses bad options at once.
        init = options.get("init", "auto")
        self._old = init if isinstance(init, Model) else None
        width = 1
        if not isinstance(init, str):
            width = self._old.n_features if self._old else as_matrix(init, "init").shape[1]
        self._state = _State(self._new_native(_Layout(width, False, None)), None)
        as_threads(self._n_threads)

    def update(self, X: ArrayLike, sample_weight: ArrayLike | None = None) -> "Stream":
        """Take a batch of any size, and return the stream.

        If this raises, even `KeyboardInterrupt`, the stream is as it was, and the batch can be
        given again.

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
        if self._old and self._old._steps:
            X = self._old._coded(X)
        rows, names = as_rows(X), column_names(X)
        weights = as_weights(sample_weight, rows.shape[0])
        # A forked child must not wait for a thread of its parent, so each process has its own lock.
        process = os.getpid()
        writer = self._writers.get(process) or self._writers.setdefault(process, _Writer())
        before = after = None
        try:
            with writer.lock:
                if writer.is_busy:
                    raise RuntimeError("a stream cannot be updated from within its own update")
                try:
                    writer.is_busy, before = True, self._state
                    self._state = after = self._updated(before, rows, names, weights)
                finally:
                    writer.is_busy = False
            return self
        except BaseException:
            # Ctrl-C can arrive between the assignment and the return.
            if before is not None and self._state is after:
                self._state = before
            raise

    def _updated(
        self,
        state: _State,
        rows: Rows,
        names: tuple[str, ...] | None,
        weights: NDArray[np.float64] | None,
    ) -> _State:
        layout = state.layout or _Layout(rows.shape[1], rows.dtype == np.float32, names)
        check_names(names, layout.names, "the stream has")
        native = state.native if state.layout else self._new_native(layout)
        if layout.is_f32 != (rows.dtype == np.float32):
            # What overflows becomes inf, which the core refuses.
            with np.errstate(over="ignore"):
                rows = rows.astype(np.float32 if layout.is_f32 else np.float64, copy=False)
        native = native.updated(rows, weights, as_threads(self._n_threads))
        return _State(native, layout) if native.n_rows else state

    @property
    def model(self) -> Model:
        """The latest model, which later batches leave as it is.

        It raises ValueError until there has been a distinct row for each cluster.
        """
        model = self._model
        if latest := self._state.native.model(model._native if model else None):
            model = self._model = Model(latest[0])
            notes: list[Note] = [note for note in latest[1] if note[1] not in self._warned]
            self._warned.update(note[1] for note in notes)
            warn(notes)
        assert model is not None
        return model

    def drift(self) -> Drift | None:
        """Compare the latest model with the one in `init`, on the rows that the stream keeps.

        Each call makes a fresh search of those rows.

        Returns
        -------
        Drift or None
            None if `init` is not a model, or no rows have come.

        Examples
        --------
        >>> import numpy as np, odclust
        >>> noise = np.random.default_rng(0).normal(size=(900, 2))
        >>> stream = odclust.Stream(1, init=odclust.cluster(noise[:400], 1).model)
        >>> stream.update(noise[400:] + 1).drift().has_moved.tolist()
        [True]
        """
        return as_drift(self._state.native.drift(as_threads(self._n_threads)))

    @property
    def n_rows(self) -> int:
        """The number of rows of positive weight that it has taken."""
        return self._state.native.n_rows

    def _go_on_from(self, model: Model, n_rows: int) -> None:
        """Have a model that was fitted on so many rows stand until the stream can replace it."""
        self._fitted = model._native, n_rows

    def _new_native(self, layout: _Layout) -> _core.Stream:
        n_clusters, (n_features, is_f32, names) = self._n_clusters, layout
        options = fit_options(n_clusters, n_features, names, **self._options)
        return _core.Stream(n_clusters, n_features, is_f32, options, self._half_life, self._fitted)

    def __getstate__(self) -> dict[str, Any]:
        native, layout = self._state
        options = {**self._options, "half_life": self._half_life, "n_threads": self._n_threads}
        return {
            "n_clusters": self._n_clusters,
            "options": options,
            "layout": layout and tuple(layout),
            "state": native.save(),
        }

    def __setstate__(self, saved: dict[str, Any]) -> None:
        Stream.__init__(self, saved["n_clusters"], **saved["options"])
        if saved["layout"]:
            layout = _Layout(*saved["layout"])
            self._state = _State(self._new_native(layout).restored(saved["state"]), layout)

    def __copy__(self) -> "Stream":
        # The state is immutable, so a copy can share it.
        other = object.__new__(type(self))
        vars(other).update(vars(self), _warned=set(self._warned), _writers={})
        return other

    def __repr__(self) -> str:
        half_life = "" if self._half_life is None else f", half_life={self._half_life:g}"
        return f"Stream(n_clusters={self._n_clusters}{half_life}, n_rows={self.n_rows})"
