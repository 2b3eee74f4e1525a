"""Outliers that are scattered, clumped, copied or coded, from 1% to 20% of the rows.

A share is of all the rows, outliers included. Only the original rows are scored.
"""

import itertools
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import workloads
from accuracy import PEERS, rate
from r_peers import labels_from_r
from real_sets import Labelled, load_group
from report import print_table
from sections import Plan, print_target, run_sections

import odclust
from odclust.datasets import Mixture, add_outliers, make_mixture

IMAGE = Path(__file__).resolve().parents[1] / "docs" / "images" / "outlier-shares.png"
# Both are in median distances of the rows from their coordinatewise median.
CLUMP_DISTANCE = 30
CLUMP_RADIUS = 0.05
CODE = -99
# `min_cluster_size` is this much above the outliers' share, as from a user who roughly knows it.
SIZE_MARGIN = 0.01
TABLE_SHARE = 0.05

# Takes the rows and a count, and returns that many outliers.
Adversary = Callable[[np.ndarray, int, np.random.Generator], np.ndarray]


def scattered(X: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Uniform in a box ten times the data's range"""
    one_group = Mixture(X, np.zeros(len(X), np.int32), X[:1])
    return add_outliers(one_group, count, random_state=rng).X[len(X) :]


def clumped(
    X: np.ndarray, count: int, rng: np.random.Generator, radius: float = CLUMP_RADIUS
) -> np.ndarray:
    """One tight clump, 30 median distances away"""
    middle, n_features = np.median(X, axis=0), X.shape[1]
    median_distance = np.median(np.linalg.norm(X - middle, axis=1))
    direction = rng.standard_normal(n_features)
    place = CLUMP_DISTANCE * direction / np.linalg.norm(direction)
    noise = rng.normal(0, radius / np.sqrt(n_features), (count, n_features))
    return middle + median_distance * (place + noise)


def copied(X: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Copies of one row, 30 median distances away"""
    return clumped(X, count, rng, radius=0)


def coded(X: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Real rows with −99 in one standardised column"""
    column = rng.integers(X.shape[1])
    copies = X[rng.integers(len(X), size=count)]
    copies[:, column] = X[:, column].mean() + CODE * X[:, column].std()
    return copies


def planted(
    X: np.ndarray, classes: np.ndarray, adversary: Adversary, share: float, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """The rows and their classes, followed by outliers of class -1 that are `share` of all."""
    count = round(len(X) * share / (1 - share))
    # The mixtures draw their centres from `seed` alone, and a clump must not line up with them.
    outliers = adversary(X, count, np.random.default_rng([seed, 1]))
    return np.vstack([X, outliers], dtype=X.dtype), np.append(classes, np.full(count, -1))


def attacked(draws: Sequence[Mixture], adversary: Adversary, share: float) -> list[Mixture]:
    return [
        Mixture(*planted(X, labels, adversary, share, seed), centers)
        for seed, (X, labels, centers) in enumerate(draws)
    ]


def ours(X: np.ndarray, k: int, **options: object) -> np.ndarray:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return odclust.cluster(X, k, **options).labels


def trimkmeans(X: np.ndarray, k: int) -> np.ndarray:
    [(_, labels)] = labels_from_r(X, k, ["trimkmeans_tenth"])
    return labels


def shares(plan: Plan) -> None:
    """Mislabeling on the paper's mixture with k = 3, ν = 10, σ = 5 and d = 5; 2 runs by default."""
    from matplotlib.figure import Figure

    draws = [
        make_mixture([100] * 3, 5, scale=5, noise="independent-t", df=10, random_state=seed)
        for seed in range(plan.runs or 2)
    ]
    limit = np.mean([workloads.true_center_rate(draw) for draw in draws])
    print(f"\nThe true centres mislabel {limit:.3f}.")
    percents, peers = (
        [1, 2, 5, 10, 15, 20],
        PEERS | {"trimkmeans": trimkmeans} if plan.peers else {},
    )
    names = ["odclust", "odclust, min_cluster_size", *peers]

    def rates(adversary: Adversary, share: float) -> list[float]:
        methods = [ours, partial(ours, min_cluster_size=share + SIZE_MARGIN), *peers.values()]
        return [rate(method, attacked(draws, adversary, share)) for method in methods]

    figure = Figure(figsize=(10, 7), layout="constrained")
    panels = figure.subplots(2, 2, sharex=True, sharey=True)
    for axes, adversary in zip(panels.flat, (scattered, clumped, copied, coded), strict=True):
        print(f"\n### {adversary.__name__}")
        table = np.array([rates(adversary, percent / 100) for percent in percents])
        lines = ([f"{percent}%", *line] for percent, line in zip(percents, table, strict=True))
        print_table(["outliers", *names], lines)
        # Curves often coincide, so the markers are hollow and of different sizes.
        styles = zip(names, table.T, "os^vD", (7, 13, 10, 10, 4), strict=False)
        for name, curve, marker, size in styles:
            axes.plot(percents, curve, marker=marker, ms=size, fillstyle="none", label=name)
        axes.axhline(limit, color="black", linestyle=":", label="true centres")
        axes.set_title(f"{adversary.__name__.capitalize()}\n{adversary.__doc__}", fontsize=11)
        axes.set(xlabel="outliers, % of all rows", ylabel="mislabeling", xticks=percents)
        axes.label_outer()
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=6)
    # The docs' picture has every method, and a run without the peers must not replace it.
    if plan.peers:
        figure.savefig(IMAGE, dpi=100)


def warnings_of(table: Labelled) -> list[str]:
    """The names of the warnings about clumps and codes that the default fit gives."""
    watched = odclust.RemoteClusterWarning, odclust.RepeatedCodeWarning
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        odclust.cluster(table.X, table.n_classes)
    return sorted({found.category.__name__ for found in caught if found.category in watched})


def tables(plan: Plan) -> None:
    """The ARI on standardised tables: clean, with a 5% clump and with a 5% code; 1 seed."""
    sets = [table.standardised() for table in load_group(plan.data, "tables")]
    cases = {"clean": (clumped, 0), "clump": (clumped, TABLE_SHARE), "code": (coded, TABLE_SHARE)}
    settings = {"": {}, ", sized": {"min_cluster_size": TABLE_SHARE + SIZE_MARGIN}}
    columns: dict[str, list[float]] = {case + suffix: [] for suffix in settings for case in cases}

    def ari(table: Labelled, case: str, seed: int, options: dict[str, float]) -> float:
        draw = Labelled(table.name, *planted(table.X, table.classes, *cases[case], seed))
        return draw.agreement(ours(draw.X, draw.n_classes, random_state=seed, **options))

    def rows() -> Iterator[list[object]]:
        for table in sets:
            for (suffix, options), case in itertools.product(settings.items(), cases):
                runs = [ari(table, case, seed, options) for seed in range(plan.runs or 1)]
                columns[case + suffix].append(float(np.mean(runs)))
            yield [table.name, *(column[-1] for column in columns.values())]
        yield ["**mean**", *map(np.mean, columns.values())]

    print(f'\n"Sized" is with min_cluster_size={TABLE_SHARE + SIZE_MARGIN:.2f}.')
    print_table(["data", *columns], rows())
    means = {name: float(np.mean(column)) for name, column in columns.items()}
    # A fit that lets every clump keep a centre scores 0.544 here, and guarding may cost 0.01.
    print_target("clean, default", means["clean"], low=0.534)
    for case in "clump", "code":
        print_target(f"{case}, default", means[case], low=0.5)
        for clean in "clean", "clean, sized":
            loss = means[clean] - means[f"{case}, sized"]
            print_target(f"({clean}) less ({case}, sized)", loss, high=0.015)
    warned = [
        f"{table.name} ({', '.join(names)})" for table in sets if (names := warnings_of(table))
    ]
    print(f"- {len(warned)} of the {len(sets)} clean tables draw a warning", *warned, sep="; ")


def mixtures(plan: Plan) -> None:
    """Excess mislabeling with a clump, on the paper's mixtures with σ = 5; 3 runs by default."""
    percents = [0, 2, 5, 10, 20]
    grid = itertools.product((2, 3, 5), (1.5, 10), (2, 5, 10), workloads.T_LAWS)
    headings = [f"{percent}%{suffix}" for suffix in ("", ", sized") for percent in percents]
    excess: dict[str, dict[str, float]] = {heading: {} for heading in headings}

    for k, nu, d, law in grid:
        name = f"k={k} ν={nu} d={d} {law}"
        draw = partial(make_mixture, [500] * k, d, scale=5, noise=law, df=nu)
        clean = [draw(random_state=seed) for seed in range(plan.runs or 3)]
        limit = float(np.mean([workloads.true_center_rate(mixture) for mixture in clean]))
        for percent in percents:
            share = percent / 100
            draws, size = attacked(clean, clumped, share), share + SIZE_MARGIN
            excess[f"{percent}%"][name] = rate(ours, draws) - limit
            # No size can part a clump from clusters that are smaller than it.
            if size < (1 - share) / k:
                sized = partial(ours, min_cluster_size=size)
                excess[f"{percent}%, sized"][name] = rate(sized, draws) - limit

    def row(heading: str) -> list[object]:
        own = np.array([*excess[heading].values()])
        return [heading, own.mean(), own.max(), f"{np.sum(own > 0.01)} of {len(own)}"]

    print(f'\n"Sized" is with min_cluster_size {SIZE_MARGIN:g} above the share of the clump.')
    print_table(["clump", "mean excess", "worst", "settings above 0.01"], map(row, headings))
    for heading in "2%", "5%", *(f"{percent}%, sized" for percent in percents[1:]):
        worst, name = max((value, name) for name, value in excess[heading].items())
        print_target(f"worst excess at {heading} ({name})", worst, high=0.01)


if __name__ == "__main__":
    run_sections(__doc__, [shares, tables, mixtures])
