"""Timing and Markdown output for the benchmarks."""

import os
import platform
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

Result = TypeVar("Result")


def best_time(call: Callable[[], Result], repeats: int = 3) -> tuple[float, Result]:
    """The least wall-clock seconds of `repeats` calls, and the last call's result."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = call()
        seconds.append(time.perf_counter() - start)
    return min(seconds), result


def quickest(call: Callable[[], Result], runs: int) -> tuple[float, Result]:
    """Like `best_time`, with no more runs than ten seconds allow."""
    seconds, result = best_time(call, 1)
    more = min(runs - 1, int(10 / seconds) - 1)
    return min(seconds, best_time(call, more)[0]) if more > 0 else seconds, result


def duration(seconds: float) -> str:
    """A time to three digits, in seconds or milliseconds."""
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{seconds * 1e3:.3g} ms"


def decimals(value: float, count: int = 3) -> str:
    """A number to this many decimals, with no minus sign if it rounds to zero."""
    return f"{round(float(value), count) + 0.0:.{count}f}"


def mean_and_error(values: ArrayLike) -> tuple[float, float]:
    """The mean of independent runs and its standard error."""
    runs = np.asarray(values, dtype=float)
    return float(runs.mean()), float(runs.std(ddof=1) / np.sqrt(len(runs)))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, each row as soon as it is made. Floats get three decimals."""
    print("\n| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|")
    for row in rows:
        cells = (decimals(x) if isinstance(x, float | np.floating) else str(x) for x in row)
        print("| " + " | ".join(cells) + " |", flush=True)
    print()


def hardware() -> str:
    """One line on the machine that the figures come from."""
    processor = platform.processor() or platform.machine()
    cpuinfo = Path("/proc/cpuinfo")
    if cpuinfo.exists():
        names = [line for line in cpuinfo.read_text().splitlines() if line.startswith("model name")]
        processor = names[0].partition(":")[2].strip() if names else processor
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return (
        f"{cores} cores of {processor}; Python {platform.python_version()}, NumPy {np.__version__}"
    )
