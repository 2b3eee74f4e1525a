"""The R package beside R's kmeans, trimkmeans and mclust, in time and adjusted Rand index (ARI).

It needs `make install-r`, and the R packages trimcluster and mclust.
"""

import subprocess
import tempfile
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from real_sets import Labelled, load, load_group
from report import duration, print_table
from sections import Plan, run_sections

from odclust.datasets import make_mixture

PROGRAM = Path(__file__).with_suffix(".R")
# trimkmeans and mclust are too slow for whole tables.
MOST_ROWS = 300
MOST_SECONDS = 20
OURS = {"odclust": "`odclust`", "full": '`odclust`, `covariance = "full"`'}


def labels_from_r(X: np.ndarray, k: int, methods: Iterable[str]) -> list[tuple[float, np.ndarray]]:
    """Each method's seconds and labels. There are none if it fails or runs out of time."""
    with tempfile.NamedTemporaryFile() as file:
        X.astype(float).tofile(file.name)
        words = [PROGRAM, file.name, X.shape[1], k, MOST_SECONDS, *methods]
        printed = subprocess.check_output(["Rscript", *map(str, words)], text=True)
    lines = (np.array(line.split(), float) for line in printed.splitlines())
    return [(line[0], line[1:].astype(int)) for line in lines]


def fit_in_r(data: Labelled, methods: Iterable[str]) -> list[tuple[float, float]]:
    """Each method's seconds, and its ARI or NaN."""
    fits = labels_from_r(data.X, data.n_classes, methods)
    return [
        (seconds, data.agreement(labels) if len(labels) else np.nan) for seconds, labels in fits
    ]


def cut(table: Labelled) -> Labelled:
    rows = np.random.default_rng(0).permutation(len(table.X))[:MOST_ROWS]
    X = table.X[rows]
    return Labelled(table.name, X[:, np.ptp(X, axis=0) > 0], table.classes[rows]).standardised()


def tables(plan: Plan) -> None:
    """The real tables, cut to 300 rows and standardised: clean, and with 5% corrupt rows."""
    peers = {
        "kmeans": "`kmeans`, 10 starts",
        "trimkmeans": "`trimkmeans`, 10 starts, 5% trimmed",
        "mclust_quick": "`Mclust`",
        "mclust_noise": "`Mclust` with a noise component",
    }
    methods, sets = OURS | (peers if plan.peers else {}), load_group(plan.data, "tables")
    clean = np.array([fit_in_r(cut(table), methods) for table in sets])
    corrupt = np.array([fit_in_r(cut(table).corrupted(0), methods) for table in sets])
    columns = (
        methods.values(),
        np.nanmean(clean[..., 1], axis=0),
        np.nanmean(corrupt[..., 1], axis=0),
        map(duration, clean[..., 0].sum(axis=0)),
        np.isnan([clean[..., 1], corrupt[..., 1]]).sum(axis=(0, 1)),
    )
    header = ["method", "ARI, clean", "ARI, corrupt", "time for all clean tables", "failed fits"]
    print_table(header, zip(*columns, strict=True))


def speed(plan: Plan) -> None:
    """One fit of each whole table, with one start for the peers. The ARI is in brackets."""
    peers = {"kmeans_once": "`kmeans`", "trimkmeans_once": "`trimkmeans`", "mclust": "`Mclust`"}
    methods = OURS | (peers if plan.peers else {})
    folder = plan.data / "real" / "tables"
    sets = [load(folder / f"{name}.npz").standardised() for name in ("dry_bean", "shuttle")]
    X, labels, _ = make_mixture(1_000_000, 16, 10, scale=2, noise="multivariate-t", df=2)

    def cell(seconds: float, ari: float) -> str:
        if np.isnan(ari):
            return f"over {MOST_SECONDS} s" if seconds >= MOST_SECONDS else "failed"
        return f"{duration(seconds)} ({ari:.3f})"

    def row(data: Labelled) -> list[str]:
        name = f"{data.name}, {len(data.X):,} × {data.X.shape[1]}, k = {data.n_classes}"
        return [name, *(cell(*result) for result in fit_in_r(data, methods))]

    print_table(["data", *methods.values()], map(row, [*sets, Labelled("generated", X, labels)]))


if __name__ == "__main__":
    run_sections(__doc__, [tables, speed])
