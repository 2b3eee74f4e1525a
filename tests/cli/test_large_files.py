"""Files of many batches, whose numbers go to a temporary file. The sizes are shrunk to suit."""

import csv
import errno
import gzip
import io
import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest
from cli_support import CLEAN, VALUES, as_csv, npy, run_fixture, shrink_fixture  # noqa: F401

import odclust
from odclust._cli.store import Store

ROWS = odclust.datasets.make_mixture(1200, 3).X.round(4)
ROWS[-5:] += 1000
CONTENT = as_csv(([f"r{at}", *row] for at, row in enumerate(ROWS)), "name,x,y,z")
FIT = "fit in -k 3 --sample-size 300"


@pytest.fixture
def large(shrink, monkeypatch):
    """After this is called, taking all the rows at once fails."""

    def large():
        shrink(BATCH_BYTES=8000, BLOCK_BYTES=2500, MEMORY_BYTES=5000)
        monkeypatch.delattr(Store, "whole")

    return large


@pytest.mark.parametrize(
    "options", ["", "--scale --contamination 0.02", "--covariance full", "--metric cosine"]
)
def test_blocks_give_the_fit_in_memory(run, large, options):
    command = f"{FIT} --keep name {options}"
    expected = run(command, CONTENT)
    large()
    found = run(command, CONTENT)
    assert found.column("name") == [f"r{at}" for at in range(len(ROWS))]
    for name in "row", "cluster", "outlier":
        assert found.column(name) == expected.column(name)
    np.testing.assert_allclose(found.scores, expected.scores, rtol=1e-9)


def test_neither_threads_nor_the_format_change_a_bit(run, large, monkeypatch):
    large()
    monkeypatch.setattr(os, "cpu_count", lambda: 3)
    first, *others = (run(f"{FIT} --threads {count}", CONTENT) for count in (1, 2, 3))
    assert len(first.rows) == len(ROWS)
    assert others == [first, first]
    assert run(FIT, npy(ROWS)).out == run(FIT, npy(np.asfortranarray(ROWS))).out == first.out


def test_choosing_k_predicting_and_plotting(run, large):
    chosen = run("choose-k in --candidates 2-4", CONTENT)
    large()
    assert run("choose-k in --candidates 2-4", CONTENT) == chosen
    fitted = run("fit in -k auto --candidates 2-4 --save-model m.json", CONTENT)
    assert run("predict m.json in --plot p.svg", CONTENT).out == fitted.out != ""
    assert "of the 1,200 rows" in Path("p.svg").read_text()


def test_standard_input_is_read_as_a_file_is(run, large, monkeypatch):
    large()
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(CONTENT.encode()))))
    assert run(FIT.replace(" in ", " - ")) == run(FIT, CONTENT)


def test_a_full_disk_is_explained_and_changes_no_file(run, large, monkeypatch):
    def refuse(**_):
        raise OSError(errno.ENOSPC, "No space left on device")

    large()
    monkeypatch.setattr(tempfile, "TemporaryFile", refuse)
    assert "(No space left on device); set TMPDIR" in run(f"{FIT} -o out.csv", CONTENT).err
    assert os.listdir() == ["in"]


WHOLE = np.round(VALUES).astype(int).tolist()
LATE = {
    "numbers": as_csv(
        ([*row, "a" if at < 12 else at % 7] for at, row in enumerate(VALUES)), "x,y,z"
    ),
    "words": as_csv(([*row, at % 7 if at < 12 else "a"] for at, row in enumerate(VALUES)), "x,y,z"),
    "point": as_csv([*WHOLE, [0.5, 1]]),
    "comma": as_csv([*WHOLE, ["1.000", 1], *WHOLE]).replace(",", ";") + "0,5;1\n",
    "doubt": as_csv([*WHOLE, ['"1,000"', 1]]),
    "code page": (CLEAN.replace("é", "e") + "é,1,2\n").encode("cp1252"),
    "quotes": CLEAN + '"a,b",1,2\n',
    "totals": as_csv([*VALUES, VALUES.sum(axis=0)]),
}


@pytest.mark.parametrize("late", LATE)
def test_what_shows_only_in_later_rows_is_heeded(run, shrink, late):
    keep = "--keep name" if late in ("code page", "quotes") else ""
    command = f"fit in -k 3 --skip-bad-rows {keep}"
    expected = run(command, LATE[late])
    assert expected.status == (late == "doubt")
    shrink(BATCH_BYTES=300, HEAD_ROWS=10)
    assert run(command, LATE[late]) == expected


def test_arrow_and_python_split_alike_wherever_batches_end(run, shrink):
    cells = ['"a\nb"', '5" nail', '"a,""b"",\n\n"', ' "padded, too"', "", "é", '""', "NA", "a"]
    numbers = ["1.5", " 2 ", '"3.25"', "-4e1", "+.5", "6.", "NA", "nan", "inf", "", "$7", "x"]
    rng = np.random.default_rng(0)
    rows = [[rng.choice(cells), rng.choice(numbers), rng.integers(9)] for _ in range(60)]
    content = as_csv([["a", 0.5, 1], *rows, ["", "", ""], ["", "NA", ""]], "name,x,y")
    command = "fit in -k 2 -q --skip-bad-rows --keep name"
    shrink(MOST_ARROW_COLUMNS=0)
    plain = run(command, content)
    written = csv.reader(io.StringIO(content), skipinitialspace=True)
    assert plain.column("name") == [row[0].strip() for row in written if any(row)][1:]
    for size in 23, 10_000:
        shrink(MOST_ARROW_COLUMNS=10, BATCH_BYTES=size, HEAD_ROWS=1)
        assert run(command, content).out == plain.out


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "1," * 9000, "line 62 is longer than"),
        (CLEAN + 'a,1,"' + "2\n" * 9000, "line 62 has a stray or unclosed quote, or is longer"),
        ("1,5,2,7,3\n" * 3, "5 columns; the limit is 4"),
    ],
    ids=["line", "quote", "columns"],
)
def test_an_endless_row_is_refused_at_a_stated_limit(run, shrink, content, message):
    shrink(BATCH_BYTES=1000, LONGEST_ROW_BYTES=4000, MOST_COLUMNS=4)
    assert message in run(content=gzip.compress(content.encode())).err


def test_skipped_lines_may_fill_many_batches(run, shrink):
    expected = run()
    shrink(BATCH_BYTES=100)
    assert run("fit in -k 3 --skip-lines 300", '1,"2\n' * 300 + CLEAN) == expected
