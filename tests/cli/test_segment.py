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


@pytest.mark.parametrize(
    ("spelling", "missing", "options"),
    [
        ("{}%", "", ""),
        ("${}.00", "N/A", ""),
        ("{},0", "-", ""),
        ("{}", ".", ""),
        ("{}", "-7.0", "--missing-values=-7"),
    ],
)
def test_a_category_of_numbers_is_read_as_numbers_are(run, spelling, missing, options):
    plans = TABLE["plan"].factorize()[0]
    discount = np.where(plans < 0, np.nan, 10 + 10 * plans)
    table = TABLE[["customer"]].assign(age=TABLE["age"].fillna(40).astype(int), discount=discount)
    expected = odclust.segment(table, 3, n_resamples=0)
    assert expected.roles["discount"] == "category"
    cells = [missing if np.isnan(x) else spelling.format(int(x)) for x in discount]
    text = table.assign(discount=cells).to_csv(index=False, sep=";")

    fitted = run(f"{QUICK} --save-model model.json {options}", text)
    predicted = run(f"predict model.json in {options}", text)
    for outcome in fitted, predicted:
        assert_allclose(outcome.scores, expected.model.outlier_scores(table))
        assert "did not see" not in outcome.err
    refit = odclust.segment(table, init=expected.model, n_resamples=0)
    outcome = run(f"{QUICK} --init model.json {options}", text)
    assert_allclose(outcome.scores, refit.model.outlier_scores(table))
    refused = run(f"predict model.json in --missing error --skip-bad-rows {options}", text)
    assert [not label for label in refused.column("cluster")] == table.isna().any(axis=1).tolist()


def test_a_category_of_numbers_keeps_its_words_its_long_levels_and_the_users_codes(run):
    long = [f"1234567890123456789{digit}" for digit in range(2)]
    table = TABLE[["age"]].assign(member=[0, 1] * 60, card=long * 60)
    model = odclust.segment(table, 3, roles={"card": "category"}, n_resamples=0).model
    model.save("model.json")
    worded = table.assign(member=table["member"].astype(bool))
    outcome = run("predict model.json in", worded.to_csv(index=False))
    assert_allclose(outcome.scores, model.outlier_scores(table))
    assert "did not see" not in outcome.err
    outcome = run("predict model.json in --missing-values 1", as_parquet(table))
    blanked = table.assign(member=table["member"].replace(1, np.nan))
    assert_allclose(outcome.scores, model.outlier_scores(blanked))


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
    odclust.segment(TABLE, 3, covariance="spherical", n_resamples=0).model.save("round.json")
    assert "counts as a mismatch in 'plan'" in run("predict round.json in", later.to_csv()).err
    outcome = run("predict model.json in", later.drop(columns="age").to_csv(index=False))
    assert "there is no column 'age'" in outcome.err


def test_fit_points_to_segment_when_it_drops_categories(run):
    assert "odclust segment uses categories too" in run("fit in -k 3", CSV).err
