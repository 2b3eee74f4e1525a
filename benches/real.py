"""The adjusted Rand index (ARI) on real data, beside KMeans with 10 starts and GaussianMixture.

Each method is told the number of classes. A figure is a mean over seeds, which also draw the
corrupt rows.
"""

import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
from peers import faiss_kmeans
from real_sets import Labelled, load_group
from report import best_time, duration, print_table
from sections import Plan, print_target, run_sections

import odclust

Method = Callable[[np.ndarray, int, int], np.ndarray]


def ours(X: np.ndarray, k: int, seed: int, **options: object) -> np.ndarray:
    return odclust.cluster(X, k, random_state=seed, **options).labels


def kmeans(X: np.ndarray, k: int, seed: int) -> np.ndarray:
    from sklearn.cluster import KMeans

    return KMeans(k, n_init=10, random_state=seed).fit(X).labels_


def gaussian_mixture(X: np.ndarray, k: int, seed: int, covariance: str = "full") -> np.ndarray:
    from sklearn.mixture import GaussianMixture

    model = GaussianMixture(k, covariance_type=covariance, random_state=seed)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Best performing initialization did not converge")
        return model.fit_predict(X.astype(float))


def mean_ari(method: Method, draws: Sequence[Labelled]) -> float:
    """Over one draw of a set for each seed."""
    fits = ((draw, method(draw.X, draw.n_classes, seed)) for seed, draw in enumerate(draws))
    return float(np.mean([draw.agreement(labels) for draw, labels in fits]))


def compare(
    heading: str, methods: dict[str, Method], sets: Sequence[Sequence[Labelled]]
) -> dict[str, np.ndarray]:
    """Print a row for each set's draws, and the means. Return each method's column."""
    table = []

    def rows() -> Iterator[list[object]]:
        for draws in sets:
            table.append([mean_ari(method, draws) for method in methods.values()])
            yield [draws[0].name, *table[-1]]
        yield ["**mean**", *np.mean(table, axis=0)]

    print_table([heading, *methods], rows())
    return dict(zip(methods, np.transpose(table), strict=True))


def tables(plan: Plan) -> None:
    """Standardised tables, clean and then with 5% corrupt rows; 3 seeds by default."""
    seeds = range(plan.runs or 3)
    sets = [table.standardised() for table in load_group(plan.data, "tables")]
    methods = {"odclust": ours, "full": partial(ours, covariance="full")}
    if plan.peers:
        methods |= {"KMeans": kmeans, "GaussianMixture": gaussian_mixture}
    clean = compare("clean table", methods, [[table for _ in seeds] for table in sets])
    draws = [[table.corrupted(seed) for seed in seeds] for table in sets]
    corrupt = compare("corrupt table", methods, draws)
    print_target("mean ARI of full", clean["full"].mean(), low=0.58)
    cost = clean["odclust"].mean() - corrupt["odclust"].mean()
    print_target("cost of corrupt cells", cost, high=0.01)
    if plan.peers:
        lead = clean["odclust"] - clean["KMeans"]
        print_target("mean lead on KMeans", lead.mean(), low=0)
        print_target("sets more than 0.1 below KMeans", np.sum(lead < -0.1), high=2)


def scaling(plan: Plan) -> None:
    """`scale=True` on raw columns, beside the default on standardised ones; 3 seeds by default."""
    seeds, scaled = range(plan.runs or 3), partial(ours, scale=True)

    def row(raw: Labelled) -> list[float]:
        standard = raw.standardised()
        return [
            mean_ari(ours, [standard for _ in seeds]),
            mean_ari(scaled, [raw for _ in seeds]),
            mean_ari(scaled, [standard.corrupted(seed) for seed in seeds]),
        ]

    means = np.mean(list(map(row, load_group(plan.data, "tables"))), axis=0)
    print_table(["standardised", "`scale=True`", "`scale=True`, corrupt"], [means])
    print_target("loss of scale=True", means[0] - means[1], high=0.02)


def timed(plan: Plan, sets: Sequence[Labelled], runs: int) -> np.ndarray:
    """Print, and return by set and method, the mean ARI and the least time on the clean rows."""
    methods: dict[str, Method] = {"odclust": ours}
    if plan.peers:
        # A full covariance of so many columns is singular.
        diagonal = partial(gaussian_mixture, covariance="diag")
        methods |= {"KMeans": kmeans, "GaussianMixture (diagonal)": diagonal}
    results = []

    def measure(method: Method, data: Labelled) -> tuple[float, float]:
        fits = [best_time(partial(method, data.X, data.n_classes, s), 1) for s in range(runs)]
        return np.mean([data.agreement(fit[1]) for fit in fits]), min(fit[0] for fit in fits)

    def rows() -> Iterator[list[object]]:
        for data in sets:
            results.append([measure(method, data) for method in methods.values()])
            cells = [f"{ari:.3f} ({duration(seconds)})" for ari, seconds in results[-1]]
            draws = [data.corrupted(seed) for seed in range(runs)]
            dirty = [mean_ari(method, draws) for method in list(methods.values())[:2]]
            yield [data.name, *cells, *dirty]
        yield ["**mean**", *np.mean(results, axis=0)[:, 0], *[""] * len(dirty)]

    print_table(["data", *methods, *(f"{name}, corrupt" for name in list(methods)[:2])], rows())
    return np.array(results)


def wide(plan: Plan) -> None:
    """Sets with 50 to 4026 columns, as they are; 5 seeds by default. Times are in brackets."""
    results = timed(plan, load_group(plan.data, "wide"), plan.runs or 5)
    ari, seconds = results[..., 0], results[..., 1]
    if plan.peers:
        print_target("mean lead on KMeans", np.mean(ari[:, 0] - ari[:, 1]), low=0)
        print_target("least speed-up over KMeans", np.min(seconds[:, 1] / seconds[:, 0]), low=1)


def embeddings(plan: Plan) -> None:
    """Text embeddings at unit length: the mean, least and greatest over 10 seeds by default.

    Off-topic rows are fitted but not scored. KMeans, which is slow, has one seed.
    """
    runs = plan.runs or 10
    methods: dict[str, Method] = {"cosine": partial(ours, metric="cosine"), "euclidean": ours}
    if plan.peers:
        methods["faiss, spherical"] = lambda X, k, s: faiss_kmeans(X, k, spherical=True, seed=s)
        methods["KMeans"] = kmeans

    def cell(name: str, data: Labelled) -> str:
        seeds = range(1 if name == "KMeans" else runs)
        scores = [data.agreement(methods[name](data.X, data.n_classes, seed)) for seed in seeds]
        return f"{np.mean(scores):.3f} ({min(scores):.3f} to {max(scores):.3f})"

    def row(data: Labelled) -> list[object]:
        dirty = mean_ari(methods["cosine"], [data.corrupted(seed) for seed in range(runs)])
        return [data.name, *(cell(name, data) for name in methods), dirty]

    sets = (data.unit_length() for data in load_group(plan.data, "embeddings"))
    print_table(["data", *methods, "cosine, corrupt"], map(row, sets))


if __name__ == "__main__":
    run_sections(__doc__, [tables, scaling, wide, embeddings])
