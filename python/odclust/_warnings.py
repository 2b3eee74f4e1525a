"""The warnings that a fit can give."""

import inspect
import warnings
from collections.abc import Iterable


class ConvergenceWarning(UserWarning):
    """The iterations reached `max_iter`, or fell into a cycle."""


class EmptyClusterWarning(UserWarning):
    """A cluster had no rows, and kept its centre."""


class ScaleWarning(UserWarning):
    """One column's spread swamps the others, so it alone decides the clusters."""


_CATEGORIES = {
    "convergence": ConvergenceWarning,
    "empty": EmptyClusterWarning,
    "scale": ScaleWarning,
}


def warn(notes: Iterable[tuple[str, str]]) -> None:
    """Issue the core's warnings against the line that called into odclust."""
    for kind, message in notes:
        warnings.warn(message, _CATEGORIES[kind], stacklevel=_depth_of_caller())


def _depth_of_caller() -> int:
    frame, depth = inspect.currentframe(), 0
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "odclust":
        frame, depth = frame.f_back, depth + 1
    return depth
