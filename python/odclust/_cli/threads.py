"""Working on a few batches at once."""

import os
from argparse import Namespace
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from .. import _core

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


def thread_count(arguments: Namespace) -> int:
    """Return how many threads to use. More than there are cores would only cost memory."""
    usable = _core.default_threads()
    return min(arguments.threads or usable, max(usable, os.cpu_count() or 1))


def map_in_order(
    function: Callable[[_Item], _Result], items: Iterable[_Item], n_threads: int
) -> Generator[_Result, None, None]:
    """Like `map`, on threads. Unlike `Executor.map`, it takes only a few items ahead."""
    if n_threads == 1:
        yield from map(function, items)
        return
    pending: deque[Future[_Result]] = deque()
    pool = ThreadPoolExecutor(n_threads)
    try:
        for item in items:
            pending.append(pool.submit(function, item))
            if len(pending) > n_threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
