"""The sections of speed.py for hundreds and thousands of clusters."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from peak_memory import fit_in_new_process
from peers import THREADS, faiss_kmeans, super_kmeans
from real_sets import load
from report import best_time, duration, print_table
from sections import Plan, print_target
from workloads import scattered_centers, true_center_rate

import odclust
from odclust.datasets import Mixture

Method = Callable[[np.ndarray, int], np.ndarray]
Judge = Callable[[np.ndarray], float]
# Columns, clusters and the scale of the noise, for 100,000 rows.
SHAPES = ((128, 256, 1.0), (768, 100, 1.0), (32, 1000, 0.5), (384, 1024, 1.0))
PEERS: dict[str, Method] = {
    "faiss": faiss_kmeans,
    "superkmeans": super_kmeans,
    "superkmeans, 8 bits": partial(super_kmeans, quantizer="sq8"),
}


def ours(X: np.ndarray, k: int, metric: str = "euclidean") -> np.ndarray:
    return odclust.cluster(X, k, metric=metric, n_threads=THREADS).labels


def workloads() -> Iterator[tuple[str, Mixture, int]]:
    for d, k, scale in SHAPES:
        yield f"100,000 × {d}, k={k}", scattered_centers(100_000, d, k, scale), k


def many(plan: Plan) -> None:
    """Fit and label every row, once by default.

    The centres are standard normal, and the noise is multivariate t (ν = 5). In brackets is the
    mislabeling, and for the embeddings, which have unit length, the adjusted Rand index.
    """
    methods = {"odclust": ours} | (PEERS if plan.peers else {})
    times: list[list[float]] = []
    qualities: list[list[float]] = []
    excesses = []

    def measure(calls: dict[str, Method], X: np.ndarray, k: int, judge: Judge) -> list[str]:
        results = [best_time(partial(call, X, k), plan.runs or 1) for call in calls.values()]
        times.append([seconds for seconds, _ in results])
        qualities.append([judge(labels) for _, labels in results])
        return [f"{duration(t)} ({q:.3f})" for t, q in zip(times[-1], qualities[-1], strict=True)]

    def rows() -> Iterator[list[object]]:
        for name, mixture, k in workloads():
            limit = true_center_rate(mixture)
            cells = measure(methods, mixture.X, k, partial(odclust.mislabeling, mixture.labels))
            excesses.append(qualities[-1][0] - limit)
            yield [name, limit, *cells]

    print_table(["workload", "true centres", *methods], rows())
    print_target("worst excess", max(excesses), high=0.01)

    text = load(plan.data / "real" / "embeddings" / "clinc150.npz").unit_length()
    calls = methods | {"odclust, cosine": partial(ours, metric="cosine")}
    calls |= {"faiss, spherical": partial(faiss_kmeans, spherical=True)} if plan.peers else {}
    cells = measure(calls, text.X, text.n_classes, text.agreement)
    print_table(["method", "clinc150, k=150"], zip(calls, cells, strict=True))
    for column, peer in enumerate(list(methods)[1:], start=1):
        ratios = np.array([line[0] / line[column] for line in times])
        mean = np.exp(np.log(ratios).mean())
        print(f"- In the geometric mean, odclust takes {mean:.2f} of the time of {peer}.")
        if peer == "faiss":
            print_target("worst time over faiss's", ratios.max(), high=1.5)
        print_target(f"mean time over that of {peer}", mean, high=1)


def thousands(plan: Plan) -> None:
    """1,000,000 × 128, drawn as for `many`; one run. Memory is that beyond a read-only map."""
    peers = {name: PEERS[name] for name in ("faiss", "superkmeans") if plan.peers}
    excesses, ratios = [], []

    def rows() -> Iterator[list[object]]:
        for k in (1024, 4096):
            X, truth, _ = mixture = scattered_centers(1_000_000, 128, k, 1.0)
            time, extra, labels = fit_in_new_process(X, k)
            limit, wrong = true_center_rate(mixture), odclust.mislabeling(truth, labels)
            excesses.append(wrong - limit)
            row = [k, limit, f"{duration(time)} ({wrong:.3f})", f"{extra / 1e6:.0f} MB"]
            for name, peer in peers.items():
                theirs, labels = best_time(partial(peer, X, k), 1)
                row.append(f"{duration(theirs)} ({odclust.mislabeling(truth, labels):.3f})")
                ratios.extend([time / theirs] if name == "faiss" else [])
            yield row

    print_table(["k", "true centres", "odclust", "its memory", *peers], rows())
    print_target("worst excess", max(excesses), high=0.01)
    if ratios:
        print_target("worst time over faiss's", max(ratios), high=1)


def predict_many(plan: Plan) -> None:
    """Label every row, beside the bare product `X @ centers.T`; the least of 7 by default."""
    ratios = []

    def rows() -> Iterator[list[object]]:
        for name, (X, _, _), k in workloads():
            model = odclust.cluster(X, k, n_threads=THREADS).model
            calls = (
                partial(model.predict, X, n_threads=THREADS),
                partial(model.outlier_scores, X, n_threads=THREADS),
                partial(np.matmul, X, model.centers.T),
            )
            times = [best_time(call, plan.runs or 7)[0] for call in calls]
            ratios.extend([times[0] / times[2]] if k >= 256 else [])
            yield [name, *map(duration, times)]

    print_table(["workload", "predict", "outlier_scores", "X @ centers.T"], rows())
    print_target("worst time over the product's at k ≥ 256", max(ratios), high=1)
