"""Fitting the curves and categories of `cluster`."""

from collections.abc import Iterable
from typing import Any, Literal, TypeAlias

from .. import _core
from .arrays import as_weights
from .cells import Texts
from .scalars import as_flag, as_threads
from .tables import CodedRows, Table, as_table

ColumnChoice: TypeAlias = Literal["auto"] | Iterable[str | int] | None


def code_table(
    X: Any,
    categorical: ColumnChoice,
    curves: ColumnChoice,
    *,
    scale: object,
    sample_weight: object,
    n_threads: object,
) -> CodedRows:
    """Fit a step to each column of `X`, and return the rows that those steps read."""
    if isinstance(X, CodedRows):
        return X
    table = as_table(X)
    if not table.n_rows:
        raise ValueError("X has no rows")
    categories, curved = (
        _places(table, categorical, "categorical"),
        _places(table, curves, "curves"),
    )
    if both := categories & curved:
        raise ValueError(f"categorical and curves both name {table.names[min(both)]!r}")
    weights = as_weights(sample_weight, table.n_rows)
    sample = table.take(_core.sample_rows(table.n_rows, weights, None, 1, 0))
    columns = []
    for at, (name, cells) in enumerate(zip(table.names, sample.cells(), strict=True)):
        role = "category" if at in categories else "log" if at in curved else None
        if isinstance(cells, Texts) and role != "category":
            if role or not _is_auto(categorical):
                raise TypeError(f"column {name!r} holds categories, but categorical leaves it out")
            role = "category"
        columns.append((name, cells, role, None, None))
    is_scaled = as_flag(scale, "scale")
    steps = _core.Columns(columns, is_scaled, _is_auto(curves), as_threads(n_threads))
    return CodedRows(table.read(steps), table.names if table.has_names else None, steps)


def check_inherited(
    table: Table,
    names: tuple[str, ...],
    steps: _core.Columns,
    categorical: ColumnChoice,
    curves: ColumnChoice,
) -> None:
    """Refuse a list that asks a refit for a category or a curve that the model's `steps` lack.

    `names` has the table's column for each of those steps.
    """
    categories = [at for at, _ in steps.categories()]
    for argument, choice, known in (
        ("categorical", categorical, categories),
        ("curves", curves, steps.curved()),
    ):
        asked = {table.names[at] for at in _places(table, choice, argument)}
        if lacking := asked - {names[at] for at in known}:
            raise ValueError(
                "a refit measures rows as the model in init does, which was fitted without "
                f"{min(lacking)!r} in {argument}"
            )


def _is_auto(choice: ColumnChoice) -> bool:
    return isinstance(choice, str) and choice == "auto"


def _places(table: Table, choice: ColumnChoice, argument: str) -> set[int]:
    if choice is None or _is_auto(choice):
        return set()
    if isinstance(choice, str) or not isinstance(choice, Iterable):
        raise TypeError(f'{argument} must be "auto" or a list of columns, got {choice!r}')
    return {table.place(column, argument) for column in choice}
