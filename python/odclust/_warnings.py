"""The warnings that a fit can give."""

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


def warn(notes: Iterable[tuple[str, str]], depth: int = 1) -> None:
    """Issue the core's warnings against the user's line, `depth` calls above the caller."""
    for kind, message in notes:
        warnings.warn(message, _CATEGORIES[kind], stacklevel=2 + depth)
