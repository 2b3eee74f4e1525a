"""Running the command in this process, on a small table."""

import csv
import io
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet
import pytest

from odclust._cli import main, sizes

VALUES = (
    np.random.default_rng(0).normal(size=(60, 2)) + np.repeat([[0, 0], [20, 0], [0, 20]], 20, 0)
).round(2)
LINES = ["name,x,y", *(f"café{at},{x},{y}" for at, (x, y) in enumerate(VALUES))]
CLEAN = "\n".join(LINES) + "\n"


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def rows(self):
        return list(csv.DictReader(io.StringIO(self.out)))

    @property
    def scores(self):
        return list(map(float, self.column("score")))

    def column(self, name):
        return [row[name] for row in self.rows]


def with_line(number, text):
    return "\n".join([*LINES[: number - 1], text, *LINES[number:]]) + "\n"


def npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


def parquet(**columns):
    pyarrow.parquet.write_table(pa.table(columns), file := io.BytesIO())
    return file.getvalue()


def as_csv(rows, header="x,y"):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n"


@pytest.fixture(name="shrink")
def shrink_fixture(monkeypatch):
    """Lower the command's sizes, so that a small file takes the ways of a large one."""

    def shrink(**values):
        for name, value in values.items():
            monkeypatch.setattr(sizes, name, value)

    return shrink


@pytest.fixture(name="run")
def run_fixture(tmp_path, monkeypatch, capfd):
    """Run a command in an empty folder, after writing `content` to the file `in`."""
    monkeypatch.chdir(tmp_path)

    def run(command="fit in -k 3", content=CLEAN):
        (tmp_path / "in").write_bytes(content.encode() if isinstance(content, str) else content)
        try:
            status = main(command.split())
        except SystemExit as stop:
            status = stop.code
        return Outcome(status, *capfd.readouterr())

    return run
