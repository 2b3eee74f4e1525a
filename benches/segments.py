"""`segment` on raw, real tables and on a large one, beside the usual tools.

The peers get the preparation that their guides ask for: medians filled in, numbers standardised,
and for KMeans an indicator for each level. KMeans has 10 starts unless a section says otherwise.
Scores are the adjusted Rand index (ARI) with the classes. k is their number, unless it is chosen.
"""

import multiprocessing
import pickle
import tempfile
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from peak_memory import peak
from real_sets import load_group
from report import best_time, duration, print_table
from scipy.stats import spearmanr
from sections import Plan, print_target, run_sections
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score, silhouette_score

import odclust

SILHOUETTE_ROWS = 2000
# The slow peers for mixed tables, and everything that is compared with them, get this many rows.
MIXED_ROWS = 2000


class Raw(NamedTuple):
    """A table as it comes, and the classes of its first rows."""

    name: str
    table: pd.DataFrame
    classes: np.ndarray

    @property
    def k(self) -> int:
        return len(np.unique(self.classes))

    def ari(self, labels: np.ndarray) -> float:
        return float(adjusted_rand_score(self.classes, labels[: len(self.classes)]))

    def corrupted(self, seed: int) -> "Raw":
        """With 5% more rows: copies, with one cell moved to ±10^u deviations, for u in 1 to 3."""
        rng, X = np.random.default_rng(seed), self.table.to_numpy(float)
        count = round(0.05 * len(X))
        copies, columns = X[rng.integers(len(X), size=count)], rng.integers(X.shape[1], size=count)
        offsets = rng.choice([-1, 1], count) * 10 ** rng.uniform(1, 3, count)
        means, deviations = np.nanmean(X, axis=0)[columns], np.nanstd(X, axis=0)[columns]
        copies[np.arange(count), columns] = means + offsets * deviations
        return self._replace(table=pd.DataFrame(np.vstack([X, copies])))

    def incomplete(self, seed: int) -> "Raw":
        """With a tenth of the cells removed."""
        is_removed = np.random.default_rng(seed).random(self.table.shape) < 0.1
        return self._replace(table=self.table.mask(is_removed))

    def at_most(self, n_rows: int) -> "Raw":
        rows = np.sort(np.random.default_rng(0).permutation(len(self.classes))[:n_rows])
        return Raw(self.name, self.table.iloc[rows], self.classes[rows])


def raw_tables(data: Path, *groups: str) -> Iterator[Raw]:
    for group in groups:
        for own in load_group(data, group):
            yield Raw(own.name, pd.DataFrame(own.X), own.classes)
        for path in sorted((data / "real" / group).glob("*.parquet")):
            table = pd.read_parquet(path)
            classes = table.pop("class").factorize()[0]
            yield Raw(path.stem, table, classes)


def standardised(table: pd.DataFrame) -> np.ndarray:
    numbers = table.select_dtypes("number")
    X = numbers.fillna(numbers.median()).to_numpy(float)
    X = X[:, X.std(axis=0) > 0]
    return (X - X.mean(axis=0)) / X.std(axis=0)


def level_codes(table: pd.DataFrame) -> np.ndarray:
    """Each category's codes, with NaN for a missing value."""
    categories = table.select_dtypes(exclude="number").astype("category")
    return categories.apply(lambda cells: cells.cat.codes).replace(-1, np.nan).to_numpy(float)


def prepared(table: pd.DataFrame) -> np.ndarray:
    categories = table.select_dtypes(exclude="number")
    indicators = [pd.get_dummies(categories).to_numpy(float)] if categories.shape[1] else []
    return np.ascontiguousarray(np.hstack([standardised(table), *indicators]))


def ours(raw: Raw, seed: int = 0) -> np.ndarray:
    return odclust.segment(raw.table, raw.k, random_state=seed).labels


def kmeans(raw: Raw, seed: int = 0) -> np.ndarray:
    return KMeans(raw.k, n_init=10, random_state=seed).fit_predict(prepared(raw.table))


def kmeans_by_silhouette(X: np.ndarray, sample_size: int | None) -> np.ndarray:
    splits = [KMeans(k, n_init=10, random_state=0).fit_predict(X) for k in range(2, 11)]
    return max(splits, key=partial(silhouette_score, X, sample_size=sample_size, random_state=0))


def kprototypes(raw: Raw, seed: int = 0, n_init: int = 3) -> np.ndarray:
    """k-prototypes, or k-modes where there are no numbers. A missing value is one more level."""
    from kmodes.kmodes import KModes
    from kmodes.kprototypes import KPrototypes

    numbers, codes = standardised(raw.table), np.nan_to_num(level_codes(raw.table), nan=-1)
    if not numbers.shape[1]:
        return KModes(raw.k, init="Huang", n_init=n_init, random_state=seed).fit_predict(codes)
    X = np.hstack([numbers, codes])
    categorical = list(range(numbers.shape[1], X.shape[1]))
    return KPrototypes(raw.k, n_init=n_init, random_state=seed).fit_predict(
        X, categorical=categorical
    )


def stepmix(raw: Raw, seed: int = 0) -> np.ndarray:
    """Latent classes with 3 starts."""
    from stepmix.stepmix import StepMix

    blocks = {"continuous": standardised(raw.table), "categorical_nan": level_codes(raw.table)}
    blocks = {model: X for model, X in blocks.items() if X.shape[1]}
    layout = {model: {"model": model, "n_columns": X.shape[1]} for model, X in blocks.items()}
    X = np.hstack(list(blocks.values()))
    mixture = StepMix(raw.k, measurement=layout, n_init=3, random_state=seed, progress_bar=0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return mixture.fit(X).predict(X)


def compare(
    heading: str,
    tables: list[Raw],
    methods: dict[str, Callable[[Raw], float]],
    *,
    lists_each: bool = False,
) -> pd.DataFrame:
    """Return each method's score on each table, and print their means."""
    scores = pd.DataFrame({name: list(map(score, tables)) for name, score in methods.items()})
    lines = [[raw.name, *line] for raw, line in zip(tables, scores.to_numpy(), strict=True)]
    print_table([heading, *methods], [*lines * lists_each, ["**mean**", *scores.mean()]])
    return scores


def scoring(method: Callable[[Raw, int], np.ndarray], runs: int) -> Callable[[Raw], float]:
    return lambda raw: float(np.mean([raw.ari(method(raw, seed)) for seed in range(runs)]))


def numbers(plan: Plan) -> None:
    """The 41 tables of numbers: clean with two seeds, corrupt, and with cells missing."""
    tables = list(raw_tables(plan.data, "tables", "numeric"))
    labels = {raw.name: [ours(raw, seed) for seed in (0, 1)] for raw in tables}
    methods: dict[str, Callable[[Raw], float]] = {
        "segment": lambda raw: float(np.mean(list(map(raw.ari, labels[raw.name])))),
        "seeds agree": lambda raw: adjusted_rand_score(*labels[raw.name]),
        "corrupt": lambda raw: raw.ari(ours(raw.corrupted(0))),
        "missing": lambda raw: raw.ari(ours(raw.incomplete(0))),
    }
    if plan.peers:
        methods["KMeans"] = scoring(kmeans, 2)
        methods["KMeans corrupt"] = lambda raw: raw.ari(kmeans(raw.corrupted(0)))
        methods["KMeans missing"] = lambda raw: raw.ari(kmeans(raw.incomplete(0)))
    scores = compare("table", tables, methods, lists_each=True)
    means = scores.mean()
    print_target("mean ARI", means["segment"], low=0.63)
    print_target("agreement of two seeds", means["seeds agree"], low=0.9)
    print_target("cost of corrupt cells", means["segment"] - means["corrupt"], high=0.015)
    if plan.peers:
        print_target(
            "tables 0.1 below KMeans", (scores.KMeans - scores.segment > 0.1).sum(), high=3
        )
        lead = means["missing"] - means["KMeans missing"]
        print_target("lead with missing cells", lead, low=round(means.segment - means.KMeans, 4))


def mixed(plan: Plan) -> None:
    """The 18 tables with categories: whole, and then cut to 2,000 rows beside the peers."""
    tables = list(raw_tables(plan.data, "mixed"))
    whole = compare("whole tables", tables, {"segment": scoring(ours, plan.runs or 2)})
    print_target("mean ARI", whole.segment.mean(), low=0.31)
    if plan.peers:
        methods = {
            "segment": ours,
            "KMeans": kmeans,
            "StepMix": stepmix,
            "k-prototypes": kprototypes,
        }
        cut = [raw.at_most(MIXED_ROWS) for raw in tables]
        scorers = {name: scoring(own, 1) for name, own in methods.items()}
        means = compare("cut table", cut, scorers, lists_each=True).mean()
        print_target("lead over the best peer", means.segment - means[1:].max(), low=0)


def wide(plan: Plan) -> None:
    """The six wide tables."""
    methods = {"segment": ours} | ({"KMeans": kmeans} if plan.peers else {})
    tables = list(raw_tables(plan.data, "wide"))
    scorers = {name: scoring(own, plan.runs or 2) for name, own in methods.items()}
    scores = compare("wide sets", tables, scorers)
    print_target("mean ARI", scores.segment.mean(), low=0.55)


def unknown_k(plan: Plan) -> None:
    """No option at all, beside KMeans at the k from 2 to 10 with the best silhouette."""

    def peer(raw: Raw) -> float:
        return raw.ari(kmeans_by_silhouette(prepared(raw.table), SILHOUETTE_ROWS))

    methods = {"segment": lambda raw: raw.ari(odclust.segment(raw.table).labels)}
    methods |= {"KMeans": peer} if plan.peers else {}
    for kind, groups in {"of numbers": ["tables", "numeric"], "with categories": ["mixed"]}.items():
        tables = list(raw_tables(plan.data, *groups))
        means = compare(f"{len(tables)} tables {kind}", tables, methods).mean()
        if plan.peers:
            print_target(f"lead on tables {kind}", means.segment - means.KMeans, low=0.05)


def stability(plan: Plan) -> None:
    """Each cluster's stability, against its Jaccard overlap with the class that it matches best."""
    stabilities, matches, within = [], [], []
    for raw in raw_tables(plan.data, "tables", "numeric", "mixed"):
        result = odclust.segment(raw.table, raw.k)
        shared = pd.crosstab(result.labels, raw.classes).reindex(range(raw.k)).fillna(0).to_numpy()
        overlaps = shared / (shared.sum(axis=0) + shared.sum(axis=1, keepdims=True) - shared)
        stabilities += list(result.stability)
        matches += list(overlaps.max(axis=1))
        if raw.k > 3 and np.ptp(result.stability):
            within.append(spearmanr(result.stability, overlaps.max(axis=1)).statistic)
    grades = pd.cut(stabilities, [0, 0.6, 0.75, 0.85, 2], False, ["poor", "weak", "good", "high"])
    by_grade = pd.Series(matches).groupby(grades, observed=True).agg(["size", "mean"])
    print_table(["stability", "clusters", "mean overlap with a class"], by_grade.itertuples())
    overall = spearmanr(stabilities, matches).statistic
    print(f"- Over all clusters, the rank correlation of the two is {overall:.2f}.")
    print(f"- Within a table of four or more classes, it averages {np.mean(within):.2f}.")


def generated(n_rows: int, k: int = 5) -> Raw:
    """12 numbers, 4 of them skewed, and 8 categories of text, with a tenth of all cells missing."""
    rng = np.random.default_rng(0)
    classes = rng.integers(k, size=n_rows)
    X = 1.5 * rng.normal(size=(k, 12))[classes] + rng.normal(size=(n_rows, 12))
    X[:, :4] = np.exp(X[:, :4])
    table = pd.DataFrame(X).add_prefix("number ")
    for column in range(8):
        names = np.array([f"level {at}" for at in range(3 + column % 4)], object)
        bounds = rng.dirichlet(np.ones(len(names)), k).cumsum(axis=1)[:, :-1]
        table[f"category {column}"] = names[(rng.random((n_rows, 1)) > bounds[classes]).sum(axis=1)]
    return Raw("generated", table, classes).incomplete(1)


def extra_memory(path: Path) -> float:
    """The rise in peak memory, over the table's own."""
    raw = pickle.loads(path.read_bytes())
    # Unpickling has raised the peak already, and this resets it.
    Path("/proc/self/clear_refs").write_text("5")
    before = peak()
    odclust.segment(raw.table, raw.k)
    return (peak() - before) / raw.table.memory_usage(deep=True).sum()


def speed(plan: Plan) -> None:
    """From a pandas frame; with k unknown, the stability too. The peers' preparation is free."""
    large, medium, small = generated(1_000_000), generated(20_000), generated(10_000)

    def timed(raw: Raw, call: Callable[[], np.ndarray], runs: int = 1) -> tuple[float, str]:
        seconds, labels = best_time(call, runs)
        return seconds, f"{duration(seconds)} ({raw.ari(labels):.3f})"

    def labels_of(raw: Raw, k: int | str) -> np.ndarray:
        result = odclust.segment(raw.table, k)
        if k == "auto":
            assert result.stability is not None
        return result.labels

    X, few = prepared(large.table), prepared(small.table)
    races = {
        "1,000,000 rows; KMeans, 1 start": (
            large,
            large.k,
            partial(KMeans(large.k, n_init=1, random_state=0).fit_predict, X),
        ),
        "20,000 rows; k-prototypes, 1 of its 10 starts": (
            medium,
            medium.k,
            partial(kprototypes, medium, n_init=1),
        ),
        "10,000 rows, k unknown; KMeans and silhouette": (
            small,
            "auto",
            partial(kmeans_by_silhouette, few, None),
        ),
    }
    lines = []
    for name, (raw, k, peer) in races.items():
        seconds, cell = timed(raw, partial(labels_of, raw, k), 3)
        theirs, other = timed(raw, peer, 3 if raw is large else 1) if plan.peers else (np.nan, "")
        lines.append([name, cell, other, f"{theirs / seconds:.2f}×"])
    print_table(["workload and peer", "segment (ARI)", "peer (ARI)", "speed-up"], lines)
    fresh = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
    with tempfile.TemporaryDirectory() as folder, fresh:
        (path := Path(folder, "table.pickle")).write_bytes(pickle.dumps(large))
        memory = fresh.submit(extra_memory, path).result()
    print(f"- For the million rows, peak memory rises by {memory:.1f} times the table's size.")
    print_target("extra memory over the table's", memory, high=2)


if __name__ == "__main__":
    run_sections(__doc__, [numbers, mixed, wide, unknown_k, stability, speed])
