"""Gathering keywords into the settings that the core takes."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from .. import _core
from .._model.model import Model
from .arrays import as_floats, as_matrix, check_column_order, check_names
from .scalars import RandomState, as_count, as_flag, as_number, as_seed


def iod_settings(
    alpha: object, m1: object, m: object, beta: object, max_work: object
) -> tuple[float | None, int | None, int | None, float | None, float]:
    """Return IOD's parameters in the order that the core takes them."""
    return (
        None if alpha is None else as_number(alpha, "alpha"),
        None if m1 is None else as_count(m1, "m1"),
        None if m is None else as_count(m, "m"),
        None if beta is None else as_number(beta, "beta"),
        as_number(max_work, "max_work"),
    )


def _as_number_or_none(value: object, name: str) -> float | None:
    return None if value is None else as_number(value, name)


def _as_sizes(value: Any, name: str) -> float | list[float] | None:
    is_many = isinstance(value, Iterable) and getattr(value, "ndim", 1) > 0
    if isinstance(value, str) or not is_many:
        return _as_number_or_none(value, name)
    return [as_number(size, f"each of {name}") for size in value]


_CONVERTERS: dict[str, Callable[[Any, str], object]] = {
    "delta": as_number,
    "scale": as_flag,
    "outlier_threshold": as_number,
    "contamination": _as_number_or_none,
    "min_cluster_size": _as_number_or_none,
    "size_min": _as_sizes,
    "size_max": _as_sizes,
    "max_iter": as_count,
    "tol": as_number,
    "sample_size": lambda size, name: size if isinstance(size, str) else as_count(size, name),
}


def fit_options(
    n_clusters: int,
    n_features: int,
    feature_names: tuple[str, ...] | None,
    *,
    init: object = "auto",
    alpha: object = None,
    m1: object = None,
    m: object = None,
    beta: object = None,
    max_work: object = 1e12,
    random_state: RandomState = 0,
    **settings: object,
) -> _core.Options:
    """Gather the keywords of `cluster`. Those left out keep the core's defaults."""
    if isinstance(init, Model):
        check_names(feature_names, init.feature_names, "the model in init was fitted on")
        init = init._native
    elif not isinstance(init, str):
        check_column_order(feature_names, init, "init")
        init = as_floats(as_matrix(init, "init"), np.float64, "init")
        if init.shape != (n_clusters, n_features):
            raise ValueError(
                f"init must have shape {(n_clusters, n_features)}, but has shape {init.shape}"
            )
    iod = iod_settings(alpha, m1, m, beta, max_work)
    if any(value is not None for value in iod[:4]) and not (
        isinstance(init, str) and init == "iod"
    ):
        raise ValueError('alpha, m1, m and beta apply only with init="iod"')
    for name, convert in _CONVERTERS.items():
        if name in settings:
            settings[name] = convert(settings[name], name)
    seed = as_seed(random_state)
    return _core.Options(iod, init=init, seed=seed, feature_names=feature_names, **settings)
