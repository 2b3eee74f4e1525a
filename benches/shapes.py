"""Elliptical clusters beside GaussianMixture."""

import string
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import workloads
from report import best_time, duration, print_table
from sections import Plan, print_target, run_sections

import odclust
from odclust.datasets import Mixture, add_outliers, make_mixture

Method = Callable[[np.ndarray, int], np.ndarray]


def full(X: np.ndarray, k: int) -> np.ndarray:
    return odclust.cluster(X, k, covariance="full").labels


def spherical(X: np.ndarray, k: int) -> np.ndarray:
    return odclust.cluster(X, k).labels


def gaussian_mixture(X: np.ndarray, k: int) -> np.ndarray:
    from sklearn.mixture import GaussianMixture

    return GaussianMixture(k, random_state=0).fit_predict(X)


def methods(plan: Plan) -> dict[str, Method]:
    peers = {"GaussianMixture": gaussian_mixture} if plan.peers else {}
    return {"full": full, "spherical": spherical, **peers}


def rates(plan: Plan, draws: Sequence[Mixture]) -> np.ndarray:
    """The mean mislabeling of each method."""
    runs = [
        [odclust.mislabeling(truth, fit(X, len(centers))) for fit in methods(plan).values()]
        for X, truth, centers in draws
    ]
    return np.mean(runs, axis=0)


def letter_table(plan: Plan, tasks: Sequence[workloads.LetterTask], runs: int) -> np.ndarray:
    path = plan.data / workloads.LETTER_NAME
    table = np.array([rates(plan, [task.draw(s, path) for s in range(runs)]) for task in tasks])
    rows = [[task.name, *row] for task, row in zip(tasks, table, strict=True)]
    print_table(["letters", *methods(plan)], [*rows, ["mean", *table.mean(axis=0)]])
    return table.mean(axis=0)


def letters(plan: Plan) -> None:
    """The paper's four letter tasks, 150 runs by default."""
    means = letter_table(plan, workloads.LETTER_TASKS, plan.runs or 150)
    print_target("mean mislabeling of full", means[0], high=0.16)


def other_letters(plan: Plan) -> None:
    """Ten random pairs and ten triples of the letters that the paper leaves out, 10 runs each."""
    rng = np.random.default_rng(0)
    others = sorted(set(string.ascii_uppercase) - set("WVXMAR"))
    groups = ["".join(rng.choice(others, size, replace=False)) for size in [2] * 10 + [3] * 10]
    tasks = [workloads.LetterTask(group, False, ()) for group in groups]
    means = letter_table(plan, tasks, plan.runs or 10)
    print_target("gain over spherical", means[1] - means[0], low=0)


def ellipses(n: int, d: int, k: int, seed: int) -> tuple[Mixture, float]:
    """Rotated t clusters (ν = 3, axes 1 to 8) with 5% outliers, and the true parameters' rate."""
    rng = np.random.default_rng(seed)
    X, truth, centers = make_mixture(
        n, d, k, separation=20, noise="multivariate-t", df=3, random_state=rng
    )
    rotations = np.linalg.qr(rng.standard_normal((k, d, d)))[0]
    stretches = np.geomspace(1, 8, d)[:, None] * rotations
    for label, (center, stretch) in enumerate(zip(centers, stretches, strict=True)):
        X[truth == label] = center + (X[truth == label] - center) @ stretch
    # Weights and volumes are equal, so the likeliest cluster is the nearest in its own metric.
    lengths = [
        np.linalg.norm((X - center) @ np.linalg.inv(stretch), axis=1)
        for center, stretch in zip(centers, stretches, strict=True)
    ]
    limit = float(np.mean(np.argmin(lengths, axis=0) != truth))
    return add_outliers(Mixture(X, truth, centers), n // 20, random_state=rng), limit


def elongated(plan: Plan) -> None:
    """Rotated t clusters (ν = 3, axes 1 to 8, centres 20 apart) with 5% outliers, 20 runs."""
    rows = []
    for d, k in ((2, 3), (2, 6), (5, 3), (10, 5), (16, 10)):
        runs = [ellipses(400 * k, d, k, seed) for seed in range(plan.runs or 20)]
        draws, limits = zip(*runs, strict=True)
        rows.append([f"d={d}, k={k}", np.mean(limits), *rates(plan, draws)])
    print_table(["data", "true parameters", *methods(plan)], rows)
    print_target("worst excess of full", max(row[2] - row[1] for row in rows), high=0.02)
    if plan.peers:
        print_target("least lead on GaussianMixture", min(row[4] - row[2] for row in rows), low=0)


def round_clusters(plan: Plan) -> None:
    """Round t clusters (ν = 3, σ = 5, 200 rows each, centres 25 apart), 20 runs by default."""
    rows = []
    for d, k in ((2, 3), (5, 3), (10, 5), (30, 3)):
        make = partial(make_mixture, 200 * k, d, k, scale=5, noise="multivariate-t", df=3)
        draws = [make(random_state=seed) for seed in range(plan.runs or 20)]
        rows.append([f"d={d}, k={k}", *rates(plan, draws)])
    print_table(["data", *methods(plan)], rows)
    print_target("worst loss to spherical", max(row[1] - row[2] for row in rows), high=0.01)


def speed(plan: Plan) -> None:
    """100,000 elongated rows and 5% outliers, with 16 features and k = 10; the least of 3 times."""
    (X, truth, _), limit = ellipses(100_000, 16, 10, 0)
    results = {
        name: best_time(partial(fit, X, 10), plan.runs or 3) for name, fit in methods(plan).items()
    }
    rows = [[name, duration(t), odclust.mislabeling(truth, y)] for name, (t, y) in results.items()]
    print_table(["method", "time", "mislabeling"], [*rows, ["true parameters", "", limit]])
    if plan.peers:
        print_target("speed-up", results["GaussianMixture"][0] / results["full"][0], low=1)


if __name__ == "__main__":
    run_sections(__doc__, [letters, other_letters, elongated, round_clusters, speed])
