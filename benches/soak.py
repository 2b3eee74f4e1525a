"""Mix fits, predictions, forks and cancellations on eight threads, and watch the process's size.

Every result is compared with that of the same call made alone on one thread. Needs fork.
"""

import argparse
import os
import signal
import sys
import time
import warnings
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
from report import hardware, print_table

import odclust
from odclust.datasets import make_mixture

N_CALLERS, N_PERIODS = 8, 6
THREAD_COUNTS = [None, None, 1, 2, 3]
CHILD_SECONDS = 120

X = make_mixture(20_000, 8, 4, noise="multivariate-t").X
MODEL = odclust.cluster(X, 4, n_threads=1).model
CALLS: dict[str, Callable[[int | None], object]] = {
    "fit": lambda n: odclust.cluster(X, 4, progress=id, n_threads=n).model,
    "fit with covariances": lambda n: (
        odclust.cluster(X[:2000], 4, covariance="full", n_threads=n).model
    ),
    "predict a row": lambda n: MODEL.predict(X[:1], n_threads=n).tobytes(),
    "score a batch": lambda n: MODEL.outlier_scores(X, n_threads=n).tobytes(),
}
SERIAL = {name: call(1) for name, call in CALLS.items()}


class Stop(Exception):
    """Cancels a fit from its callback."""


def is_cancelled(n_threads: int | None) -> bool:
    def stop(event: odclust.Progress) -> None:
        if event.done:
            raise Stop

    try:
        odclust.cluster(X, 4, progress=stop, n_threads=n_threads)
    except Stop:
        return True
    return False


def child_agrees(n_threads: int | None) -> bool:
    if not (child := os.fork()):
        status = 1
        try:
            signal.alarm(CHILD_SECONDS)
            status = int(CALLS["fit"](n_threads) != SERIAL["fit"])
        finally:
            os._exit(status)
    return os.waitpid(child, 0)[1] == 0


CHECKS: dict[str, Callable[[int | None], bool]] = {
    **{name: lambda n, name=name: CALLS[name](n) == SERIAL[name] for name in CALLS},
    "cancel a fit": is_cancelled,
    "fork and fit": child_agrees,
}


def keep_calling(seed: int, deadline: float) -> Counter[tuple[str, bool]]:
    """Count each kind of call, by whether it came out right."""
    rng, names, outcomes = np.random.default_rng(seed), list(CHECKS), Counter()
    while time.monotonic() < deadline:
        name = names[rng.integers(len(names))]
        outcomes[name, CHECKS[name](THREAD_COUNTS[rng.integers(len(THREAD_COUNTS))])] += 1
    return outcomes


def usage(period: int, end: float) -> list[object]:
    """Sample the memory and the threads until `end`."""
    process, samples = psutil.Process(), []
    while not samples or time.monotonic() < end:
        samples.append((process.memory_info().rss / 1e6, process.num_threads()))
        time.sleep(0.05)
    megabytes, threads = np.transpose(samples)
    return [period, f"{np.median(megabytes):.1f}", f"{megabytes.max():.1f}", int(threads.max())]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=180)
    seconds = parser.parse_args().seconds
    warnings.filterwarnings("ignore", ".*multi-threaded", DeprecationWarning)
    print(f"{hardware()}; {psutil.Process().num_threads()} threads before the soak")
    start = time.monotonic()
    with ThreadPoolExecutor(N_CALLERS) as callers:
        results = callers.map(keep_calling, range(N_CALLERS), [start + seconds] * N_CALLERS)
        print_table(
            ["Period", "Median MB", "Most MB", "Most threads"],
            (usage(i, start + seconds * i / N_PERIODS) for i in range(1, N_PERIODS + 1)),
        )
    outcomes = sum(results, Counter())
    rows = [(name, outcomes[name, True], outcomes[name, False]) for name in CHECKS]
    print_table(["Call", "Right", "Wrong"], rows)
    sys.exit(any(wrong for _, _, wrong in rows))


if __name__ == "__main__":
    main()
