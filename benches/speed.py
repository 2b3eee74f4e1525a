"""Time and memory of the default fit and of predict, beside the fastest k-means libraries.

Unless a section says otherwise, the noise is multivariate t (ν = 2, σ = 2), the closest centres are
25 apart, and a time is the least of 3. Everything has two threads. Peers have their defaults,
except that superkmeans is always hierarchical.
"""

import os
import sys
import timeit
from collections.abc import Iterator
from functools import partial

import numpy as np
from peak_memory import fit_in_new_process
from peers import THREADS, faiss_kmeans, intel_kmeans, kmeans
from report import best_time, duration, print_table, quickest
from sections import Plan, print_target, run_sections
from speed_many import many, predict_many, thousands
from speed_vectors import growth, vectors
from workloads import true_center_rate

import odclust
from odclust.datasets import Mixture, make_mixture

SHAPES = ((100_000, 16, 10), (1_000_000, 16, 10), (1_000_000, 2, 100), (200_000, 128, 50))
cluster = partial(odclust.cluster, n_threads=THREADS)


def draw(n: int, d: int, k: int, dtype: type = np.float32) -> Mixture:
    return make_mixture(n, d, k, scale=2, noise="multivariate-t", df=2, dtype=dtype)


def workloads() -> Iterator[tuple[str, Mixture, int]]:
    for n, d, k in SHAPES:
        for dtype in (np.float32, np.float64):
            yield f"{n:,} × {d}, k={k}, {dtype.__name__}", draw(n, d, k, dtype), k


def fit(plan: Plan) -> None:
    """Fit and label every row. Mislabeling is in brackets. A slow peer gets fewer runs."""
    excesses, gains, against_faiss = [], [], []
    peer_fits = (kmeans, intel_kmeans, faiss_kmeans) if plan.peers else ()
    # A peer's first call imports it, and that must not pass for a slow fit.
    for peer in peer_fits:
        peer(draw(1000, 2, 2).X, 2)

    def rows() -> Iterator[list[object]]:
        for name, mixture, k in workloads():
            X, truth, _ = mixture
            ours, result = best_time(partial(cluster, X, k), plan.runs or 3)
            limit, wrong = true_center_rate(mixture), odclust.mislabeling(truth, result.labels)
            excesses.append(wrong - limit)
            row = [name, limit, f"{duration(ours)} ({wrong:.3f})"]
            for peer in peer_fits:
                if peer is faiss_kmeans and X.dtype != np.float32:
                    row += ["float32 only", ""]
                    continue
                seconds, labels = quickest(partial(peer, X, k), plan.runs or 3)
                row += [f"{duration(seconds)} ({odclust.mislabeling(truth, labels):.3f})"]
                row += [f"{seconds / ours:.2f}×"]
                if peer is kmeans:
                    gains.append(seconds / ours)
                elif peer is faiss_kmeans:
                    against_faiss.append(ours / seconds)
            yield row

    peers = ["KMeans", "speed-up", "intelex", "speed-up", "faiss", "speed-up"] * plan.peers
    print_table(["workload", "true centres", "odclust", *peers], rows())
    print_target("worst excess", max(excesses), high=0.005)
    if plan.peers:
        print_target("least speed-up over KMeans", min(gains), low=3)
        print_target("worst time over faiss's", max(against_faiss), high=1.1)


def peak_multiply_adds(dtype: np.dtype) -> float:
    """Multiply-adds a second in a large matrix product, which runs near the FMA limit."""
    square = np.ones((1500, 1500), dtype)
    return 1500**3 / best_time(lambda: square @ square, 30)[0]


def peak_bytes() -> float:
    """Bytes a second in a threaded matrix-vector product far larger than the caches."""
    table = np.ones((1 << 14, 1 << 12))
    return table.nbytes / best_time(lambda: table @ table[0], 30)[0]


def predict(plan: Plan) -> None:
    """Label every row. The limits are what BLAS reaches here; a distance is d multiply-adds."""
    bandwidth = peak_bytes()
    peaks = {np.dtype(dtype): peak_multiply_adds(np.dtype(dtype)) for dtype in ("f4", "f8")}
    gains = []

    def latency(model: object, X: np.ndarray) -> str:
        seconds = min(timeit.repeat(partial(model.predict, X[:1]), number=100, repeat=3)) / 100
        return f"{seconds * 1e6:.1f} µs"

    def rows() -> Iterator[list[object]]:
        for name, (X, _, centers), k in workloads():
            model = cluster(X, k).model
            ours, _ = best_time(partial(model.predict, X, n_threads=THREADS), plan.runs or 7)
            floors = {"memory": X.nbytes / bandwidth, "FMA": X.size * k / peaks[X.dtype]}
            bound = max(floors, key=floors.__getitem__)
            row = [name, duration(ours), f"{len(X) / ours / 1e6:.1f}M"]
            row += [f"{floors[bound] / ours:.0%} of {bound}", latency(model, X)]
            if plan.peers:
                from sklearn.cluster import KMeans

                peer = KMeans(k, init=centers, n_init=1, max_iter=1).fit(centers)
                seconds, _ = best_time(partial(peer.predict, X), plan.runs or 7)
                gains.append(seconds / ours)
                row += [duration(seconds), latency(peer, X), f"{seconds / ours:.2f}×"]
            yield row

    peers = ["KMeans", "its one row", "speed-up"] * plan.peers
    print_table(["workload", "odclust", "rows a second", "limit", "one row", *peers], rows())
    print(f"- The memory limit is {bandwidth / 1e9:.1f} GB/s.")
    for dtype, peak in peaks.items():
        print(f"- The FMA limit in {dtype} is {peak / 1e9:.1f} billion multiply-adds a second.")
    if plan.peers:
        print_target("least speed-up over KMeans", min(gains), low=1)


def threads(plan: Plan) -> None:
    """One thread against two, the least of 30 by default, taken in turns to outlast any lull."""
    gains: dict[str, list[float]] = {"fit": [], "predict": []}

    def rows() -> Iterator[list[object]]:
        for name, (X, _, _), k in workloads():
            calls = partial(cluster, X, k), partial(cluster(X, k).model.predict, X)
            row, runs = [name], plan.runs or 30
            turns = [partial(call, n_threads=n) for call in calls for n in (1, 2)]
            times = np.min([[best_time(turn, 1)[0] for turn in turns] for _ in range(runs)], axis=0)
            for (one, two), ratios in zip(times.reshape(2, 2), gains.values(), strict=True):
                ratios.append(one / two)
                row += [duration(one), duration(two), f"{one / two:.2f}×"]
            yield row

    print_table(
        ["workload", "fit, 1", "fit, 2", "gain", "predict, 1", "predict, 2", "gain"], rows()
    )
    for name, ratios in gains.items():
        print_target(f"least gain of {name}", min(ratios), low=1.7)


def scaling(plan: Plan) -> None:
    """Ten times the rows (16 float32 features, k = 10). Memory is that beyond a read-only map."""
    sizes, seconds, memory, rows = (1_000_000, 10_000_000), [], [], []
    for n in sizes:
        X, truth, _ = mixture = draw(n, 16, 10)
        time, result = best_time(partial(cluster, X, 10), plan.runs or 3)
        extra = fit_in_new_process(X, 10)[1]
        seconds.append(time)
        memory.append(extra)
        quality = odclust.mislabeling(truth, result.labels), true_center_rate(mixture)
        rows.append([f"{n:,}", duration(time), f"{extra / 1e6:.1f} MB", *quality])
    print_table(["rows", "time", "memory", "mislabeling", "true centres"], rows)
    print_target("time ratio", seconds[1] / seconds[0], high=12)
    print_target("bytes for each further row", np.diff(memory)[0] / np.diff(sizes)[0], high=32)


def small(plan: Plan) -> None:
    """600 rows, 10 features and k = 3, the least of 20 by default."""
    X, truth, _ = draw(600, 10, 3, np.float64)
    calls = {"odclust": lambda: cluster(X, 3).labels}
    if plan.peers:
        calls["KMeans, 10 starts"] = partial(kmeans, X, 3, n_init=10)
    results = {name: best_time(call, plan.runs or 20) for name, call in calls.items()}
    print_table(
        ["method", "time", "mislabeling"],
        ([name, duration(t), odclust.mislabeling(truth, y)] for name, (t, y) in results.items()),
    )
    if plan.peers:
        print_target("speed-up", results["KMeans, 10 starts"][0] / results["odclust"][0], low=1)


if __name__ == "__main__":
    # OpenBLAS reads these when it loads, so dropping them takes a new process.
    clean = {name: value for name, value in os.environ.items() if not name.startswith("OPENBLAS_")}
    clean["OMP_NUM_THREADS"] = str(THREADS)
    if clean != dict(os.environ):
        os.execve(sys.executable, [sys.executable, *sys.argv], clean)
    narrow = [fit, predict, threads, scaling, small]
    run_sections(__doc__, [*narrow, vectors, growth, many, thousands, predict_many])
