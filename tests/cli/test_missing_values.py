"""Empty cells, and the markers that stand for them."""

import json
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest
from cli_support import (  # noqa: F401
    CLEAN,
    VALUES,
    as_csv,
    npy,
    parquet,
    run_fixture,
    shrink_fixture,
    with_line,
)

import odclust

HOLED = VALUES.copy()
HOLED[[3, 25, 47], [0, 1, 0]] = np.nan
CONTENT = as_csv(HOLED).replace("nan", "")
FORMS = {
    **{mark: CONTENT.replace(",\n", f",{mark}\n") for mark in ["", "NA", "?", " Null ", "#N/A"]},
    "decimal commas": as_csv(HOLED).replace(",", ";").replace(".", ","),
    "npy": npy(HOLED),
    "nulls": parquet(x=pa.array(HOLED[:, 0], from_pandas=True), y=HOLED[:, 1]),
    "lists": parquet(v=pa.array(HOLED.tolist(), from_pandas=True)),
}


@pytest.mark.parametrize("form", FORMS)
def test_rows_are_clustered_on_their_filled_cells(run, form):
    outcome = run(content=FORMS[form])
    expected = odclust.cluster(HOLED, 3, missing="ignore").model.outlier_scores(HOLED)
    assert outcome.scores == expected.tolist()
    assert "note: values are missing in 3 of 60 rows" in outcome.err


def test_options_refuse_or_skip_missing_values(run):
    assert (
        "line 5, column 'x': the cell is empty" in run("fit in -k 3 --missing error", CONTENT).err
    )
    content = CONTENT + "oops,1\n"
    for options, skipped in ("", [3, 25, 47, 60]), ("--missing ignore", [60]):
        labels = run(f"fit in -k 3 --skip-bad-rows {options}", content).column("cluster")
        assert [at for at, label in enumerate(labels) if not label] == skipped


def test_a_row_of_missing_values_is_unlabelled_and_changes_nothing(run):
    run("fit in -k 3 --save-model clean.json")
    outcome = run("fit in -k 3 --save-model m.json", CLEAN + "a,NA,\n")
    assert outcome.out == run().out + "61,,,\n"
    assert "left unlabelled: 1 row with no value" in outcome.err
    assert Path("m.json").read_text() == Path("clean.json").read_text()
    assert json.loads(Path("m.json").read_text())["version"] == 1


def test_a_column_of_missing_values_is_left_out_or_named(run):
    content = as_csv(([*row, "NA"] for row in VALUES), "x,y,z")
    assert run(content=content).out == run().out
    assert "column 'z' has no numbers" in run("fit in -k 3 --columns x,z", content).err
    assert "no row is usable" in run("fit in -k 3 --columns z", content).err


def test_a_model_fitted_without_missing_values_takes_them(run):
    run("fit in -k 3 --save-model m.json")
    expected = odclust.load("m.json").with_missing("ignore").predict(HOLED)
    outcome = run("predict m.json in --plot p.png", CONTENT)
    assert list(map(int, outcome.column("cluster"))) == expected.tolist()


def test_where_missing_values_are_not_taken_the_error_offers_a_way(run):
    assert run("fit in -k 3 --metric cosine --save-model m.json", with_line(5, "a,,")).status == 0
    for command in "fit in -k 3 --metric cosine", "predict m.json in":
        assert (
            "--metric cosine takes no missing values; --skip-bad-rows" in run(command, CONTENT).err
        )
        assert run(f"{command} --skip-bad-rows", CONTENT).status == 0


@pytest.mark.parametrize("fitted", [CONTENT, with_line(5, "a,,")])
def test_covariances_take_missing_values(run, fitted):
    assert run("fit in -k 3 --covariance full --save-model m.json", fitted).status == 0
    assert set(run("predict m.json in", CONTENT).column("cluster")) - {""} == {"0", "1", "2"}


def test_missing_values_in_a_large_file(run, shrink):
    command = "fit in -k auto --candidates 2-4 --scale --report r.html"
    expected = run(command, CONTENT)
    shrink(BATCH_BYTES=200, BLOCK_BYTES=200, MEMORY_BYTES=200)
    found = run(command, CONTENT)
    assert (found.column("cluster"), found.err) == (expected.column("cluster"), expected.err)
    np.testing.assert_allclose(found.scores, expected.scores, rtol=1e-9)
    assert "missing in 3 of 60 rows" in Path("r.html").read_text("utf-8")
