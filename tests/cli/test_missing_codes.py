"""The markers of statistics offices and spreadsheets, and codes such as -200."""

import json

import numpy as np
import pandas as pd
import pytest
from cli_support import (  # noqa: F401
    VALUES,
    as_csv,
    npy,
    parquet,
    run_fixture,
    shrink_fixture,
    with_line,
    xlsx,
)

import odclust

IS_HOLE = np.arange(60) % 5 == 0


def with_holes(mark):
    return [[x, mark if is_hole else y] for (x, y), is_hole in zip(VALUES, IS_HOLE, strict=True)]


HOLED = np.array(with_holes(np.nan))
SCORES = odclust.cluster(HOLED, 3, missing="ignore").model.outlier_scores(HOLED).tolist()
CODED = np.array(with_holes(-200))
OFFICES = ["..", "...", "…", ":", ": c", ":z", "..C", "--", "—", "–", "*", "/", "x", "X"]
OFFICES += ["(X)", "(D)", "(NA)", "[c]", "[x]", "n.a.", "n.d."]
SPREADSHEETS = ["#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#WERT!", "#NV", "Err:502"]


@pytest.mark.parametrize("marker", OFFICES + SPREADSHEETS)
def test_a_marker_is_a_missing_value(run, marker):
    content = as_csv(with_holes(marker))
    assert run(content=content).scores == SCORES


def test_a_column_that_is_mostly_markers_is_used(run):
    content = as_csv([x, y if at % 9 == 0 else ": c"] for at, (x, y) in enumerate(VALUES))
    assert "60 rows, 2 columns" in run(content=content).err


def test_an_error_cell_is_the_same_in_a_workbook_and_in_csv(run):
    rows = with_holes("#DIV/0!")
    book = xlsx(points=dict(enumerate([["x", "y"], *rows], 1)))
    assert run(content=book) == run(content=as_csv(rows))


@pytest.mark.parametrize("flag", [" b", " bep", " (p)", "[e]", "*", " †", "p"])
@pytest.mark.parametrize("mark", [".", ","])
def test_a_flagged_figure_is_its_number(run, shrink, flag, mark):
    rows = ([x, f"{y}{flag * (at % 4 == 3)}"] for at, (x, y) in enumerate(VALUES))
    content = as_csv(rows).replace(",", "\t").replace(".", mark)
    expected = run().out
    for n_head_rows in 1000, 2:
        shrink(HEAD_ROWS=n_head_rows)
        outcome = run(content=content)
        assert outcome.out == expected
        assert "a figure with a flag, like 5 b or 5*, is read as 5 in 'y'" in outcome.err


@pytest.mark.parametrize("cell", ["5 k", "5 m", "5 kg", "5 sec", "5b", "<5", "1.2.3 b", "xx"])
def test_other_letters_are_no_flags(run, cell):
    assert f"{cell!r} is not a finite number" in run(content=with_line(9, f"a,1,{cell}")).err


FORMS = {
    "csv": as_csv(with_holes(-200)),
    "other spelling": as_csv(with_holes("-2.0e2")),
    "decimal commas": as_csv(CODED).replace(",", ";").replace(".", ","),
    "npy": npy(CODED),
    "parquet": parquet(x=CODED[:, 0], y=CODED[:, 1]),
    "lists": parquet(v=CODED.tolist()),
    "json": json.dumps(CODED.tolist()),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_repeated_code_draws_a_warning_until_it_is_declared(run, form):
    assert "give --missing-values=-200\n" in run(content=FORMS[form]).err
    outcome = run("fit in -k 3 --missing-values=-200", FORMS[form])
    assert outcome.scores == SCORES
    assert "warning" not in outcome.err


@pytest.mark.parametrize(
    "option",
    [
        "--missing-values -200,unknown",
        "--missing-values=UNKNOWN,-2e2",
        "--missing-values -2e2 --missing-values unknown",
    ],
)
def test_codes_may_be_numbers_or_words(run, option):
    content = as_csv(with_holes(-200)).replace("-200", "Unknown", 5)
    assert run(f"fit in -k 3 {option}", content).scores == SCORES


def test_a_word_that_is_refused_comes_with_the_option_that_accepts_it(run):
    assert "--missing-values='no data' reads it" in run(content=with_line(9, "a,1,no data")).err


def test_a_code_matches_in_single_precision_and_may_be_infinite(run):
    for code in -99.9, np.inf:
        y = np.where(IS_HOLE, code, VALUES[:, 1]).astype("f4")
        for content in (
            parquet(x=VALUES[:, 0], y=y),
            npy(np.column_stack([y, y])),
            as_csv(zip(y, y, strict=True)),
        ):
            err = run(f"fit in -k 3 --missing-values={code} -q", content).err
            assert "in 12 of 60 rows" in err or "unlabelled: 12 rows" in err
    assert "'oops' is not" in run("fit in -k 3 --missing-values=inf", with_line(9, "a,1,oops")).err


def test_a_kept_code_stays_as_it_was_typed_and_an_error_names_it(run):
    command = "fit in -k 3 --missing-values=-200"
    assert run(f"{command} --columns x,y --keep y", FORMS["csv"]).column("y")[0] == "-200"
    refused = run(f"{command} --missing error", FORMS["csv"])
    assert "line 2, column 'y': '-200' marks a missing value" in refused.err


def test_a_column_of_nothing_but_a_code_is_left_out(run):
    content = as_csv(([*row, "-200.0"] for row in VALUES), "x,y,z")
    assert run("fit in -k 3 --missing-values=-200", content).out == run().out


def test_every_command_takes_the_codes_and_a_model_does_not_store_them(run):
    fitted = run("fit in -k 3 --missing-values=-200 --save-model m.json", FORMS["csv"])
    assert "give predict the same codes" in fitted.err
    assert run("predict m.json in --missing-values=-200", FORMS["csv"]).out == fitted.out
    assert "give --missing-values=-200" in run("predict m.json in", FORMS["csv"]).err
    chosen = run("choose-k in --missing-values=-200", FORMS["csv"])
    assert chosen.out == run("choose-k in", as_csv(HOLED)).out != ""


RNG = np.random.default_rng(0)
COLUMNS = {
    "-200": RNG.lognormal(5, 1, 500).round(),
    "-1": RNG.integers(400, size=500),
    "-999.9": RNG.normal(10, 15, 500).round(1),
    "999": RNG.integers(18, 90, 500),
    "99,98": RNG.integers(1, 6, 500),
    "-9999,9999": RNG.normal(0, 100, 500),
    "1e+20": RNG.normal(280, 10, 500),
}


@pytest.mark.parametrize("codes", COLUMNS)
@pytest.mark.parametrize("n_coded", [10, 100, 400])
def test_the_warning_names_the_codes(run, codes, n_coded):
    column = COLUMNS[codes].astype(float)
    column[:n_coded] = np.resize(list(map(float, codes.split(","))), n_coded)
    err = run("fit in -k 1 -q", as_csv(column[:, None], "reading")).err
    assert (
        f"values of 'reading'; if that means a missing value, give --missing-values={codes}\n"
        in err
    )


def test_zeros_caps_and_levels_are_no_codes(run):
    rng = np.random.default_rng(1)
    is_filled = rng.random(500) < 0.3
    columns = [
        is_filled * rng.normal(1000, 10, 500),
        rng.normal(90, 10, 500).round().clip(max=99),
        rng.lognormal(5, 1, 500).round().clip(max=999),
        rng.normal(0, 5, 500).round().clip(min=-9),
        rng.integers(-1, 2, 500),
        is_filled * 255,
    ]
    outcome = run("fit in -k 2 --scale", as_csv(np.column_stack(columns), "a,b,c,d,e,f"))
    assert outcome.status == 0
    assert "--missing-values" not in outcome.err


def test_no_real_table_draws_the_warning(run, shared_data):
    paths = sorted((shared_data / "real").glob("[mn]*/*.parquet"))
    assert paths
    for path in paths:
        numbers = pd.read_parquet(path).select_dtypes("number")
        if numbers.shape[1]:
            outcome = run("fit in -k 1 -q", numbers.to_parquet())
            assert outcome.status == 0, path.name
            assert "--missing-values" not in outcome.err, path.name
