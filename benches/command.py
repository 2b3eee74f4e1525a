"""Time `odclust fit` on a large CSV file, beside pyarrow, and on odd shapes. Linux only."""

import argparse
import gzip
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl
import pyarrow as pa
from numpy.typing import NDArray
from report import duration, hardware, print_table
from sections import print_target

import odclust

N_FEATURES, N_CLUSTERS, BLOCK_ROWS = 16, 8, 100_000
CENTERS = 2 * np.random.default_rng(0).standard_normal((N_CLUSTERS, N_FEATURES))
CHECKED_BLOCKS = 5

# The child reports its own peak, since getrusage would include that of this process.
CHILD = """
import sys
status = 0
{}
print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
sys.exit(status)
"""
COMMAND = "from odclust._cli import main; status = main(sys.argv[1:])"
READERS = {
    "pyarrow.csv.read_csv": "import pyarrow.csv; pyarrow.csv.read_csv(sys.argv[1])",
    "pyarrow.csv.open_csv": "import pyarrow.csv\nfor _ in pyarrow.csv.open_csv(sys.argv[1]): pass",
}


class Run(NamedTuple):
    """A whole process: its wall-clock time, its peak resident memory, and its error if any."""

    seconds: float
    megabytes: float
    error: str | None

    def cells(self) -> list[str]:
        """The time and the memory, for a table."""
        return [duration(self.seconds), f"{self.megabytes:.0f} MB"]


def run(code: str, *words: object) -> Run:
    """Run Python code in a new process."""
    command = [sys.executable, "-c", CHILD.format(code), *map(str, words)]
    start = time.perf_counter()
    done = subprocess.run(command, capture_output=True, text=True)
    seconds = time.perf_counter() - start
    if not done.stdout:
        raise RuntimeError(done.stderr)
    error = done.stderr.splitlines()[-1] if done.returncode else None
    return Run(seconds, int(done.stdout) * 1024 / 1e6, error)


def make_block(index: int) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """Rows from a Student-t mixture with 3 degrees of freedom, and their clusters."""
    rng = np.random.default_rng([1, index])
    labels = rng.integers(N_CLUSTERS, size=BLOCK_ROWS)
    noise = rng.standard_normal((BLOCK_ROWS, N_FEATURES))
    noise /= np.sqrt(rng.chisquare(3, (BLOCK_ROWS, 1)) / 3)
    return CENTERS[labels] + noise, labels


def stored_csv(folder: Path, megabytes: int) -> Path:
    """Write the file unless it is there already, with five decimals."""
    path = folder / f"rows-{megabytes}.csv"
    if not path.exists():
        with open(draft := path.with_suffix(".part"), "wb") as file:
            index = 0
            while file.tell() < megabytes * 10**6:
                frame = pl.DataFrame(make_block(index)[0], [f"x{at}" for at in range(N_FEATURES)])
                file.write(frame.write_csv(include_header=index == 0, float_precision=5).encode())
                index += 1
        draft.replace(path)
    return path


def large_file(folder: Path, scratch: Path, megabytes: int) -> None:
    """Fit, label and summarise a CSV file, which the command reads once."""
    path, output = stored_csv(folder, megabytes), scratch / "labels.csv"
    with open(path, "rb") as file:
        # This also brings the file into the page cache, for every reader alike.
        n_rows = sum(piece.count(b"\n") for piece in iter(lambda: file.read(2**24), b"")) - 1
    title = f"{n_rows:,} × {N_FEATURES} in {path.stat().st_size / 1e9:.2f} GB, k = {N_CLUSTERS}"
    ours = run(COMMAND, "fit", path, "-k", N_CLUSTERS, "-o", output)
    if ours.error:
        raise RuntimeError(ours.error)
    peers = {name: run(code, path) for name, code in READERS.items()}
    runs = {"odclust fit": ours, **peers}
    print_table([title, "Time", "Peak memory"], ([name, *x.cells()] for name, x in runs.items()))

    blocks = map(make_block, range(min(CHECKED_BLOCKS, n_rows // BLOCK_ROWS)))
    rows, truth = map(np.concatenate, zip(*blocks, strict=True))
    labels = pl.read_csv(output, n_rows=len(rows))["cluster"].to_numpy()
    nearest = odclust.pairwise_distances(rows, CENTERS).argmin(axis=1)
    print(
        f"- Of the first {len(rows):,} rows, fit mislabels "
        f"{odclust.mislabeling(truth, labels):.4f}, "
        f"and the true centres mislabel {odclust.mislabeling(truth, nearest):.4f}."
    )
    print_target("peak memory in MB", ours.megabytes, high=600)
    quickest = min(peer.seconds for peer in peers.values())
    print_target("time over that of the quicker reader", ours.seconds / quickest, high=2)


def odd_files(scratch: Path) -> Iterator[tuple[str, Path]]:
    """Write files of awkward shapes. A gzip file may repeat its members, which is quick to make."""
    rng = np.random.default_rng(2)
    wide = rng.standard_normal((20, 120_000)) + np.arange(20)[:, None] % 2
    names = ",".join(f"g{at}" for at in range(wide.shape[1]))
    np.savetxt(path := scratch / "wide.csv", wide, "%.4f", ",", header=names, comments="")
    yield "20 rows × 120,000 columns", path
    (path := scratch / "line.gz").write_bytes(gzip.compress(b"1," * 5_000_000) * 300)
    yield "gzip of one line of 3 GB", path
    (path := scratch / "rows.gz").write_bytes(gzip.compress(b"1.5,2.5\n7.5,0.5\n" * 625_000) * 20)
    yield "gzip of 25,000,000 short rows", path


def odd_shapes(scratch: Path) -> None:
    """Fit two clusters to each awkward file."""
    options = ["-k", 2, "-o", scratch / "labels.csv"]
    runs = ((name, run(COMMAND, "fit", path, *options)) for name, path in odd_files(scratch))
    lines = ([name, *found.cells(), "refused" if found.error else "fitted"] for name, found in runs)
    print_table(["File", "Time", "Peak memory", "Outcome"], lines)


def compile_imports(scratch: Path) -> None:
    """Give the timed processes the compiled modules that an installed package has."""
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    os.environ["PYTHONPYCACHEPREFIX"] = str(scratch / "bytecode")
    np.savetxt(path := scratch / "small.csv", make_block(0)[0][:100], delimiter=",")
    run(COMMAND, "fit", path, "-k", 2, "-o", scratch / "labels.csv")


def main() -> None:
    """Print the measurements."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--megabytes", type=int, default=2000, help="the large file's size")
    parser.add_argument("--folder", type=Path, help="keep the large file here between runs")
    parser.add_argument("--only", choices=["large", "odd"], help="run one part")
    options = parser.parse_args()
    sys.stdout.reconfigure(line_buffering=True)
    print(f"{hardware()}, pyarrow {pa.__version__}")
    with tempfile.TemporaryDirectory() as scratch:
        compile_imports(Path(scratch))
        if options.only != "odd":
            large_file(options.folder or Path(scratch), Path(scratch), options.megabytes)
        if options.only != "large":
            odd_shapes(Path(scratch))


if __name__ == "__main__":
    main()
