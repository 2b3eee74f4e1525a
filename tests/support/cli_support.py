"""Running the command in this process, on a small table."""

import csv
import io
from typing import NamedTuple

import numpy as np
import pytest

from odclust._cli import main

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


def with_line(number, text):
    return "\n".join([*LINES[: number - 1], text, *LINES[number:]]) + "\n"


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
