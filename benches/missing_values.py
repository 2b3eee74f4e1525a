"""`missing="ignore"` beside KMeans with 10 starts on medians filled in."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from real import compare, kmeans, ours
from real_sets import Labelled, load_group
from report import best_time, duration, print_table
from sections import Plan, print_target, run_sections

import odclust

REMOVED = 0.2


def holed(X: np.ndarray, seed: int, share: float = REMOVED) -> np.ndarray:
    return np.where(np.random.default_rng(seed).random(X.shape) < share, np.nan, X).astype(X.dtype)


def on_medians(X: np.ndarray, k: int, seed: int) -> np.ndarray:
    return kmeans(np.where(np.isnan(X), np.nanmedian(X, axis=0), X), k, seed)


def t_mixture(
    n_rows: int, n_features: int, k: int, dof: float, seed: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Rows, labels and centres. Two centres are about seven deviations apart."""
    rng = np.random.default_rng(seed)
    centers = 5 / np.sqrt(n_features) * rng.normal(size=(k, n_features))
    labels, noise = rng.integers(k, size=n_rows), rng.normal(size=(n_rows, n_features))
    return centers[labels] + noise / np.sqrt(rng.chisquare(dof, (n_rows, 1)) / dof), labels, centers


def tables(plan: Plan) -> None:
    """ARI on standardised tables with a fifth of the cells removed; 3 seeds by default."""
    sets = [table.standardised() for table in load_group(plan.data, "tables")]
    draws = [[t._replace(X=holed(t.X, seed)) for seed in range(plan.runs or 3)] for t in sets]
    methods = {"odclust": partial(ours, missing="ignore")}
    found = compare("table", methods | ({"KMeans": on_medians} if plan.peers else {}), draws)
    if plan.peers:
        print_target("lead over KMeans", np.mean(found["odclust"] - found["KMeans"]), low=0.015)


def as_they_are(plan: Plan) -> None:
    """ARI on tables that have missing values, with `scale=True`; KMeans gets them standardised."""

    def rows() -> Iterator[list[object]]:
        for path in sorted((plan.data / "real" / "missing").glob("*.npz")):
            with np.load(path) as arrays:
                data = Labelled(path.stem, arrays["X"], arrays["y"].astype(int))
            fit = odclust.cluster(data.X, data.n_classes, missing="ignore", scale=True)
            row = [data.name, np.isnan(data.X).mean(), data.agreement(fit.labels)]
            standard = data.X / np.nanstd(data.X, axis=0)
            peer = [data.agreement(on_medians(standard, data.n_classes, 0))] if plan.peers else []
            yield [*row, fit.outliers.mean(), *peer]

    print_table(["table", "share missing", "odclust", "flagged", *["KMeans"] * plan.peers], rows())


def mixtures(plan: Plan) -> None:
    """Mislabeling of t mixtures, beyond that of the true centres on the observed cells; 5 seeds."""
    table = []
    for shape in (2000, 5, 3, 3), (2000, 20, 5, 1.5), (20_000, 10, 10, 3), (100_000, 16, 8, 2):
        rates = []
        for seed in range(plan.runs or 5):
            X, labels, centers = t_mixture(*shape, seed)
            X = holed(X, seed)
            nearest = np.argmin(
                [np.nansum((X - center) ** 2, axis=1) for center in centers], axis=0
            )
            found = odclust.cluster(X, len(centers), missing="ignore", random_state=seed).labels
            best = np.mean(nearest != labels)
            rates.append([best, odclust.mislabeling(labels, found) - best])
        table.append([*map(str, shape), *np.mean(rates, axis=0), np.max(rates, axis=0)[1]])
    print_table(["rows", "columns", "k", "dof", "true centres", "excess", "worst"], table)
    print_target("greatest mean excess", max(row[5] for row in table), high=0.01)


def speed(plan: Plan) -> None:
    """A fit of 1M x 16 float32 rows with k = 10, by the share of the cells that is removed."""
    X, labels, _ = t_mixture(1_000_000, 16, 10, 3, 0)

    def row(share: float) -> list[object]:
        fit = partial(odclust.cluster, holed(X.astype(np.float32), 0, share), 10, missing="ignore")
        seconds, found = best_time(fit, plan.runs or 3)
        return [f"{share:g}", duration(seconds), odclust.mislabeling(labels, found.labels)]

    print_table(["share of cells missing", "time", "mislabeling"], map(row, [0, REMOVED]))


if __name__ == "__main__":
    run_sections(__doc__, [tables, as_they_are, mixtures, speed])
