"""Fit a Zarr array three times the size of the workers' memory, beside dask-ml's KMeans."""

import argparse
import logging
import resource
import signal
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
from distributed import Client, KilledWorker, LocalCluster
from numpy.typing import NDArray
from report import duration, print_table

import odclust
import odclust.dask
from odclust._fit import dask_blocks

N_WORKERS, N_FEATURES, N_CLUSTERS, BLOCK_ROWS = 2, 16, 8, 400_000
CENTERS = (5 * np.random.default_rng(0).standard_normal((N_CLUSTERS, N_FEATURES))).astype("f4")


class OutOfTime(BaseException):
    """It is no `Exception`, since a library that catches those would swallow it and run on."""


def make_block(index: int) -> NDArray[np.float32]:
    """Rows of a single cluster, from a Student-t distribution with 2 degrees of freedom."""
    rng = np.random.default_rng([1, index])
    noise = rng.standard_normal((BLOCK_ROWS, N_FEATURES), np.float32)
    noise /= np.sqrt(rng.standard_exponential((BLOCK_ROWS, 1))).astype(np.float32)
    return noise + CENTERS[index % N_CLUSTERS]


def stored_rows(path: Path, n_blocks: int) -> da.Array:
    """Write the data unless it is there already, uncompressed."""
    import zarr

    if not path.exists():
        shape, chunks = (n_blocks * BLOCK_ROWS, N_FEATURES), (BLOCK_ROWS, N_FEATURES)
        array = zarr.create_array(path, shape=shape, chunks=chunks, dtype="f4", compressors=None)
        for index in range(n_blocks):
            array.blocks[index] = make_block(index)
    return da.from_zarr(path)


def peak_megabytes() -> float:
    """This process's peak resident memory."""
    status = Path("/proc/self/status")
    if status.exists():
        # On Linux, getrusage would include the peak of the parent process.
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def fit_odclust(X: da.Array, client: Client) -> NDArray[Any]:
    """Fit, and print what each pass cost by watching the module's one line to the workers."""
    ask = dask_blocks.ask

    def transferred() -> int:
        counts = client.run(lambda dask_worker: dask_worker.transfer_outgoing_bytes_total)
        return sum(counts.values())

    passes = []

    def watched(blocks: Any, dtype: Any, request: bytes) -> bytes:
        before, start = transferred(), time.perf_counter()
        reply = ask(blocks, dtype, request)
        seconds, sizes = time.perf_counter() - start, [request, reply]
        sent = [f"{size:,}" for size in [*map(len, sizes), transferred() - before]]
        passes.append([len(passes) + 1, duration(seconds), *sent])
        return reply

    dask_blocks.ask = watched
    fit = odclust.dask.cluster(X, N_CLUSTERS)
    header = ["pass", "time", "bytes of the request", "bytes of the reply", "bytes sent by workers"]
    print_table(header, passes)
    return fit.centers


def fit_dask_ml(X: da.Array, client: Client) -> NDArray[Any]:
    """Fit the peer with its defaults."""
    # At the top of the file, this import would count toward the memory of odclust's workers.
    from dask_ml.cluster import KMeans

    return np.asarray(KMeans(N_CLUSTERS, random_state=0).fit(X).cluster_centers_)


def mislabeling(centers: NDArray[Any]) -> float:
    """The error of labelling by the nearest centre, on stored rows of every cluster."""
    rows = np.vstack([make_block(index)[:10_000].copy() for index in range(N_CLUSTERS)])
    labels = odclust.pairwise_distances(rows, centers).argmin(axis=1)
    return odclust.mislabeling(np.repeat(np.arange(N_CLUSTERS), 10_000), labels)


def measure(fit: Callable[..., NDArray[Any]], X: da.Array, memory: int, limit: int) -> list[object]:
    """The time, the mislabeling and the peak memory of one fit of at most `limit` seconds."""

    def give_up(*_: object) -> None:
        raise OutOfTime

    signal.signal(signal.SIGALRM, give_up)
    cluster = LocalCluster(
        n_workers=N_WORKERS,
        threads_per_worker=1,
        memory_limit=memory,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        silence_logs=logging.ERROR,
    )
    with cluster, Client(cluster) as client:
        start = time.perf_counter()
        signal.alarm(limit)
        try:
            centers = fit(X, client)
        except (OutOfTime, KilledWorker) as error:
            outcome = "unfinished" if isinstance(error, OutOfTime) else "killed"
            return [f"{outcome} after {time.perf_counter() - start:.0f} s", "", "", ""]
        finally:
            signal.alarm(0)
        seconds, own = time.perf_counter() - start, peak_megabytes()
        peak = max(client.run(peak_megabytes).values())
    return [duration(seconds), mislabeling(centers), f"{peak:.0f} MB", f"{own:.0f} MB"]


def main() -> None:
    """Print the measurements."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--blocks", type=int, default=96)
    parser.add_argument("--worker-megabytes", type=int, default=400)
    parser.add_argument("--time-limit", type=int, default=600, help="seconds for each fit")
    parser.add_argument("--folder", type=Path, help="keep the data here between runs")
    options = parser.parse_args()
    sys.stdout.reconfigure(line_buffering=True)
    memory = options.worker_megabytes * 10**6
    with tempfile.TemporaryDirectory() as scratch:
        path = (options.folder or Path(scratch)) / f"rows-{options.blocks}.zarr"
        X = stored_rows(path, options.blocks)
        ratio = X.nbytes / (N_WORKERS * memory)
        fits = {"odclust": fit_odclust, "dask-ml's KMeans": fit_dask_ml}
        rows = [[name, *measure(fit, X, memory, options.time_limit)] for name, fit in fits.items()]
    print_table(["method", "time", "mislabeling", "memory of a worker", "of the client"], rows)
    print(
        f"- The {len(X):,} rows take {X.nbytes / 1e9:.2f} GB, "
        f"which is {ratio:.1f} times the workers' memory."
    )
    print(f"- The true centres mislabel {mislabeling(CENTERS):.3f}.")


if __name__ == "__main__":
    main()
