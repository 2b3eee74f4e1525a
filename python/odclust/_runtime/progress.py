"""Progress events, and the bar that shows them."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple, TypeAlias

import numpy as np

_BAR_WIDTH = 30
# A bar for work that is over at once would only clutter the screen.
_SECONDS_BEFORE_BAR = 0.5


class Progress(NamedTuple):
    """How far a fit has come.

    Attributes
    ----------
    stage : str
        ``"start"``, ``"iterate"`` or ``"label"``.
    done : int
        The steps finished in this stage.
    total : int
        The most steps that the stage can take. Iterations usually stop well short of it.

    Examples
    --------
    >>> import odclust
    >>> events = []
    >>> fit = odclust.cluster([[0], [1], [2], [9], [10], [11]], 2, progress=events.append)
    >>> events[0].stage
    'start'
    """

    stage: str
    done: int
    total: int


ProgressOption: TypeAlias = bool | Callable[[Progress], object]


class _Bar:
    """One line on standard error, redrawn only when the bar grows or the stage changes."""

    def __init__(self) -> None:
        self.shown: tuple[str, int] | None = None

    def __call__(self, stage: str, done: int, total: int) -> None:
        filled = _BAR_WIDTH * done // max(total, 1)
        if (stage, filled) != self.shown:
            self.shown = (stage, filled)
            line = f"\rodclust {stage:<7} [{'#' * filled:<{_BAR_WIDTH}}] {f'{done}/{total}':<15}"
            print(line, end="", file=sys.stderr, flush=True)


@contextmanager
def reporting(
    progress: ProgressOption | None,
) -> Iterator[Callable[[str, int, int], object] | None]:
    """Yield the callback that the core takes for a `progress` argument."""
    if callable(progress):
        yield lambda stage, done, total: progress(Progress(stage, done, total))
    elif not isinstance(progress, bool | np.bool_ | None):
        raise TypeError(f"progress must be True, False or a callable, got {progress!r}")
    elif progress:
        bar = _Bar()
        try:
            yield bar
        finally:
            if bar.shown:
                print(file=sys.stderr)
    else:
        yield None


def is_terminal(stream: object) -> bool:
    """Whether a person is watching. A stream that was closed at the start is None."""
    return bool(getattr(stream, "isatty", bool)())


@contextmanager
def reporting_if_slow(
    *, is_quiet: bool = False
) -> Iterator[Callable[[str, int, int], None] | None]:
    """Yield what draws a bar once the work proves slow, or None if nobody is watching."""
    due = time.monotonic() + _SECONDS_BEFORE_BAR
    with reporting(not is_quiet and is_terminal(sys.stderr)) as bar:

        def report(stage: str, done: int, total: int) -> None:
            if bar and time.monotonic() >= due:
                bar(stage, done, total)

        yield report if bar else None
