"""Time the paper's exact functions beside SciPy and the plain NumPy transcription, in float64."""

import resource
import runpy
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import psutil
from report import best_time, duration, hardware, print_table
from scipy.spatial.distance import cdist
from workloads import PAPER_IOD

import odclust
from odclust.datasets import make_mixture

PLAIN = runpy.run_path(str(Path(__file__).resolve().parents[1] / "tests/support/transcription.py"))


def rows(n_samples: int, n_features: int, n_clusters: int = 1) -> np.ndarray:
    """Data like the paper's: independent t coordinates with ν = 1.5 and σ = 5."""
    return make_mixture(n_samples, n_features, n_clusters, scale=5, noise="independent-t").X


def scipy_trimmed_mean(X: np.ndarray, delta: float = 0.3) -> np.ndarray:
    """The trimmed mean from the whole distance matrix."""
    kept = PLAIN["rank"](1 - delta, len(X))
    distances = cdist(X, X)
    center = np.partition(distances, kept - 1, axis=1)[:, kept - 1].argmin()
    return X[np.argpartition(distances[center], kept - 1)[:kept]].mean(axis=0)


def race(
    task: str, ours: Callable[[], object], peer: str, theirs: Callable[[], object]
) -> tuple[str, float, str, float]:
    """The task, our time, the peer and its time, once the two results are seen to agree."""
    our_time, our_result = best_time(ours, 5)
    their_time, their_result = best_time(theirs, 3)
    np.testing.assert_allclose(our_result, their_result, rtol=1e-9)
    return task, our_time, peer, their_time


def large_trimmed_mean() -> tuple[float, float]:
    """Seconds, and an upper bound on the megabytes beyond the input. Needs a fresh process."""
    X = rows(50_000, 16)
    before = psutil.Process().memory_info().rss
    seconds, _ = best_time(lambda: odclust.trimmed_mean(X), 1)
    unit = 1 if sys.platform == "darwin" else 1024
    return seconds, (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit - before) / 1e6


def main() -> None:
    """Print the table."""
    print(hardware())
    # First, since a child inherits the peak memory of its parent.
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        large_time, megabytes = pool.submit(large_trimmed_mean).result()
    wide, tall, three, four = rows(4000, 32), rows(5000, 16), rows(600, 10, 3), rows(800, 10, 4)
    gaussian = make_mixture([5000], 16).X
    four_time, _ = best_time(lambda: odclust.iod(four, 4, **PAPER_IOD))
    table = [
        race(
            "`pairwise_distances`, 4000 × 32",
            lambda: odclust.pairwise_distances(wide),
            "`cdist`",
            lambda: cdist(wide, wide),
        ),
        *(
            race(
                f"`trimmed_mean`, 5000 × 16{note}",
                partial(odclust.trimmed_mean, X),
                "`cdist` + `np.partition`",
                partial(scipy_trimmed_mean, X),
            )
            for note, X in [("", tall), (", Gaussian", gaussian)]
        ),
        race(
            "`iod`, k = 3, 600 × 10",
            lambda: odclust.iod(three, 3, **PAPER_IOD).indices,
            "NumPy transcription",
            lambda: PLAIN["iod"](three, 3, **PAPER_IOD)[1],
        ),
    ]
    table.append(("`iod`, k = 4, 800 × 10", four_time, "the transcription at k = 3", table[-1][3]))
    print_table(
        ["Task", "odclust", "Peer", "Peer's time", "Speed-up"],
        (
            [task, duration(ours), peer, duration(theirs), f"{theirs / ours:.1f}×"]
            for task, ours, peer, theirs in table
        ),
    )
    print(
        f"- On 50,000 × 16 values, `trimmed_mean` takes {duration(large_time)}, "
        f"and at most {megabytes:.0f} MB beyond its input."
    )


if __name__ == "__main__":
    main()
