"""Rerun the paper's four tables. A cell is: mean mislabeling (standard error) / printed figure."""

import argparse
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path

import numpy as np
from report import hardware, mean_and_error, print_table
from workloads import (
    DATA,
    LETTER_NAME,
    LETTER_TASKS,
    PAPER_IOD,
    PAPER_TABLES,
    T_LAWS,
    Setting,
    true_center_rate,
)

import odclust
from odclust.datasets import Mixture

LAST_COLUMNS = [
    "Lloyd + IOD",
    "Lloyd + k-means++",
    "Lloyd + random",
    "COD + true centres",
    "True centres",
]


def one_run(draw: Callable[[int], Mixture], delta: float, medians: bool, seed: int) -> list[float]:
    """Each column's mislabeling on one data set, with the true-centre rate last."""
    X, truth, centers = mixture = draw(seed)
    start = odclust.iod(X, len(centers), **PAPER_IOD, n_threads=1).centers
    cod = partial(odclust.cod, delta=delta)
    methods = [(cod, start)]
    methods += [(odclust.kmedians, start)] * medians + [(odclust.lloyd, start)]
    methods += [
        (odclust.lloyd, seeding(X, len(centers), random_state=seed, n_threads=1))
        for seeding in (odclust.kmeans_plusplus, odclust.random_centers)
    ]
    methods += [(cod, centers)]
    with warnings.catch_warnings():
        # A run that cycles or empties a cluster counts as it ends.
        warnings.simplefilter("ignore", odclust.ConvergenceWarning)
        warnings.simplefilter("ignore", odclust.EmptyClusterWarning)
        fits = [method(X, first, n_threads=1) for method, first in methods]
    return [*(odclust.mislabeling(truth, fit.labels) for fit in fits), true_center_rate(mixture)]


def summarise(pool: Executor, run: Callable[[int], list[float]], runs: int) -> list[str]:
    """Each column's mean and standard error."""
    errors = np.array(list(pool.map(run, range(runs), chunksize=5)))
    return ["{:.3f} ({:.3f})".format(*mean_and_error(column)) for column in errors.T]


def beside(measured: Sequence[str], printed: Sequence[float]) -> list[str]:
    """The cells of a row. The paper has no figure for the last two, which use the truth."""
    pairs = zip(measured[:-2], printed, strict=True)
    return [*(f"{ours} / {theirs:.3f}" for ours, theirs in pairs), *measured[-2:]]


def print_synthetic(pool: Executor, noise: str, runs: int) -> None:
    """The three tables of one noise distribution."""

    @cache
    def measure(setting: Setting) -> list[str]:
        return summarise(
            pool, partial(one_run, partial(setting.draw, noise=noise), 0.3, False), runs
        )

    for title, settings in PAPER_TABLES.items():
        print(f"Effect of {title}, {noise} noise")
        print_table(
            ["k", "ν", "σ", "d", "COD + IOD", *LAST_COLUMNS],
            (
                [*map(str, row[:4]), *beside(measure(row._replace(printed=())), row.printed)]
                for row in settings
            ),
        )


def print_letters(pool: Executor, path: Path, runs: int) -> None:
    """The table of real data."""
    table = []
    for task in LETTER_TASKS:
        measured = summarise(
            pool, partial(one_run, partial(task.draw, path=path), 0.48, True), runs
        )
        table.append([task.name, *beside(measured, task.printed)])
    print("Letters")
    print_table(["Letters", "COD + IOD", "k-medians + IOD", *LAST_COLUMNS], table)


def main() -> None:
    """Print the tables that the command line asks for."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "letters",
        nargs="?",
        type=Path,
        default=DATA / LETTER_NAME,
        help="UCI Letter Recognition, as CSV",
    )
    parser.add_argument("--runs", type=int, default=150, help="data sets for each row")
    parser.add_argument("--only", choices=[*T_LAWS, "letters"], help="one group of tables")
    arguments = parser.parse_args()
    if arguments.runs < 2:
        parser.error("a standard error needs --runs of 2 or more")
    print(f"{hardware()}; {arguments.runs} runs\n")
    with ProcessPoolExecutor() as pool:
        for group in [arguments.only] if arguments.only else [*T_LAWS, "letters"]:
            if group in T_LAWS:
                print_synthetic(pool, group, arguments.runs)
            elif arguments.letters.is_file():
                print_letters(pool, arguments.letters, arguments.runs)
            else:
                print(f"Skipped the letters: there is no file {arguments.letters}")


if __name__ == "__main__":
    main()
