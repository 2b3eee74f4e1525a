"""Which columns are clustered."""

import io

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from cli_support import VALUES, as_csv, npy, parquet, run_fixture, shrink_fixture  # noqa: F401

import odclust

FRAME = pd.DataFrame(VALUES, columns=["x", "y"])
DISTINCT = np.random.default_rng(0).permutation(9000)[:60]
INDEXED = FRAME.set_index(DISTINCT)


def with_first(name, cells):
    return FRAME.assign(**{name: cells})[[name, "x", "y"]].to_csv(index=False)


IDENTIFIERS = {
    "customer_id": with_first("customer_id", DISTINCT),
    "CustomerID": with_first("CustomerID", DISTINCT),
    "counter": with_first("counter", range(1, 61)),
    "filtered": with_first("filtered", np.arange(60) * 5 // 4),
    "column1": INDEXED.to_csv(),
    "Unnamed: 0": pd.read_csv(io.StringIO(INDEXED.to_csv())).to_csv(index=False),
    "__index_level_0__": INDEXED.to_parquet(),
    "customer": INDEXED.rename_axis("customer").to_parquet(),
}


@pytest.mark.parametrize("name", IDENTIFIERS)
def test_an_identifier_is_left_out_unless_it_is_asked_for(run, name):
    outcome = run(content=IDENTIFIERS[name])
    assert outcome.out == run().out
    assert outcome.err.count(f"number or identify the rows: {name!r}") == 1
    assert "60 rows, 3 columns" in run("fit in -k 3 --columns 1-3", IDENTIFIERS[name]).err


@pytest.mark.parametrize(
    ("content", "is_doubted"),
    [
        (with_first("paid", DISTINCT), False),
        (with_first("lipid_id", DISTINCT + 0.5), False),
        (with_first("shop_id", DISTINCT % 4), True),
        (as_csv([[1, 1], [2, 1], [3, 2], [10, 10], [11, 10], [12, 11]]), True),
        (as_csv(np.arange(9)[:, None], "x"), True),
        (npy(np.column_stack([np.arange(60), VALUES])), True),
    ],
    ids=["amounts", "fractions", "repeated", "few rows", "only column", "array"],
)
def test_what_may_be_a_measurement_stays(run, content, is_doubted):
    outcome = run("fit in -k 2", content)
    assert outcome.status == 0
    assert "left out" not in outcome.err
    assert ("looks like a row number or an id" in outcome.err) == is_doubted


def test_text_columns_are_mentioned(run):
    assert "hold no numbers: 'name'" in run().err


def test_a_column_of_numbers_with_a_unit_draws_a_warning(run):
    err = run(content=with_first("mass", [f"{at % 7}.5 kg" for at in range(60)])).err
    assert "warning: left out column 'mass': cells such as '0.5 kg' are not read" in err
    dates = with_first("day", [f"2020-01-{at % 28 + 1:02}" for at in range(60)])
    assert "warning" not in run(content=dates).err + run().err


def test_a_model_without_names_takes_the_columns_that_it_was_fitted_on(run):
    content = IDENTIFIERS["counter"].partition("\n")[2]
    for options in "", "--columns 1-3":
        fitted = run(f"fit in -k 3 --save-model m.json {options}", content)
        assert run("predict m.json in", content).out == fitted.out != ""
    assert "the model was fitted on 3; pick them" in run("predict m.json in").err


def test_lists_are_features_with_names_of_their_own(run):
    singles = VALUES.astype("f4")
    lists = pa.FixedSizeListArray.from_arrays(singles.ravel(), 2)
    content = parquet(id=DISTINCT, vector=lists)
    fitted = run("fit in -k 3 --save-model m.json", content)
    assert "stand beside lists of numbers: 'id'" in fitted.err
    model = odclust.load("m.json")
    assert model.feature_names == ("vector[0]", "vector[1]")
    np.testing.assert_array_equal(model.centers, odclust.cluster(singles, 3).centers, strict=True)
    assert run("predict m.json in", content).out == fitted.out
    assert "3 columns" in run("fit in -k 3 --columns id,vector", content).err


def test_lists_of_unequal_length_are_no_features(run, shrink):
    content = parquet(x=VALUES[:, 0], y=VALUES[:, 1], tags=[[1, 2]] * 59 + [[1]])
    assert run(content=content).out == run().out
    shrink(HEAD_ROWS=10)
    assert "row 60, column 'tags': the list has 1 number, not 2" in run(content=content).err


def test_a_wide_file_gives_the_librarys_result(run, shrink):
    shrink(MOST_ARROW_COLUMNS=100, HEAD_CELLS=2000)
    X = (np.random.default_rng(0).normal(size=(12, 600)) + np.arange(12)[:, None] % 2).round(4)
    outcome = run("fit in -k 2", as_csv(X, ",".join(f"g{at}" for at in range(600))))
    expected = odclust.cluster(X, 2).model.outlier_scores(X)
    assert outcome.scores == expected.tolist()
