"""Fitting segments to a file."""

from argparse import Namespace
from contextlib import ExitStack
from functools import partial
from typing import Any

from .. import Model
from .._segment.fitting import Fitted, fit_sample
from .._summary.report import RowNames
from .._summary.tally import Tally
from .messages import note, progress
from .mixed_table import MixedFile
from .store import Store
from .vocabulary import in_command_terms
from .writing import Layout


def fit_and_load(
    arguments: Namespace, old: Model | None, layout: Layout, resources: ExitStack
) -> tuple[Fitted, Store]:
    """Fit a sample of the file, and store all its rows. An id column is carried to the output."""
    with ExitStack() as inputs:
        file = MixedFile(arguments, inputs)
        names = file.table.names
        roles: dict[str, Any] = {names[at]: "id" for at in file.chosen if at in file.table.indexes}
        roles |= _by_name(file, arguments.role, "--role")
        n_rows = file.count_rows()
        with in_command_terms(None), progress(arguments) as report:
            fitted = fit_sample(
                partial(file.take, roles=roles, old=old),
                n_rows,
                arguments.k,
                report,
                roles=roles,
                weights=_by_name(file, arguments.weight, "--weight"),
                init=old,
                candidates=arguments.candidates,
                covariance=arguments.covariance,
                min_cluster_size=arguments.min_cluster_size,
                outlier_threshold=arguments.outlier_threshold,
                contamination=arguments.contamination,
                sample_size=arguments.sample_size,
                n_resamples=arguments.resamples,
                random_state=arguments.seed,
                n_threads=arguments.threads,
            )
        for message in fitted.notes:
            note(message)
        if fitted.id_column and (at := file.finder.index(fitted.id_column)) not in file.carried:
            file.carried.insert(0, at)
        return fitted, file.store(fitted.model, layout, resources)


def row_names(fitted: Fitted, store: Store, layout: Layout, tally: Tally) -> RowNames | None:
    """Name the worst outliers by the id column, if there is one."""
    if not fitted.id_column:
        return None
    place, ids = layout.carried_names.index(fitted.id_column), {}
    for batch in store.batches():
        for outlier in tally.worst:
            if 0 <= (row := outlier.row_number - batch.rows_before - 1) < len(batch.usable):
                ids[outlier.row_number] = str(batch.carried[place][row].as_py())
    return RowNames(fitted.id_column, [ids[outlier.row_number] for outlier in tally.worst])


def _by_name(file: MixedFile, settings: list[tuple[str, Any]], option: str) -> dict[str, Any]:
    by_place = {at: value for columns, value in settings for at in file.finder.find([columns])}
    if unused := [file.table.names[at] for at in by_place if at not in file.chosen]:
        raise ValueError(f"{option} names {unused[0]!r}, which other options leave out")
    return {file.table.names[at]: value for at, value in by_place.items()}
