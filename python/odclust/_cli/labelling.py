"""Labelling the stored rows, and writing a line for each."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from .. import Model
from .._inputs.arrays import Floats
from .._runtime.threads import map_in_order
from .._summary.tally import Tally
from .flag_count import FlagCount
from .messages import progress
from .store import Store, Stored
from .threads import thread_count
from .writing import Writer


class _Labelled(NamedTuple):
    """A batch's usable rows, their results, and their numbers in the output."""

    values: Floats
    labels: NDArray[np.int32]
    scores: NDArray[np.float64]
    row_numbers: NDArray[np.int64]


def label_rows(
    store: Store,
    model: Model,
    arguments: Namespace,
    writer: Writer,
    tally: Tally | None,
    fitted: NDArray[np.int32] | None,
) -> None:
    """Write every row's results, and add them to the tally, and warn if many are flagged.

    The `fitted` labels of the usable rows, if there are any, stand in for the model's.
    """
    n_threads = thread_count(arguments)
    n_at_once = min(n_threads, store.n_batches)

    def with_places() -> Iterator[tuple[int, Stored]]:
        first = 0
        for batch in store.batches():
            yield first, batch
            first += len(batch.values)

    def label(placed: tuple[int, Stored]) -> tuple[_Labelled, Any]:
        first, (rows_before, usable, values, carried) = placed
        labels, scores = np.empty(0, np.int32), np.empty(0)
        if len(values):
            labels, scores = model._native.label_and_score(values, n_threads // n_at_once)
        if fitted is not None:
            labels = fitted[first : first + len(values)]
        row_numbers = np.arange(rows_before + 1, rows_before + len(usable) + 1, dtype=np.int64)
        results = (labels, scores > model.outlier_threshold, scores)
        columns = [pa.array(row_numbers), *(_aligned(x, usable) for x in results), *carried]
        encoded = writer.encode(columns, rows_before)
        return _Labelled(values, labels, scores, row_numbers[usable]), encoded

    flags = FlagCount(model)
    batches = map_in_order(label, with_places(), n_at_once)
    with closing(batches), progress(arguments) as report:
        for done, (labelled, encoded) in enumerate(batches, 1):
            writer.write(encoded)
            flags.add(labelled.scores)
            if tally and len(labelled.labels):
                tally.add(*labelled)
            if report and not writer.is_on_screen:
                report("write", done, store.n_batches)
    flags.warn_if_many(arguments)


def tally_rows(store: Store, model: Model, arguments: Namespace) -> Tally:
    """Return the tally of a model whose labels are not written."""
    tally, n_threads = Tally(model, feature_names=store.names), thread_count(arguments)
    for rows_before, usable, values, _ in store.batches():
        if len(values):
            labels = model.predict(values, n_threads=n_threads)
            scores = model.outlier_scores(values, n_threads=n_threads)
            tally.add(values, labels, scores, rows_before + 1 + np.flatnonzero(usable))
    return tally


def _aligned(values: NDArray[Any], usable: NDArray[np.bool_]) -> Any:
    """Spread results over all the data rows, leaving the others empty."""
    if len(values) == len(usable):
        return pa.array(values)
    spread = np.zeros(len(usable), values.dtype)
    spread[usable] = values
    return pa.array(spread, mask=~usable)
