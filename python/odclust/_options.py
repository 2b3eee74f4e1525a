"""Checking the types of scalar arguments. The core checks their ranges."""

import numbers
import operator
import secrets
import sys
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from . import _core
from ._arrays import as_floats, as_matrix

RandomState: TypeAlias = "int | np.random.RandomState | np.random.Generator | None"


def as_count(value: Any, name: str, most: int = sys.maxsize) -> int:
    """Return a whole number from 0 to `most`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer, got {value!r}")
    count = operator.index(value)
    if count < 0:
        raise ValueError(f"{name} must not be negative, got {count}")
    if count > most:
        raise ValueError(f"{name} must be at most {most}, got {count}")
    return count


def as_number(value: Any, name: str) -> float:
    """Return a real number as a float."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, got {value!r}")
    try:
        return float(value)
    except OverflowError:
        raise ValueError(f"{name} is too large for a float") from None


def as_flag(value: object, name: str) -> bool:
    """Return a Boolean, refusing values that are merely truthy."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, got {value!r}")
    return bool(value)


def as_threads(n_threads: object) -> int | None:
    """Return a thread count, or None for the default."""
    return None if n_threads is None else as_count(n_threads, "n_threads")


def as_seed(random_state: RandomState) -> int:
    """Return a 64-bit seed. A NumPy generator is advanced, and None is fresh each time."""
    if random_state is None:
        return secrets.randbits(64)
    if not isinstance(random_state, int) and isinstance(
        random_state, np.random.RandomState | np.random.Generator
    ):
        return int.from_bytes(random_state.bytes(8), "little")
    return as_count(random_state, "random_state", 2**64 - 1)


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


_CONVERTERS: dict[str, Callable[[Any, str], object]] = {
    "delta": as_number,
    "scale": as_flag,
    "outlier_threshold": as_number,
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
    if not isinstance(init, str):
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
