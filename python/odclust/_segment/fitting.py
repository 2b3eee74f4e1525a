"""Fitting segments to a sample of a table, wherever its rows are."""

import numbers
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._fit.choose_k import as_candidates, as_choice
from .._inputs.arrays import read_only
from .._inputs.options import fit_options
from .._inputs.scalars import RandomState, as_count, as_number, as_seed, as_threads
from .._inputs.tables import Table
from .._model.drift import Drift, as_drift
from .._model.model import Model
from .._model.results import KChoice
from .._runtime.warnings import warn
from .._summary.tally import Tally

Role: TypeAlias = Literal["number", "log", "category", "id", "ignore"]
_Report: TypeAlias = Callable[[str, int, int], object]
Separation: TypeAlias = Literal["separate", "overlapping", "slices"]


@dataclass(frozen=True)
class Resampling:
    """The refits that measure stability. They take longer than the fit, so they wait to be run."""

    model: Model
    sample: NDArray[np.float64]
    n_rows: int
    n_resamples: int
    settings: dict[str, Any]
    n_threads: int | None

    def run(self, report: _Report | None) -> NDArray[np.float64] | None:
        """Return each segment's stability, or None if no refits were asked for."""
        if not self.n_resamples:
            return None
        request, options = (self.n_rows, self.n_resamples), fit_options(0, 0, None, **self.settings)
        native, n_threads = self.model._native, as_threads(self.n_threads)
        return read_only(
            np.array(_core.stability(native, self.sample, request, options, report, n_threads))
        )


@dataclass(frozen=True)
class Fitted:
    """All that is known before the rows are labelled. `Segmentation` describes the fields."""

    model: Model
    roles: dict[str, Role]
    notes: tuple[str, ...]
    choice: KChoice | None
    separation: Separation | None
    resampling: Resampling
    drift: Drift | None

    @property
    def id_column(self) -> str | None:
        """The first column that names the rows."""
        return next((name for name, role in self.roles.items() if role == "id"), None)

    def new_tally(self) -> Tally:
        """Return a tally whose summary tells of the separation too."""
        return Tally(self.model, separation=self.separation)


def fit_sample(
    take: Callable[[NDArray[np.int64]], Table],
    n_rows: int,
    n_clusters: int | str,
    report: _Report | None,
    *,
    roles: Mapping[Any, Role] | None = None,
    weights: Mapping[Any, float] | None = None,
    missing_values: Mapping[Any, Any] | None = None,
    init: Model | None,
    candidates: Iterable[int],
    covariance: str,
    sample_size: int | str,
    n_resamples: int,
    random_state: RandomState,
    n_threads: int | None,
    **settings: Any,
) -> Fitted:
    """Fit a table of `n_rows` rows, of which `take` fetches any. The rest is as in `segment`."""
    if not isinstance(init, Model | None):
        raise TypeError(
            f"init must be a Model, such as result.model, but is a {type(init).__name__}"
        )
    counts = _counts(init.n_clusters if init and n_clusters == "auto" else n_clusters, candidates)
    seed, size = as_seed(random_state), _sample_size(sample_size, n_rows, min(counts))
    settings["random_state"] = seed
    options = fit_options(0, 0, None, init=init or "auto", **settings)
    shape = None if covariance == "auto" else covariance
    n_resamples = as_count(n_resamples, "n_resamples")
    if not n_rows:
        raise ValueError("the table has no rows")
    sample = take(_core.sample_rows(n_rows, None, size, max(counts), seed))
    columns = zip(
        sample.names,
        sample.cells(),
        _by_place(sample, roles, "roles", lambda role, _: role),
        _by_place(sample, weights, "weights", as_number),
        _by_place(sample, missing_values, "missing_values", _as_codes),
        strict=True,
    )
    request = (counts, n_rows, sample.has_names, shape)
    parts = _core.segment(list(columns), request, options, report, as_threads(n_threads))
    native, found_roles, notes, choice, separation, rows, warnings, drift = parts
    warn(warnings)
    model = Model(native)
    return Fitted(
        model,
        dict(zip(sample.names, found_roles, strict=True)),
        tuple(notes),
        choice and as_choice(*choice),
        separation,
        Resampling(model, rows, n_rows, n_resamples, settings, n_threads),
        as_drift(drift),
    )


def _counts(n_clusters: int | str, candidates: Iterable[int]) -> list[int]:
    if not isinstance(n_clusters, str):
        return [as_count(n_clusters, "n_clusters", least=1)]
    if n_clusters != "auto":
        raise ValueError(f'n_clusters must be an integer or "auto", got {n_clusters!r}')
    counts = sorted(set(as_candidates(candidates)))
    if not counts or counts[0] == 0:
        raise ValueError("candidates must be one or more numbers, each at least 1")
    return counts


def _sample_size(sample_size: int | str, n_rows: int, least: int) -> int | None:
    if not isinstance(sample_size, str):
        return as_count(sample_size, "sample_size", least=least)
    if sample_size not in ("auto", "all"):
        raise ValueError(f'sample_size must be an integer, "auto" or "all", got {sample_size!r}')
    return n_rows if sample_size == "all" else None


def _by_place(
    table: Table, given: Mapping[Any, Any] | None, argument: str, convert: Callable[[Any, str], Any]
) -> list[Any]:
    """Return what a dict by column says of each one, or None."""
    if not isinstance(given, Mapping | None):
        raise TypeError(f"{argument} must be a dict by column name, got {given!r:.60}")
    values = [None] * len(table.names)
    for column, value in (given or {}).items():
        values[table.place(column, argument)] = convert(value, f"{argument}[{column!r}]")
    return values


def _as_codes(codes: Any, name: str) -> list[str]:
    listed = list(codes) if isinstance(codes, Iterable) and not isinstance(codes, str) else [codes]
    if not all(isinstance(code, str | numbers.Real) for code in listed):
        raise TypeError(f"{name} must be numbers or texts, got {codes!r:.60}")
    return list(map(str, listed))
