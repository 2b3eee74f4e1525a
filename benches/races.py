"""Run each race of the tests many times, each time in a new process, and count the failures."""

import argparse
import runpy
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

from report import print_table

SUPPORT = Path(__file__).resolve().parents[1] / "tests" / "support"


def count_failures(run: Callable[..., str], pieces: list[str], runs: int) -> int:
    """A hang counts when the child's time limit ends it."""
    failures = 0
    for _ in range(runs):
        try:
            run(*pieces)
        except (AssertionError, subprocess.TimeoutExpired) as error:
            print(error, file=sys.stderr)
            failures += 1
    return failures


def main() -> None:
    programs = runpy.run_path(str(SUPPORT / "races.py"))
    races, run = programs["RACES"], runpy.run_path(str(SUPPORT / "child.py"))["run_child"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("races", nargs="*", help=f"any of {', '.join(races)}; all by default")
    parser.add_argument("--runs", type=int, default=200)
    arguments = parser.parse_args()
    if unknown := set(arguments.races) - set(races):
        parser.error(f"unknown races {sorted(unknown)}; choose from {', '.join(races)}")
    failures = {
        name: count_failures(run, [programs["GROUPS"], races[name]], arguments.runs)
        for name in arguments.races or races
    }
    print_table(["Race", "Runs", "Failures"], [(x, arguments.runs, failures[x]) for x in failures])
    sys.exit(any(failures.values()))


if __name__ == "__main__":
    main()
