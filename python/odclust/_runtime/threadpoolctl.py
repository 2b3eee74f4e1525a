"""Letting threadpoolctl, if it is installed, cap the default number of threads."""

import os
from typing import Any

from .. import _core

limit: int | None = None


def register() -> None:
    """Make odclust known. A limit reaches only the libraries known when it is set."""
    try:
        import threadpoolctl
    except ImportError:
        return
    # Versions before 3.2 take no other libraries.
    if not hasattr(threadpoolctl, "register"):
        return

    class Controller(threadpoolctl.LibController):  # type: ignore[misc]
        # KMeans's threads are OpenMP's, so a limit that was written for it applies here.
        user_api = "openmp"
        internal_api = "odclust"
        filename_prefixes = (os.path.basename(_core.__file__).lower(),)
        check_symbols = ("PyInit__core",)

        def __init__(self, **found: Any) -> None:
            super().__init__(**found)
            # Other packages have a `_core` too. Without the symbol, theirs is passed over.
            if not _is_our_library(self.filepath):
                self.dynlib = None

        def get_num_threads(self) -> int:
            return limit or _core.default_threads()

        def set_num_threads(self, num_threads: int) -> None:
            global limit
            # Leaving a block sets the default again, which must not then stick as a limit.
            limit = num_threads if 0 < num_threads < _core.default_threads() else None

        def get_version(self) -> str:
            return _core.__version__

        def set_additional_attributes(self) -> None:
            """There are none, but version 3.2 requires the method."""

    threadpoolctl.register(Controller)


def _is_our_library(path: str) -> bool:
    ours, other = (os.path.normcase(os.path.realpath(x)) for x in (_core.__file__, path))
    return ours == other
