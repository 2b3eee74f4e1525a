"""Time predictions, alone and beside a thread that keeps fitting."""

import argparse
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

import numpy as np
from report import hardware, print_table

import odclust
from odclust.datasets import make_mixture

N_CLUSTERS, BATCH_ROWS = 16, 100_000
# Requests arrive apart, so each finds the caches and the scheduler as the fit left them.
PAUSE_SECONDS = 0.001

X = make_mixture(1_000_000, 16, N_CLUSTERS, noise="multivariate-t", dtype=np.float32).X


@contextmanager
def fitting(n_threads: int | None) -> Iterator[None]:
    done = threading.Event()

    def keep_fitting() -> None:
        while not done.is_set():
            odclust.cluster(X, N_CLUSTERS, n_threads=n_threads)

    thread = threading.Thread(target=keep_fitting)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def latencies(
    model: odclust.Model, n_rows: int, n_threads: int | None, seconds: float
) -> list[str]:
    """The number of calls, and their median and 99th percentile in milliseconds."""
    rows, times, end = X[:n_rows], [], time.perf_counter() + seconds
    while (start := time.perf_counter()) < end:
        model.predict(rows, n_threads=n_threads)
        times.append(time.perf_counter() - start)
        time.sleep(PAUSE_SECONDS)
    return [str(len(times)), *(f"{1e3 * x:.3g}" for x in np.quantile(times, [0.5, 0.99]))]


def table_rows(seconds: float) -> Iterator[list[str]]:
    model = odclust.cluster(X, N_CLUSTERS).model
    for n_threads in None, 1:
        for n_rows in 1, BATCH_ROWS:
            row = [f"{n_rows:,}", str(n_threads)]
            for beside in nullcontext(), fitting(n_threads):
                with beside:
                    row += latencies(model, n_rows, n_threads, seconds)
            yield row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=5, help="for each figure")
    seconds = parser.parse_args().seconds
    print(hardware())
    figures = ["calls", "median (ms)", "99th percentile (ms)"]
    columns = [f"{where}: {figure}" for where in ("Alone", "Beside a fit") for figure in figures]
    print_table(["Rows", "n_threads of both", *columns], table_rows(seconds))


if __name__ == "__main__":
    main()
