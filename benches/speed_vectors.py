"""The sections of speed.py for real vectors in many clusters, as when an index is built."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from peers import THREADS, faiss_fit, super_fit
from real_sets import load
from report import duration, print_table, quickest
from sections import Plan, print_target
from workloads import scattered_centers

import odclust

Method = Callable[[np.ndarray, int], tuple[np.ndarray, np.ndarray]]
N_QUERIES, N_NEIGHBOURS, SCANNED_SHARE = 500, 10, 0.01
SUPER = "superkmeans, hierarchical"
PEERS: dict[str, Method] = {
    "faiss": faiss_fit,
    SUPER: super_fit,
    f"{SUPER}, 8 bits": partial(super_fit, quantizer="sq8"),
}


def ours(X: np.ndarray, k: int, **options: Any) -> tuple[np.ndarray, np.ndarray]:
    fit = odclust.cluster(X, k, n_threads=THREADS, **options)
    return fit.centers, fit.labels


def patches(count: int, side: int = 6) -> np.ndarray:
    """Random colour patches of the two photographs that come with scikit-learn, over 255."""
    from sklearn.datasets import load_sample_images

    images, rng = np.array(load_sample_images().images), np.random.default_rng(0)
    windows = np.lib.stride_tricks.sliding_window_view(images, (side, side), axis=(1, 2))
    places = tuple(rng.integers(length, size=count) for length in windows.shape[:3])
    return windows[places].reshape(count, -1).astype(np.float32) / 255


def vector_sets(data: Path) -> Iterator[tuple[str, np.ndarray, int]]:
    for name, k in (("clinc150", 512), ("banking77", 256)):
        yield name, load(data / "real" / "embeddings" / f"{name}.npz").unit_length().X, k
    yield "patches", patches(300_000), 1024


def closeness(queries: np.ndarray, points: np.ndarray) -> np.ndarray:
    """For each query, a line that is greatest at its nearest point."""
    return queries @ points.T - (points**2).sum(axis=1) / 2


def mean_squared_distance(X: np.ndarray, centers: np.ndarray, labels: np.ndarray) -> float:
    return float(((X - centers[labels]) ** 2).sum(axis=1).mean(dtype=float))


class Queries:
    """Some rows of `X`, and the rows that are truly nearest to each."""

    def __init__(self, X: np.ndarray) -> None:
        picks = np.random.default_rng(0).choice(len(X), N_QUERIES, replace=False)
        self.rows = X[picks]
        lines = closeness(self.rows, X)
        lines[np.arange(N_QUERIES), picks] = -np.inf
        self.neighbours = np.argpartition(-lines, N_NEIGHBOURS, axis=1)[:, :N_NEIGHBOURS].copy()

    def recall(self, centers: np.ndarray, labels: np.ndarray) -> float:
        """The share of true neighbours among the first rows of the lists, nearest list first."""
        sizes = np.bincount(labels, minlength=len(centers))
        order = np.argsort(-closeness(self.rows, centers), axis=1)
        before = np.empty(order.shape)
        np.put_along_axis(before, order, np.cumsum(sizes[order], axis=1) - sizes[order], axis=1)
        # The list in which the budget runs out counts by the share of it that is read.
        read = np.clip((SCANNED_SHARE * len(labels) - before) / np.maximum(sizes, 1), 0, 1)
        return float(np.take_along_axis(read, labels[self.neighbours], axis=1).mean())


def imbalance(labels: np.ndarray, k: int) -> float:
    return float(k * ((np.bincount(labels) / len(labels)) ** 2).sum())


def vectors(plan: Plan) -> None:
    """Fit and label every row of real float32 vectors; the least of up to 5 runs by default.

    The error is the mean squared distance to a row's centre. The imbalance is k times the sum of
    the clusters' squared shares, which is 1 for equal sizes. The recall is the share of a row's ten
    nearest rows that an inverted index finds when it reads 1% of all rows, over 500 queries.
    """
    low = 'odclust, effort="low"'
    methods = {low: partial(ours, effort="low"), "odclust": ours}
    methods |= {'odclust, effort="high"': partial(ours, effort="high")}
    methods |= PEERS if plan.peers else {}
    for name, X, k in vector_sets(plan.data):
        queries, times, errors, rows = Queries(X), {}, {}, []
        for method, call in methods.items():
            times[method], (centers, labels) = quickest(partial(call, X, k), plan.runs or 5)
            errors[method], labels = mean_squared_distance(X, centers, labels), labels.astype(int)
            quality = imbalance(labels, k), queries.recall(centers, labels)
            rows.append([method, duration(times[method]), f"{errors[method]:.4f}", *quality])
        title = f"{name}, {len(X):,} × {X.shape[1]}, k={k}"
        print_table([title, "time", "error", "imbalance", "recall"], rows)
        for own, peer, share in [("odclust", "faiss", 0.5), (low, SUPER, 1)] * plan.peers:
            print_target(f"{own}: time over that of {peer}", times[own] / times[peer], high=share)
            print_target(f"{own}: error over that of {peer}", errors[own] / errors[peer], high=1)


def timed_stages(X: np.ndarray, k: int) -> tuple[float, float, odclust.Fit]:
    """The seconds that a fit takes to find its centres, and then to label the rows."""
    marks = [time.perf_counter()]

    def listen(event: odclust.Progress) -> None:
        marks.extend([time.perf_counter()] * (event.stage == "label"))

    fit = odclust.cluster(X, k, n_threads=THREADS, progress=listen)
    return marks[1] - marks[0], marks[2] - marks[1], fit


def growth(plan: Plan) -> None:
    """A million rows with four times the clusters; one run. The generated rows are as in `many`."""
    real = patches(1_000_000)
    sets = {
        "patches": lambda k: real,
        "generated, 128 columns": lambda k: scattered_centers(len(real), 128, k, 1.0).X,
    }
    for name, draw in sets.items():
        rows, seconds = [], []
        for k in (1024, 4096):
            finding, labelling, fit = timed_stages(X := draw(k), k)
            seconds.append(finding)
            error = mean_squared_distance(X, fit.centers, fit.labels)
            rows.append([k, duration(finding), fit.n_iter, duration(labelling), f"{error:.4g}"])
        print_table([f"{name}: k", "centres", "passes", "labels", "error"], rows)
        print_target("time for four times the centres", seconds[1] / seconds[0], high=2.5)
