"""`odclust segment`, and `predict` with the model that it saves."""

import io
from pathlib import Path

import numpy as np
import pytest
from cli_support import run_fixture, shrink_fixture  # noqa: F401
from customers import customers
from numpy.testing import assert_allclose

import odclust

TABLE, _ = customers(120)
TABLE.loc[::11, "age"], TABLE.loc[::13, "plan"], TABLE.loc[5, "age"] = np.nan, None, 400
CSV = TABLE.to_csv(index=False)
QUICK = "segment in -k 3 --resamples 0"


def as_parquet(table):
    table.to_parquet(file := io.BytesIO())
    return file.getvalue()


FILES = {
    "csv": CSV,
    "markers": TABLE.to_csv(index=False, na_rep="NA"),
    "european": TABLE.to_csv(index=False, sep=";", decimal=","),
    "currency": TABLE.assign(spend=TABLE["spend"].map("${:,.2f}".format)).to_csv(index=False),
    "json lines": TABLE.to_json(orient="records", lines=True),
    "parquet": as_parquet(TABLE.astype({"plan": "category"})),
}


@pytest.fixture(scope="module")
def expected():
    return odclust.segment(TABLE, 3, n_resamples=0)


@pytest.mark.parametrize("form", FILES)
def test_it_gives_what_python_does(run, expected, form):
    outcome = run(f"{QUICK} --save-model model.json", FILES[form])
    assert outcome.column("cluster") == list(map(str, expected.labels))
    assert outcome.column("customer") == TABLE["customer"].tolist()
    assert_allclose(outcome.scores, expected.model.outlier_scores(TABLE))
    assert all(note in outcome.err for note in expected.notes)
    assert run("predict model.json in", FILES[form]).scores == outcome.scores


def test_with_no_options_it_chooses_k_and_reports(run):
    outcome = run("segment in --report page.html --plot picture.png", CSV)
    assert set(outcome.column("cluster")) == {"0", "1", "2"}
    assert "stability" in outcome.err
    page = Path("page.html").read_text("utf-8")
    assert all(text in page for text in ["C00005", "monthly", "odclust segment in", "log-like"])
    assert Path("picture.png").stat().st_size


def test_a_large_file_is_read_in_batches(run, shrink):
    command = f"{QUICK} --sample-size 80"
    whole = run(command, CSV)
    shrink(BATCH_BYTES=512, MEMORY_BYTES=100, HEAD_ROWS=5)
    assert run(command, CSV) == whole
    assert "a sample of 80 of the 120 rows" in whole.err


def test_options_override_the_decisions(run):
    options = "--role spend=number --role 4,5=ignore --weight age=2 --keep plan"
    assert (
        "--role names 'plan', which other options leave out" in run(f"{QUICK} {options}", CSV).err
    )
    outcome = run(f"{QUICK} --role spend=number --weight age=2 --exclude 5 --keep plan", CSV)
    assert "each divided by its spread: age, spend." in outcome.err
    assert "Weighted as asked: age (2)" in outcome.err
    assert list(outcome.rows[0])[4:] == ["customer", "plan"]
    assert run(f"{QUICK} --role spend=large", CSV).status == 2


def test_damage_is_reported_and_ragged_rows_are_refused(run):
    lines = CSV.splitlines()
    lines[3], lines[4] = "C2,old,900,lifetime,True", "C3,25"
    outcome = run(QUICK, text := "\n".join(lines))
    assert (outcome.status, outcome.out) == (1, "")
    assert "line 5 has 2 cells, not 5" in outcome.err
    outcome = run(f"{QUICK} --skip-bad-rows", text)
    assert [row["row"] for row in outcome.rows if not row["cluster"]] == ["4"]
    assert "column 'age': 1 cell such as 'old'" in outcome.err
    assert "row 1, column 'age': the value is missing" in run(f"{QUICK} --missing error", CSV).err


def test_predict_takes_other_columns_and_levels(run, expected):
    expected.model.save("model.json")
    later = TABLE.iloc[:, ::-1].assign(plan="weekly", extra=1)
    outcome = run("predict model.json in --keep customer", later.to_csv(index=False))
    assert_allclose(outcome.scores, expected.model.outlier_scores(later))
    assert "did not see counts as missing in 'plan'" in outcome.err
    outcome = run("predict model.json in", later.drop(columns="age").to_csv(index=False))
    assert "there is no column 'age'" in outcome.err


def test_fit_points_to_segment_when_it_drops_categories(run):
    assert "odclust segment uses categories too" in run("fit in -k 3", CSV).err
