"""The warnings that a fit can give."""

import inspect
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeAlias

from .errors import Terms

# A warning's kind, its message, and the pieces of that message.
Note: TypeAlias = tuple[str, str, Terms]


class ConvergenceWarning(UserWarning):
    """The iterations reached `max_iter`, or fell into a cycle."""


class DriftWarning(UserWarning):
    """A refit's rows have a new group, or a fresh search finds clearly better clusters."""


class EmptyClusterWarning(UserWarning):
    """A cluster had no rows, and kept its centre."""


class LastCandidateWarning(UserWarning):
    """The best number of clusters is the largest that was tried, so there may be more."""


class RemoteClusterWarning(UserWarning):
    """A small, remote group has a centre of its own, and may be a clump of outliers."""


class RepeatedCodeWarning(UserWarning):
    """A column repeats a value far from its others, as it would a code for a missing value."""


class SmallClusterWarning(UserWarning):
    """A cluster is smaller than `min_cluster_size`, but could not be left out as outliers."""


class ScaleWarning(UserWarning):
    """One column's spread swamps the others, so it alone decides the clusters."""


CATEGORIES: Mapping[str, type[Warning]] = {
    "candidates": LastCandidateWarning,
    "code": RepeatedCodeWarning,
    "convergence": ConvergenceWarning,
    "drift": DriftWarning,
    "empty": EmptyClusterWarning,
    "remote": RemoteClusterWarning,
    "scale": ScaleWarning,
    "small": SmallClusterWarning,
}

_held: ContextVar[list[Note] | None] = ContextVar("held", default=None)


def warn(notes: Iterable[Note], categories: Mapping[str, type[Warning]] = CATEGORIES) -> None:
    """Issue the core's warnings against the line that called into odclust."""
    if (held := _held.get()) is not None:
        held.extend(notes)
        return
    for kind, message, _ in notes:
        warnings.warn(message, categories[kind], stacklevel=_depth_of_caller())


@contextmanager
def held_back() -> Iterator[list[Note]]:
    """Gather the warnings in place of issuing them. `catch_warnings` would affect all threads."""
    notes: list[Note] = []
    token = _held.set(notes)
    try:
        yield notes
    finally:
        _held.reset(token)


def _depth_of_caller() -> int:
    frame, depth = inspect.currentframe(), 0
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "odclust":
        frame, depth = frame.f_back, depth + 1
    return depth
