"""How many threads the command uses."""

import os
from argparse import Namespace

from .. import _core


def thread_count(arguments: Namespace) -> int:
    """Return how many threads to use. More than there are cores would only cost memory."""
    usable = _core.default_threads()
    return min(arguments.threads or usable, max(usable, os.cpu_count() or 1))
