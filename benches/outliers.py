"""How well outlier scores rank anomalies (ROC AUC), and which rows the default threshold flags.

Every method is fitted on all the rows that it scores, anomalies included.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
import workloads
from real_sets import Labelled, load, load_group
from report import best_time, duration, print_table
from sections import Plan, print_target, run_sections

import odclust
from odclust.datasets import make_mixture

Scorer = Callable[[np.ndarray, int], np.ndarray]


def ours(X: np.ndarray, seed: int, k: int, **options: object) -> np.ndarray:
    return odclust.cluster(X, k, random_state=seed, **options).model.outlier_scores(X)


def isolation_forest(X: np.ndarray, seed: int) -> np.ndarray:
    from sklearn.ensemble import IsolationForest

    return -IsolationForest(random_state=seed).fit(X).score_samples(X)


def kmeans_distance(X: np.ndarray, seed: int, k: int) -> np.ndarray:
    from sklearn.cluster import KMeans

    return KMeans(k, n_init=1, random_state=seed).fit_transform(X).min(axis=1)


def auc(is_anomaly: np.ndarray, scores: np.ndarray) -> float:
    from sklearn.metrics import roc_auc_score

    return float(roc_auc_score(is_anomaly, scores))


def compare(
    plan: Plan, sets: Sequence[Labelled], *, lists_each: bool = True
) -> dict[str, np.ndarray]:
    """Print each set's mean AUC over seeds. Return each method's mean AUC and total time."""
    methods: dict[str, Scorer] = {f"k = {k}": partial(ours, k=k) for k in (3, 8)}
    methods["k = 3, full"] = partial(ours, k=3, covariance="full")
    if plan.peers:
        methods["IsolationForest"] = isolation_forest
        methods |= {f"KMeans, k = {k}": partial(kmeans_distance, k=k) for k in (3, 8)}
    results = []

    def measure(method: Scorer, data: Labelled) -> tuple[float, float]:
        runs = [best_time(partial(method, data.X, seed), 1) for seed in range(plan.runs or 3)]
        return np.mean([auc(data.classes, run[1]) for run in runs]), min(run[0] for run in runs)

    def rows() -> Iterator[list[object]]:
        for data in sets:
            results.append([measure(method, data) for method in methods.values()])
            if lists_each:
                yield [data.name, *(figure for figure, _ in results[-1])]
        yield ["**mean**", *np.mean(results, axis=0)[:, 0]]
        yield ["time for all", *map(duration, np.sum(results, axis=0)[:, 1])]

    print_table(["data", *methods], rows())
    return dict(zip(methods, np.sum(results, axis=0) / [len(sets), 1], strict=True))


def anomalies(plan: Plan) -> None:
    """Standardised sets with labelled anomalies; 3 seeds by default. Times are to fit and score."""
    results = compare(plan, [data.standardised() for data in load_group(plan.data, "anomalies")])
    if plan.peers:
        peer_auc, peer_seconds = results["IsolationForest"]
        for name in ("k = 3", "k = 8"):
            print_target(f"{name}: lead on IsolationForest", results[name][0] - peer_auc, low=-0.02)
            print_target(f"{name}: speed-up", peer_seconds / results[name][1], low=1)


def rare_classes(plan: Plan) -> None:
    """Each real table's smallest class, thinned to 5% of up to 2000 other rows, as anomalies."""

    def thinned(table: Labelled) -> Labelled:
        rng = np.random.default_rng(0)
        classes, counts = np.unique(table.classes, return_counts=True)
        is_rare = table.classes == classes[counts.argmin()]
        usual = rng.permutation(np.flatnonzero(~is_rare))[:2000]
        rare = rng.permutation(np.flatnonzero(is_rare))[: len(usual) // 20]
        kept = np.concatenate([usual, rare])
        X = table.X[kept]
        return Labelled(table.name, X[:, np.ptp(X, axis=0) > 0], is_rare[kept]).standardised()

    compare(plan, [thinned(table) for table in load_group(plan.data, "tables")], lists_each=False)


def off_topic(plan: Plan) -> None:
    """The off-topic rows of clinc150, with the cosine metric and k = 150; 3 seeds by default."""
    _, X, classes = load(plan.data / "real" / "embeddings" / "clinc150.npz")

    def row(seed: int) -> list[float]:
        model = odclust.cluster(X, 150, metric="cosine", random_state=seed).model
        scores = [model.outlier_scores(X), model.transform(X).min(axis=1)]
        if plan.peers:
            unit = X / np.linalg.norm(X, axis=1)[:, None]
            scores += [isolation_forest(unit, seed), kmeans_distance(unit, seed, 150)]
        return [auc(classes < 0, each) for each in scores]

    seeds = {f"seed {seed}": row(seed) for seed in range(plan.runs or 3)}
    seeds["**mean**"] = means = np.mean([*seeds.values()], axis=0)
    names = ["odclust", "its plain distance", "IsolationForest", "KMeans"]
    print_table(["", *names[: len(means)]], ([name, *each] for name, each in seeds.items()))
    print_target("mean AUC", means[0], low=0.92)


def flags(plan: Plan) -> None:
    """The share flagged of clean Gaussian rows, and of planted rows outside the data's box."""
    runs = range(plan.runs or 3)

    def clean(sizes: object, d: int, seed: int, stretch: float = 1, **shape: object) -> float:
        X, _, centers = make_mixture(sizes, d, 3, random_state=seed, **shape)
        return odclust.cluster(X * np.geomspace(1, stretch, d), len(centers)).outliers.mean()

    def planted(name: str, seed: int) -> float:
        X, truth, centers = workloads.battery(plan.data, name, contaminated=True, seed=seed)
        real = X[truth >= 0]
        outside = ((real.min(axis=0) > X) | (real.max(axis=0) < X)).any(axis=1)
        return odclust.cluster(X, len(centers)).outliers[outside].mean()

    kinds = {
        "300 rows": partial(clean, 300),
        "10,000 rows": partial(clean, 10_000),
        "unequal widths": partial(clean, 3000, scale=[0.3, 1, 3]),
        "unequal sizes, stretched": partial(clean, [2400, 400, 200], stretch=5),
    }
    widths = (1, 2, 10, 100)
    false_alarms = {
        name: [np.mean([kind(d, seed) for seed in runs]) for d in widths]
        for name, kind in kinds.items()
    }
    found = {name: np.mean([planted(name, seed) for seed in runs]) for name in workloads.BATTERY}
    header = ["share flagged of Gaussian clusters", *(f"d = {d}" for d in widths)]
    print_table(header, ([name, *shares] for name, shares in false_alarms.items()))
    print_table(["share flagged of far rows in", *found], [["", *found.values()]])
    print_target("most clean rows flagged", np.max([*false_alarms.values()]), high=0.01)
    print_target("fewest planted rows flagged", min(found.values()), low=0.95)


if __name__ == "__main__":
    run_sections(__doc__, [anomalies, rare_classes, off_topic, flags])
