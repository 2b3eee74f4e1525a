"""The formats of the output, the summary, the report, and the wording of messages."""

import html
import io
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from cli_support import CLEAN, VALUES, as_csv, parquet, run_fixture, shrink_fixture  # noqa: F401

import odclust

READERS = {
    "out.parquet": pd.read_parquet,
    "out.feather": pd.read_feather,
    "OUT.TSV": lambda name: pd.read_csv(name, sep="\t"),
    "out.csv.gz": pd.read_csv,
    "out.csv.bz2": pd.read_csv,
    "out.tsv.xz": lambda name: pd.read_csv(name, sep="\t"),
    "out.csv.zst": lambda name: pd.read_csv(io.BytesIO(pa.input_stream(name).read())),
}


@pytest.mark.parametrize("name", READERS)
def test_the_output_has_the_format_that_its_name_says(run, shrink, name):
    shrink(BATCH_BYTES=500)
    expected = pd.read_csv(io.StringIO(run("fit in -k 3 -q --keep name").out))
    assert run(f"fit in -k 3 -q --keep name -o {name}").out == ""
    pd.testing.assert_frame_equal(READERS[name](name), expected, check_dtype=False)


def test_a_typed_output_keeps_carried_cells_as_they_are(run):
    kinds = pa.array(["=1+1", "b"] * 30).dictionary_encode()
    content = parquet(x=VALUES[:, 0], kind=kinds, day=pa.array(range(60), pa.date32()))
    run("fit in -k 2 --keep kind,day -o out.feather", content)
    table = pa.ipc.open_file("out.feather").read_all()
    assert table["kind"].to_pylist() == kinds.to_pylist()
    assert table["day"].type == pa.date32()
    run("choose-k in -o k.parquet")
    assert pd.read_parquet("k.parquet").query("best")["k"].tolist() == [3]


def test_categories_from_polars_are_carried(run):
    pl = pytest.importorskip("polars")
    kinds = pl.Series(["a", "b"] * 30, dtype=pl.Categorical)
    pl.DataFrame({"x": VALUES[:, 0], "kind": kinds}).write_ipc("in.arrow")
    assert run("fit in.arrow -k 2 --keep kind").column("kind") == kinds.to_list()
    run("fit in.arrow -k 2 --keep kind -o out.parquet")
    assert pd.read_parquet("out.parquet")["kind"].tolist() == kinds.to_list()


def test_a_format_that_is_not_written_draws_a_warning(run):
    assert "out.xlsx will hold CSV" in run("fit in -k 3 -o out.xlsx").err


def test_the_summary_follows_a_fit_unless_it_is_quiet(run):
    frame = pd.DataFrame(VALUES, columns=["x", "y"])
    loud, quiet = run(), run("fit in -k 3 -q")
    assert loud.err.endswith(f"\n{odclust.summary(frame, odclust.cluster(frame, 3))}\n")
    assert quiet.err == "odclust: note: left out the columns that hold no numbers: 'name'\n"
    assert loud.out == quiet.out


def test_only_a_terminal_gets_fewer_labels(run, monkeypatch):
    piped = run().out
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert run().out == piped
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    watched = run()
    assert watched.out.splitlines() == piped.splitlines()[:11]
    assert "50 more rows: -o labels.csv saves them all" in watched.err
    assert run("fit in -k 3 -q").out == piped


def test_the_report_has_the_notes_the_evidence_and_the_command(run):
    content = CLEAN + "a,oops,1\nfar,1,1e4\n"
    command = "fit in -k 12 -q --skip-bad-rows --candidates 2-4 --report r.html"
    assert run(command, content).out == run("fit in -k 12 --skip-bad-rows", content).out
    page = html.unescape(Path("r.html").read_text("utf-8"))
    assert f"odclust {command}" in page
    assert "line 62, column 'x': 'oops'" in page
    assert "Of 6 numbers tried, 3 scores best" in page


def test_a_fit_stands_when_k_cannot_be_scored(run):
    outcome = run("fit in -k 3 --sample-size 5 --report r.html")
    assert outcome.status == 0
    assert "no evidence for k: --sample-size must be" in Path("r.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("-k 61", "-k is 61, but the file has only 60 distinct rows"),
        ("-k 3 --delta 0.5", "error: --delta"),
        ("-k 3 --sample-size 2", "--sample-size must be at least -k"),
        ("-k 3 --contamination 0.1 --outlier-threshold 2", "with --outlier-threshold 2;"),
        ("-k 9 --max-iter 1", "at --max-iter 1; raise --max-iter\n"),
    ],
)
def test_the_library_speaks_of_options_as_the_command_spells_them(run, options, message):
    assert message in run(f"fit in {options}").err


def test_the_library_names_a_column_as_the_file_does_and_only_once(run):
    err = run("fit in -k auto", as_csv(VALUES * [1, 1e4], "x,X delta")).err
    assert err.count("swamps") == 1
    assert "column 'X delta' swamps all the others; consider --scale" in err


def test_penguins_give_their_species(run, shared_data):
    content = (shared_data / "files" / "penguins.csv").read_bytes()
    outcome = run("fit in -k 3 --scale --report out.html --keep species", content)
    frame = pd.read_csv(io.StringIO(outcome.out))
    assert len(frame) == 344
    labelled = frame.dropna()
    assert len(labelled) == 342
    assert odclust.mislabeling(labelled["species"].factorize()[0], labelled["cluster"]) <= 0.12
    for text in outcome.err, Path("out.html").read_text("utf-8"):
        assert "2 rows with no value" in text
        assert "flipper_length_mm" in text
    err = run("fit in -k auto --skip-bad-rows", content).err
    assert err.count("swamps") == 1
    assert "column 'body_mass_g' swamps all the others; consider --scale" in err


def test_mall_customers_fall_into_five_segments(run, shared_data):
    content = (shared_data / "files" / "mall-customers.csv").read_bytes()
    outcome = run("fit in -k auto --columns 4,5 --save-model m.json", content)
    assert "5 clusters of 200 rows" in outcome.err
    # Income and spending are each low or high, or both are middling.
    levels = np.digitize(odclust.load("m.json").centers, [40, 65])
    assert sorted(levels.tolist()) == [[0, 0], [0, 2], [1, 1], [2, 0], [2, 2]]
