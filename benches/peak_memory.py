"""The memory that a fit takes beyond its input. Linux only."""

import multiprocessing
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from peers import THREADS
from report import best_time
from scipy import sparse

import odclust


def peak() -> int:
    """The most resident bytes that this process has had."""
    return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])


def _measure(path: Path, k: int, options: dict[str, Any]) -> tuple[float, int, np.ndarray]:
    if path.suffix == ".npz":
        X = sparse.load_npz(path)
    else:
        X = np.load(path, mmap_mode="r")
        X.max()  # The map's own pages are the input, so they count before the fit.
    before = peak()
    seconds, fit = best_time(lambda: odclust.cluster(X, k, n_threads=THREADS, **options), 1)
    return seconds, peak() - before, fit.labels


def fit_in_new_process(X: Any, k: int, **options: Any) -> tuple[float, int, np.ndarray]:
    """A fit's seconds, rise in peak resident bytes, and labels. Dense rows are mapped."""
    fresh = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
    with tempfile.TemporaryDirectory() as folder, fresh:
        if sparse.issparse(X):
            sparse.save_npz(path := Path(folder, "X.npz"), X, compressed=False)
        else:
            np.save(path := Path(folder, "X.npy"), X)
        return fresh.submit(_measure, path, k, options).result()
