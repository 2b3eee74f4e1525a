"""Checking the types of scalar arguments. The core checks their ranges."""

import numbers
import operator
import secrets
import sys
from typing import Any, TypeAlias

import numpy as np

from .._runtime import threadpoolctl

RandomState: TypeAlias = "int | np.random.RandomState | np.random.Generator | None"


def as_count(value: Any, name: str, *, least: int = 0, most: int = sys.maxsize) -> int:
    """Return a whole number from `least` to `most`."""
    try:
        count = None if isinstance(value, bool | np.bool_) else operator.index(value)
    except TypeError:
        count = None
    if count is None:
        raise TypeError(f"{name} must be an integer, got {value!r}")
    if count < least:
        rule = f"be at least {least}" if least else "not be negative"
        raise ValueError(f"{name} must {rule}, got {count}")
    if count > most:
        raise ValueError(f"{name} must be at most {most}, got {count}")
    return count


def as_number(value: Any, name: str) -> float:
    """Return a real number as a float."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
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
    return threadpoolctl.limit if n_threads is None else as_count(n_threads, "n_threads")


def as_seed(random_state: RandomState) -> int:
    """Return a 64-bit seed. A NumPy generator is advanced, and None is fresh each time."""
    if random_state is None:
        return secrets.randbits(64)
    # Testing for an integer first spares most fits the import of numpy.random.
    if not isinstance(random_state, int) and isinstance(
        random_state, np.random.RandomState | np.random.Generator
    ):
        return int.from_bytes(random_state.bytes(8), "little")
    return as_count(random_state, "random_state", most=2**64 - 1)
