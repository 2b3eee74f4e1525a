"""`Stream` and `RobustKMeans.partial_fit` beside `MiniBatchKMeans.partial_fit`. Linux only."""

import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import psutil
from real_sets import load_group
from report import decimals, print_table
from sections import Plan, print_target, run_sections
from sklearn.cluster import MiniBatchKMeans

import odclust

N_ROWS, N_FEATURES, K = 10_000_000, 16, 10
SCORED = slice(None, None, 20)


def sorted_rows(seed: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Float32 t(3) clusters in order, with 2% of the rows uniform in a wide box and labelled -1."""
    rng = np.random.default_rng(seed)
    centers = 2 * rng.normal(size=(K, N_FEATURES)).astype(np.float32)
    labels = np.repeat(np.arange(K), N_ROWS // K)
    X = rng.standard_normal((N_ROWS, N_FEATURES), np.float32)
    X /= np.sqrt(rng.chisquare(3, (N_ROWS, 1)) / 3).astype(np.float32)
    X += centers[labels]
    wild = np.flatnonzero(rng.random(N_ROWS) < 0.02)
    X[wild], labels[wild] = rng.uniform(-100, 100, (len(wild), N_FEATURES)), -1
    return X, labels, centers


def feed(update: Callable[[np.ndarray], Any], X: np.ndarray, size: int) -> tuple[float, float]:
    """Millions of rows a second, and the MB by which the process grew after the first tenth."""
    seconds, resident = 0.0, []
    for tenth in np.split(X, 10):
        start = time.perf_counter()
        for first in range(0, len(tenth), size):
            update(tenth[first : first + size])
        seconds += time.perf_counter() - start
        resident.append(psutil.Process().memory_info().rss)
    return len(X) / seconds / 1e6, (max(resident) - resident[0]) / 1e6


def dirty(plan: Plan) -> None:
    """10M x 16, k = 10. The excess is mislabeling beyond the true centres', on every 20th row."""
    X, labels, centers = sorted_rows(0)
    rows, truth = X[SCORED].copy(), labels[SCORED]
    nearest = ((centers**2).sum(axis=1) - 2 * rows @ centers.T).argmin(axis=1)
    best, found = odclust.mislabeling(truth, nearest), {}
    print(f"\n- The true centres mislabel {best:.4f}.")

    def measure(order: str, X: np.ndarray, size: int) -> Iterator[list[object]]:
        stream = odclust.Stream(K)
        methods = {"Stream": (stream.update, lambda rows: stream.model.predict(rows))}
        estimators = [odclust.RobustKMeans, MiniBatchKMeans][: 1 + plan.peers]
        for estimator in (kind(K, random_state=0) for kind in estimators):
            methods[type(estimator).__name__] = estimator.partial_fit, estimator.predict
        for name, (update, predict) in methods.items():
            speed, growth = feed(update, X, size)
            excess = odclust.mislabeling(truth, predict(rows)) - best
            found.setdefault(name, []).append((speed, excess))
            yield [order, f"{size:,}", name, f"{speed:.1f}", decimals(excess, 4), f"{growth:.0f}"]

    orders = {"sorted": X, "shuffled": X[np.random.default_rng(1).permutation(N_ROWS)]}
    cases = [(*order, size) for order in orders.items() for size in (1000, 10_000, 100_000)]
    header = ["order", "batch", "method", "M rows a second", "excess", "MB of growth"]
    print_table(header, (row for case in cases for row in measure(*case)))
    speeds, excesses = np.transpose(found["Stream"])
    print_target("greatest excess", excesses.max(), high=0.01)
    if plan.peers:
        ratios = speeds / np.transpose(found["MiniBatchKMeans"])[0]
        print_target("least speed over MiniBatchKMeans's", ratios.min(), low=1)


def tables(plan: Plan) -> None:
    """The mean ARI over the standardised real tables, each fed in about 60 batches."""

    def streamed(X: np.ndarray, k: int) -> odclust.Model:
        stream = odclust.Stream(k)
        for batch in np.array_split(X, 60):
            stream.update(batch)
        return stream.model

    found = []
    for table in (table.standardised() for table in load_group(plan.data, "tables")):
        X, k = table.X, table.n_classes
        orders = (
            np.random.default_rng(0).permutation(len(X)),
            np.argsort(table.classes, kind="stable"),
        )
        models = [odclust.cluster(X, k).model, *(streamed(X[order], k) for order in orders)]
        found.append([table.agreement(model.predict(X)) for model in models])
    print_table(
        ["cluster", "Stream, shuffled", "Stream, sorted by class"], [np.mean(found, axis=0)]
    )


if __name__ == "__main__":
    run_sections(__doc__, [dirty, tables])
