"""The call itself."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._fit.dask_blocks import is_dask
from .._inputs.cells import Texts, as_cells
from .._inputs.frames import is_a
from .._inputs.scalars import RandomState, as_threads
from .._inputs.tables import Table, as_table
from .._model.model import Model
from .._runtime.progress import ProgressOption, reporting, reporting_if_slow
from .._runtime.threads import map_in_order
from .._summary.report import RowNames
from .._summary.tally import Tally
from .dask_frames import DaskTable
from .fitting import Fitted, Role, fit_sample
from .result import Segmentation

# Each takes memory, and one thread cannot tally more than these.
_MOST_BATCHES_AT_ONCE = 4


def segment(
    table: Any,
    n_clusters: int | Literal["auto"] = "auto",
    *,
    roles: Mapping[Any, Role] | None = None,
    weights: Mapping[Any, float] | None = None,
    missing_values: Mapping[Any, Any] | None = None,
    init: Model | None = None,
    candidates: Iterable[int] = range(2, 11),
    covariance: Literal["auto", "full", "spherical"] = "auto",
    min_cluster_size: float | None = None,
    outlier_threshold: float = 1.0,
    contamination: float | None = None,
    sample_size: int | Literal["auto", "all"] = "auto",
    n_resamples: int = 10,
    random_state: RandomState = 0,
    progress: ProgressOption | None = None,
    n_threads: int | None = None,
) -> Segmentation:
    """Divide the rows of a table into segments, with no preparation, and describe them.

    Numbers are scaled, and skewed ones go through a log-like curve. Categories and yes/no columns
    are used. Ids, dates and free text are left out. Nulls, and codes such as -999, are missing
    values. The result's `notes` state every such decision, and the arguments override them.

    Parameters
    ----------
    table : pandas, polars, Arrow or Dask data frame, 2-D array, dict of columns or list of dicts
        The columns of an array are named "feature 0", "feature 1" and so on.
    n_clusters : int or "auto"
        The number of segments. "auto" takes the most useful split among `candidates`.
    roles : dict, optional
        How to use some columns, by name: as a "number", as a number on a "log"-like curve, or as a
        "category". An "id" only names the outliers in the report, and "ignore" leaves a column out.
    weights : dict, optional
        How much some columns count, by name, where the others count 1. A weight multiplies the
        column's distances. Giving one to a number makes the segments round by default.
    missing_values : dict, optional
        The numbers or texts that mean "missing" in some columns, by name. They replace the codes
        and markers that would be detected there, so an empty list turns that detection off.
    init : Model, optional
        The model of an earlier call, to refit. The segments keep their numbers, and the columns are
        used as they were, so `roles` can only name an id. The result's `drift` says what changed.
    candidates : iterable of int
        The numbers of segments that "auto" tries. Add 1 to leave a single cloud whole.
    covariance : {"auto", "full", "spherical"}
        With "full", each segment has a size and a shape of its own. "auto" is that, unless a number
        has a weight, since a covariance would undo it.
    min_cluster_size, outlier_threshold, contamination, random_state, n_threads
        As in `cluster`. The threshold for `contamination` is set on the sample.
    sample_size : int, "auto" or "all"
        How many rows are fitted. "auto" is 16,384, or 160 for each segment if that is more, and
        "all" turns sampling off. Every row is labelled in any case.
    n_resamples : int
        How many times resampled rows are fitted again, for the stability. 0 skips that work.
    progress : bool, callable or None
        As in `cluster`. By default, a bar appears on a terminal once the work proves slow.

    Returns
    -------
    Segmentation

    Examples
    --------
    >>> import odclust
    >>> table = {
    ...     "customer": [f"C{number}" for number in range(12)],
    ...     "age": [21, 23, 22, 25, None, 24, 61, 63, 60, 67, 65, 62],
    ...     "plan": 6 * ["monthly"] + 6 * ["yearly"],
    ... }
    >>> result = odclust.segment(table)
    >>> result.roles, result.n_clusters
    ({'customer': 'id', 'age': 'number', 'plan': 'category'}, 2)
    >>> bool(result.model.predict({"plan": "Yearly", "age": 58})[0] == result.labels[-1])
    True
    """
    remote = DaskTable(table) if is_dask(table) else None
    # Of a Dask frame, the sample stands in for the table from then on.
    local = None if remote else table

    def take(rows: NDArray[np.int64]) -> Table:
        nonlocal local
        if remote:
            local = remote.take(rows)
            return as_table(local)
        return as_table(local).take(rows)

    with reporting_if_slow() if progress is None else reporting(progress) as report:
        fitted = fit_sample(
            take,
            remote.n_rows if remote else as_table(table).n_rows,
            n_clusters,
            report,
            roles=roles,
            weights=weights,
            missing_values=missing_values,
            init=init,
            candidates=candidates,
            covariance=covariance,
            min_cluster_size=min_cluster_size,
            outlier_threshold=outlier_threshold,
            contamination=contamination,
            sample_size=sample_size,
            n_resamples=n_resamples,
            random_state=random_state,
            n_threads=n_threads,
        )
        tally = fitted.new_tally()
        labels, outliers = _label(as_table(local), tally, report, as_threads(n_threads))
    summary_notes: tuple[str, ...] = ()
    if remote:
        if len(labels) < remote.n_rows:
            sample = f"{len(labels):,} sampled rows of the {remote.n_rows:,}"
            summary_notes = (f"The summary and the report count only the {sample}.",)
        labels, outliers = remote.label(fitted.model)
    return Segmentation(
        fitted.model,
        labels,
        outliers,
        fitted.separation,
        fitted.notes + summary_notes,
        fitted.roles,
        fitted.choice,
        tally,
        _row_names(local, fitted, tally),
        fitted.resampling,
        summary_notes,
        fitted.drift,
    )


def _label(
    table: Table,
    tally: Tally,
    report: Callable[[str, int, int], object] | None,
    n_threads: int | None,
) -> tuple[NDArray[np.int32], NDArray[np.bool_]]:
    """Label the rows a batch at a time, and add them to the tally."""
    model = tally.model
    labels, outliers = np.empty(table.n_rows, np.int32), np.empty(table.n_rows, np.bool_)
    batches = list(table.select(model.feature_names, model.n_features).batches())
    n_threads = n_threads or _core.default_threads()
    # Converting a batch takes one thread, so a few batches run side by side.
    n_at_once = min(n_threads, len(batches), _MOST_BATCHES_AT_ONCE)

    def label(batch: Table) -> tuple[Any, NDArray[np.int32], NDArray[np.float64]]:
        rows = model._rows(batch)
        return rows, *model._native.label_and_score(rows, n_threads // n_at_once)

    with closing(map_in_order(label, (batch for _, batch in batches), n_at_once)) as results:
        for (place, _), (rows, own, scores) in zip(batches, results, strict=True):
            labels[place], outliers[place] = own, scores > model.outlier_threshold
            tally.add(rows, own, scores, np.arange(place.start, place.start + len(own)))
            if report:
                report("label", place.start + len(own), table.n_rows)
    return labels, outliers


def _row_names(frame: Any, fitted: Fitted, tally: Tally) -> RowNames | None:
    """Name the worst outliers by the id column or, failing that, by a pandas frame's index."""
    worst = np.array([outlier.row_number for outlier in tally.worst], np.int64)
    if heading := fitted.id_column:
        ids = as_cells(as_table(frame).select([heading], 1).take(worst).columns[0])
        if isinstance(ids, Texts):
            return RowNames(heading, [ids.texts[code] if code >= 0 else "" for code in ids.codes])
        if not isinstance(ids, str):
            return RowNames(
                heading, [f"{number:.0f}" if number % 1 == 0 else str(number) for number in ids]
            )
    if is_a(frame, "pandas", "DataFrame"):
        return RowNames(str(frame.index.name or "row"), list(map(str, frame.index[worst])))
    return None
