"""Small files that could take gigabytes are read under a cap on memory, or refused at a limit."""

import io
import json
import subprocess
import sys

import numpy as np
import pyarrow as pa
import pyarrow.parquet
import pytest
from cli_support import CLEAN, VALUES, Outcome, as_csv, with_line, xlsx

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on address space")

CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9, 4 * 10**9))
from odclust._cli import main
sys.exit(main(sys.argv[1:]))
"""
SHEET = {1: ["x", "y"], **dict(enumerate(VALUES.tolist(), 2))}
N_TEXTS = 600_000


@pytest.fixture
def run_capped(tmp_path):
    def run_capped(content, options="", file="in"):
        (tmp_path / "in").write_bytes(content.encode() if isinstance(content, str) else content)
        words = f"fit {file} -k 2 -q --threads 2 {options}".split()
        done = subprocess.run(
            [sys.executable, "-c", CAPPED, *words],
            cwd=tmp_path,
            capture_output=True,
            text=True,
            timeout=300,
        )
        return Outcome(done.returncode, done.stdout, done.stderr)

    return run_capped


def with_repeated_text():
    """A table whose column of text takes 10 kB a row once it is expanded."""
    texts = pa.DictionaryArray.from_arrays(np.zeros(N_TEXTS, np.int32), ["a" * 10_000])
    return pa.table({"x": np.resize(VALUES[:, 0], N_TEXTS), "text": texts})


def as_parquet(table):
    # Without the Arrow schema, a reader sees plain text and not a dictionary.
    pyarrow.parquet.write_table(table, file := io.BytesIO(), store_schema=False)
    return file.getvalue()


def assert_refused(outcome, message):
    assert (outcome.status, outcome.out) == (1, "")
    assert message in outcome.err.splitlines()[-1]


@pytest.mark.parametrize("file", ["in", "."], ids=["file", "folder"])
def test_an_unused_column_of_repeated_text_is_not_read(run_capped, file):
    outcome = run_capped(as_parquet(with_repeated_text()), file=file)
    assert outcome.out.count("\n") == N_TEXTS + 1, outcome.err


def test_an_unused_column_of_feather_is_not_read(run_capped):
    table = with_repeated_text()
    with pa.ipc.new_file(file := io.BytesIO(), table.schema) as writer:
        writer.write_table(table)
    outcome = run_capped(file.getvalue())
    assert outcome.out.count("\n") == N_TEXTS + 1, outcome.err


@pytest.mark.parametrize("column", [52, 16_384], ids=["AZ1048576", "XFD1048576"])
def test_a_stray_cell_far_from_a_sheets_table_is_refused(run_capped, column):
    book = xlsx(first_column=1, points={**SHEET, 1_048_576: [*[None] * (column - 1), "a note"]})
    assert_refused(run_capped(book), "MiB of memory, the limit")


def test_a_stray_cell_that_widens_every_row_is_refused(run_capped):
    rows = {1: ["x", "y", *[None] * 16_000, "a note"], **{at: [at, 1] for at in range(2, 1500)}}
    assert_refused(run_capped(xlsx(points=rows)), "lacks over 5,000,000 cells")


def test_a_stray_cell_within_the_limits_is_only_an_unlabelled_row(run_capped):
    outcome = run_capped(xlsx(points={**SHEET, 1_048_576: [None, None, "a note"]}))
    assert [bool(label) for label in outcome.column("cluster")] == [True] * 60 + [False]


@pytest.mark.parametrize(
    ("n_letters", "message"), [(10**6, "of memory, the limit"), (10**5, "of text, the limit")]
)
def test_a_workbook_that_repeats_a_long_text_is_refused(run_capped, n_letters, message):
    rows = {at: [at % 7, ...] for at in range(1, 5000)}
    assert_refused(run_capped(xlsx(shared_text="a" * n_letters, points=rows)), message)


@pytest.mark.parametrize("options", ["", "--skip-bad-rows"])
@pytest.mark.parametrize(
    ("n_whole", "short", "message"),
    [
        (0, "1,2", "line 1 has 3000 cells, but rows have 2"),
        (300, "1," * 160 + "1", "line 302 has 161 cells, not 3000: the table lacks over"),
        (3, "a", "line 5 has 1 cell, not 3000: the table lacks over 5,000,000 cells"),
        (300, "1,2", "line 302 has 2 cells, not 3000: the table lacks over 5,000,000 cells"),
    ],
    ids=["no whole rows", "longer lines", "words", "numbers"],
)
def test_short_lines_under_a_wide_header_are_refused(run_capped, n_whole, short, message, options):
    whole = np.random.default_rng(0).integers(9, size=(n_whole, 3000))
    content = as_csv(whole, ",".join(f"c{at}" for at in range(3000))) + f"{short}\n" * 200_000
    assert_refused(run_capped(content, options), message)


def test_records_with_keys_of_their_own_are_refused(run_capped):
    content = "".join(json.dumps({f"key{at}": at}) + "\n" for at in range(100_000))
    assert_refused(run_capped(content), "different keys: the table lacks over 5,000,000 cells")


def wide(suffix):
    cells = np.random.default_rng(0).integers(3, size=(6, 40_000))
    return as_csv(cells, ",".join(f"c{at}{suffix}" for at in range(40_000)))


def test_very_many_doubtful_columns_draw_few_warnings(run_capped):
    outcome = run_capped(wide("_id"))
    assert len(outcome.rows) == 6
    assert "(and likewise for 39988 more columns)" in outcome.err
    assert outcome.err.count("\n") < 20


def test_columns_are_kept_up_to_a_limit(run_capped):
    content = wide("")
    assert_refused(run_capped(content, "--keep 1-40000"), "40000 columns; the limit is 10000")
    outcome = run_capped(content, "--columns 1-5 --keep 1-10000")
    kept = [line.split(",")[4:] for line in outcome.out.splitlines()]
    assert kept == [line.split(",")[:10_000] for line in content.splitlines()]


@pytest.mark.parametrize("line", [1, 2, 30])
def test_a_cell_of_ten_million_digits_is_a_bad_one(run_capped, line):
    content = with_line(line, "a,1.5," + "7" * 10**7)
    outcome = run_capped(content, "--no-header" * (line == 1))
    assert_refused(outcome, f"line {line}, column")
    assert len(outcome.err) < len(CLEAN)
