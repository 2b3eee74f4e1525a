"""The command line of the benchmarks that come in named sections."""

import argparse
import os
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from report import hardware
from workloads import DATA

import odclust


class Plan(NamedTuple):
    """What the command line asked for. `runs` is None for each section's own number."""

    peers: bool
    runs: int | None
    data: Path


def run_sections(description: str | None, sections: Sequence[Callable[[Plan], None]]) -> None:
    """Run the sections that the command line names, or all, each under its docstring."""
    by_name = {section.__name__: section for section in sections}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(by_name)}; all by default")
    parser.add_argument("--no-peers", action="store_true", help="measure odclust alone")
    parser.add_argument("--runs", type=int, help="data sets or timings for each figure")
    parser.add_argument("--data", type=Path, default=DATA, help="the folder of the public sets")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(by_name):
        parser.error(f"unknown sections {sorted(unknown)}; choose from {', '.join(by_name)}")
    if arguments.runs is not None and arguments.runs < 1:
        parser.error("--runs must be at least 1")
    # Every method runs on the same columns, whatever their spreads.
    warnings.simplefilter("ignore", odclust.ScaleWarning)
    print(hardware())
    for name in arguments.sections or by_name:
        print(f"\n## {name}\n\n{by_name[name].__doc__}", flush=True)
        try:
            by_name[name](Plan(not arguments.no_peers, arguments.runs, arguments.data))
        except FileNotFoundError:
            if arguments.data.is_dir() or os.environ.get("CI"):
                raise
            print(f"\nSkipped: there is no folder {arguments.data}; name the data with --data")


def print_target(name: str, value: float, *, low: float = -1e300, high: float = 1e300) -> None:
    """Print a figure and whether it is within its bound."""
    bound = f"at least {low:g}" if low > -1e300 else f"at most {high:g}"
    print(
        f"Target for {name}: {value:.4f} ({bound}: {'met' if low <= value <= high else 'MISSED'})"
    )
