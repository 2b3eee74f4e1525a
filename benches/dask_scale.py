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

import odclust
import odclust.dask

N_WORKERS, N_FEATURES, N_CLUSTERS, BLOCK_ROWS = 2, 16, 8, 400_000
CENTERS = (5 * np.random.default_rng(0).standard_normal((N_CLUSTERS, N_FEATURES))).astype("f4")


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
    ask = odclust.dask._ask

    def transferred() -> int:
        counts = client.run(lambda dask_worker: dask_worker.transfer_outgoing_bytes_total)
        return sum(counts.values())

    def watched(blocks: Any, dtype: Any, request: bytes) -> bytes:
        before, start = transferred(), time.perf_counter()
        reply = ask(blocks, dtype, request)
        print(
            f"  pass: {time.perf_counter() - start:.2f} s, request {len(request):,} B, "
            f"merged reply {len(reply):,} B, sent by workers {transferred() - before:,} B"
        )
        return reply

    odclust.dask._ask = watched
    fit = odclust.dask.cluster(X, N_CLUSTERS)
    print(f"  iterations: {fit.n_iter}, converged: {fit.converged}")
    return fit.centers


def fit_dask_ml(X: da.Array, client: Client) -> NDArray[Any]:
    """Fit the peer with its defaults."""
    from dask_ml.cluster import KMeans

    return np.asarray(KMeans(N_CLUSTERS, random_state=0).fit(X).cluster_centers_)


def mislabeling(centers: NDArray[Any]) -> float:
    """The error of labelling by the nearest centre, on stored rows of every cluster."""
    rows = np.vstack([make_block(index)[:10_000].copy() for index in range(N_CLUSTERS)])
    labels = odclust.pairwise_distances(rows, centers).argmin(axis=1)
    return odclust.mislabeling(np.repeat(np.arange(N_CLUSTERS), 10_000), labels)


def measure(fit: Callable[..., NDArray[Any]], X: da.Array, memory: int, limit: int) -> None:
    """Run one fit on new workers, for at most `limit` seconds."""

    def give_up(*_: object) -> None:
        raise TimeoutError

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
        except (TimeoutError, KilledWorker, ImportError) as error:
            print(f"  no result after {time.perf_counter() - start:.0f} s: {error!r}")
            return
        finally:
            signal.alarm(0)
        seconds, own = time.perf_counter() - start, peak_megabytes()
        peak = max(client.run(peak_megabytes).values())
    print(f"  {seconds:.1f} s, mislabeling {mislabeling(centers):.4f}")
    print(f"  peak memory: {peak:.0f} MB a worker, {own:.0f} MB for client and scheduler")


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
        print(f"{X.shape} float32: {X.nbytes / 1e9:.2f} GB, {ratio:.2f} times the workers' memory")
        print(f"true centres: mislabeling {mislabeling(CENTERS):.4f}")
        for name, fit in [("odclust", fit_odclust), ("dask-ml KMeans", fit_dask_ml)]:
            print(name)
            measure(fit, X, memory, options.time_limit)


if __name__ == "__main__":
    main()
