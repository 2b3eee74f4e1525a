"""The choice of k, beside the loop that takes the best silhouette of KMeans."""

import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import workloads
from real_sets import Labelled, load_group
from report import duration, print_table
from sections import Plan, print_target, run_sections

import odclust
from odclust.datasets import add_outliers, make_mixture

Chooser = Callable[[np.ndarray, int], int]
Cloud = Callable[[np.random.Generator, tuple[int, int]], np.ndarray]
PEER = "KMeans and silhouette"
# The exact silhouette takes time in the square of the rows, so it sees as many as choose_k does.
SILHOUETTE_ROWS = 4096


def kmeans(X: np.ndarray, k: int, n_init: int = 3) -> np.ndarray:
    from sklearn.cluster import KMeans

    return np.asarray(KMeans(k, n_init=n_init, random_state=0).fit_predict(X))


def by_silhouette(X: np.ndarray, most: int, n_init: int = 3) -> int:
    from sklearn.metrics import silhouette_score

    def score(k: int) -> float:
        labels = kmeans(X, k, n_init)
        return float(silhouette_score(X, labels, sample_size=SILHOUETTE_ROWS, random_state=0))

    return max(range(2, most + 1), key=score)


def by_odclust(X: np.ndarray, most: int) -> int:
    return odclust.choose_k(X, range(1, most + 1)).best


def choosers(plan: Plan) -> dict[str, Chooser]:
    return {"choose_k": by_odclust, **({PEER: by_silhouette} if plan.peers else {})}


def few_class_tables(plan: Plan) -> list[Labelled]:
    return [x.standardised() for x in load_group(plan.data, "tables") if x.n_classes <= 10]


def tables(plan: Plan) -> None:
    """The chosen k and the adjusted Rand index there. Corrupt is a mean over several draws."""

    def ours(table: Labelled) -> tuple[int, float]:
        k = by_odclust(table.X, 10)
        return k, table.agreement(odclust.cluster(table.X, k).labels)

    def measure(table: Labelled) -> list[float]:
        corrupt = [ours(table.corrupted(seed))[1] for seed in range(plan.runs or 5)]
        figures = [*ours(table), float(np.mean(corrupt))]
        if plan.peers:
            k = by_silhouette(table.X, 10)
            figures += [k, table.agreement(kmeans(table.X, k))]
        return figures

    rows = [(table.name, table.n_classes, measure(table)) for table in few_class_tables(plan)]
    header = ["data", "classes", "k", "ARI", "corrupt", *["KMeans k", "ARI"] * plan.peers]
    means = np.mean([figures for _, _, figures in rows], axis=0)
    last = ["**mean**", "", *("" if at % 3 == 0 else mean for at, mean in enumerate(means))]
    print_table(header, [*([name, classes, *figures] for name, classes, figures in rows), last])
    print_target("mean ARI", means[1], low=round(means[4], 4) if plan.peers else 0.53)
    print_target("cost of corrupt cells", means[1] - means[2], high=0.02)


def covariances(plan: Plan) -> None:
    """The same tables with full covariances, beside GaussianMixture at its least BIC."""

    def measure(table: Labelled) -> list[float]:
        k = odclust.choose_k(table.X, covariance="full").best
        figures = [k, table.agreement(odclust.cluster(table.X, k, covariance="full").labels)]
        if plan.peers:
            from sklearn.mixture import GaussianMixture

            fits = (GaussianMixture(k, random_state=0).fit(table.X) for k in range(1, 11))
            best = min(fits, key=lambda fit: fit.bic(table.X))
            figures += [best.n_components, table.agreement(best.predict(table.X))]
        return figures

    rows = {table.name: measure(table) for table in few_class_tables(plan)}
    rows["mean"] = list(np.mean(list(rows.values()), axis=0))
    header = ["data", "k", "ARI", *["GaussianMixture k", "ARI"] * plan.peers]
    print_table(header, ([name, *figures] for name, figures in rows.items()))


def battery(plan: Plan) -> None:
    """The answers, clean and with 5% scattered rows. Candidates go ten past the true k."""

    def rows() -> Iterator[list[object]]:
        for name in "hepta", "unbalance", "s1", "s3", "a1", "d31":
            both = [workloads.battery(plan.data, name, contaminated=x) for x in (False, True)]
            k = len(both[0].centers)
            yield [name, k, *(f(x.X, k + 10) for f in choosers(plan).values() for x in both)]

    print_table(["data", "k", *(x for name in choosers(plan) for x in (name, "+ 5%"))], rows())


def mixtures(plan: Plan) -> None:
    """The share of right answers for k from 2 to 8, with 150 rows a group in 2, 5 or 10 columns."""

    def with_tails(k: int, n_features: int, seed: int) -> np.ndarray:
        draw = make_mixture(
            150 * k, n_features, k, scale=2, noise="multivariate-t", df=3, random_state=seed
        )
        return add_outliers(draw, round(0.03 * len(draw.X))).X

    def touching(gap: float, k: int, n_features: int, seed: int) -> np.ndarray:
        return make_mixture(150 * k, n_features, k, separation=gap, random_state=seed).X

    def share_right(make: Callable[[int, int, int], np.ndarray]) -> np.ndarray:
        seeds = range(plan.runs or 3)
        draws = [(k, make(k, (2, 5, 10)[seed % 3], seed)) for k in range(2, 9) for seed in seeds]
        return np.mean([[f(X, 10) == k for f in choosers(plan).values()] for k, X in draws], axis=0)

    shares = {"separated t (ν = 3), 3% scattered rows": share_right(with_tails)}
    for gap in 5, 4, 3:
        name = f"Gaussian, the closest two {gap} deviations apart"
        shares[name] = share_right(partial(touching, gap))
    print_table(["groups", *choosers(plan)], ([name, *row] for name, row in shares.items()))
    print_target("right on the t mixtures", next(iter(shares.values()))[0], low=0.9)


def sheared(cloud: Cloud) -> Cloud:
    return lambda rng, shape: cloud(rng, shape) @ rng.normal(size=(shape[1], shape[1]))


def correlated(rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
    return rng.normal(size=shape) + rng.normal(size=(shape[0], 1))


CLOUDS: dict[str, Cloud] = {
    "Gaussian": lambda rng, shape: rng.normal(size=shape),
    "t (ν = 3)": lambda rng, shape: (
        rng.normal(size=shape) / rng.gamma(1.5, 1, (shape[0], 1)) ** 0.5
    ),
    "uniform": lambda rng, shape: rng.random(shape),
    "log-normal": lambda rng, shape: rng.lognormal(size=shape),
    "Poisson": lambda rng, shape: rng.poisson(2, shape) * 1.0,
    "correlated Gaussian, rounded": lambda rng, shape: correlated(rng, shape).round(),
    "correlated log-normal": lambda rng, shape: np.exp(0.7 * correlated(rng, shape)),
}
CLOUDS |= {f"{x}, sheared": sheared(CLOUDS[x]) for x in ("Gaussian", "uniform", "log-normal")}


def clouds(plan: Plan) -> None:
    """How often a single cloud gets the answer 1. The silhouette cannot give it."""
    shapes = [(100, 2), (300, 1), (300, 2), (300, 30), (500, 5), (1000, 3), (1000, 10), (2000, 2)]

    def count(cloud: Cloud) -> str:
        seeds = range(100, 100 + (plan.runs or 3))
        draws = [
            cloud(np.random.default_rng([x, *shape]), shape) for shape in shapes for x in seeds
        ]
        return f"{sum(by_odclust(X, 10) == 1 for X in draws)} of {len(draws)}"

    print_table(["cloud", "answers of 1"], ([name, count(x)] for name, x in CLOUDS.items()))


def processor_time(choose: Chooser, X: np.ndarray, most: int) -> tuple[float, int]:
    start = time.process_time()
    best = choose(X, most)
    return time.process_time() - start, best


def speed(plan: Plan) -> None:
    """Processor times and answers on Gaussian groups. KMeans has one start."""
    timed = choosers(plan) | ({PEER: partial(by_silhouette, n_init=1)} if plan.peers else {})

    def row(n_rows: int, n_features: int, k: int, most: int) -> list[object]:
        X = make_mixture(n_rows, n_features, k).X
        repeats = plan.runs or (3 if n_rows * most <= 10_000 else 1)
        results = [min(processor_time(f, X, most) for _ in range(repeats)) for f in timed.values()]
        cells = [cell for seconds, best in results for cell in (duration(seconds), best)]
        return [f"{n_rows:,} × {n_features}", k, most, *cells]

    cases = [(300, 2, 3, 10), (300, 2, 1, 10), (1000, 10, 5, 10), (1000, 10, 1, 10)]
    cases += [(200_000, 16, 8, 10), (500, 384, 5, 10), (60, 5000, 3, 10), (2000, 16, 100, 200)]
    header = ["rows", "k", "candidates to", *(x for name in timed for x in (name, "answer"))]
    print_table(header, (row(*case) for case in cases))


if __name__ == "__main__":
    warnings.simplefilter("ignore", odclust.LastCandidateWarning)
    run_sections(__doc__, [tables, covariances, battery, mixtures, clouds, speed])
