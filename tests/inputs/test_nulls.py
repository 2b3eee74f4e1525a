"""A null is a missing value, in every type of column and wherever a table is taken."""

import datetime
from decimal import Decimal

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from entry_points import each
from numpy.testing import assert_array_equal

import odclust
from odclust._inputs.arrays import as_matrix

CELLS = [1, None, 0, 1, None, 0] * 4
FLAGS = [None if cell is None else bool(cell) for cell in CELLS]
DECIMALS = [None if cell is None else Decimal(cell) for cell in CELLS]
OTHER = np.arange(24) / 8 + np.repeat([0, 5], 12)
EXPECTED = np.column_stack([OTHER, np.array(CELLS, float)])


def coded(codes, levels, code_type="int8"):
    return pa.DictionaryArray.from_arrays(pa.array(codes, code_type), pa.array(levels))


ARROW = {
    **{kind: pa.array(CELLS, kind) for kind in ["int8", "uint64", "float32"]},
    "float16": pa.array(np.nan_to_num(EXPECTED[:, 1]).astype("f2"), mask=np.isnan(EXPECTED[:, 1])),
    "bool": pa.array(FLAGS),
    "decimal": pa.array(DECIMALS, pa.decimal128(5, 2)),
    "dictionary": pa.array(CELLS).dictionary_encode(),
    "dictionary of flags": pa.array(FLAGS).dictionary_encode(),
    "dictionary of floats": pa.array(CELLS, "float64").dictionary_encode(),
    "dictionary of decimals": pa.array(DECIMALS).dictionary_encode(),
    "null as a level": pa.array(CELLS).dictionary_encode(null_encoding="encode"),
    "unsigned codes": coded(CELLS, [0, 1], "uint8"),
    "sliced": coded([0, None, 1, *CELLS], [0, 1])[3:],
    "a dictionary for each chunk": pa.chunked_array(
        [coded([0, None, 1], [1, 0]), coded([], [7]), coded(CELLS[3:], [0, 1])]
    ),
    "run ends": pa.RunEndEncodedArray.from_arrays(list(range(1, 25)), CELLS),
}
PANDAS = {
    **{kind: pd.array(CELLS, kind) for kind in ["Int8", "UInt64", "Float32"]},
    "boolean": pd.array(FLAGS, "boolean"),
    "categorical": pd.Categorical(CELLS),
    "categorical of flags": pd.Categorical(FLAGS),
    "categorical of nullables": pd.Categorical(pd.array(CELLS, "Int64")),
    "categorical of decimals": pd.Categorical(DECIMALS),
    "sparse": pd.arrays.SparseArray(EXPECTED[:, 1]),
    "objects": pd.Series([1, pd.NA, Decimal(0), True, pd.NaT, 0.0] * 4, dtype=object),
    **{
        f"arrow {kind}": pd.arrays.ArrowExtensionArray(ARROW[kind])
        for kind in ["int8", "bool", "decimal", "dictionary", "a dictionary for each chunk"]
    },
}
POLARS = {
    **{str(kind): pl.Series(CELLS, dtype=kind) for kind in [pl.Int8, pl.Int128, pl.Float32]},
    "Boolean": pl.Series(FLAGS),
    "Decimal": pl.Series(DECIMALS),
    "Object": pl.Series(DECIMALS, dtype=pl.Object),
}
COLUMNS = {
    f"{make.__module__.partition('.')[0]} {kind}": (make, column)
    for make, columns in [(pa.table, ARROW), (pd.DataFrame, PANDAS), (pl.DataFrame, POLARS)]
    for kind, column in columns.items()
}


def fit_of(X):
    return odclust.cluster(X, 2, missing="ignore")


@each("case", COLUMNS)
def test_a_null_is_a_missing_value(case):
    make, column = case
    table = make({"x": OTHER, "y": column})
    assert_array_equal(as_matrix(table), EXPECTED)
    assert_array_equal(as_matrix(make({"y": column})), EXPECTED[:, 1:])
    fit, expected = fit_of(table), fit_of(EXPECTED)
    assert_array_equal(fit.centers, expected.centers)
    assert_array_equal(fit.model.outlier_scores(table), fit.model.outlier_scores(EXPECTED))
    assert_array_equal(odclust.summary(table, fit).medians, odclust.summary(EXPECTED, fit).medians)
    kmeans = odclust.RobustKMeans(2, missing="ignore", random_state=0).fit(table)
    assert_array_equal(kmeans.cluster_centers_, expected.centers)
    with pytest.raises(ValueError, match="row 1, column 1"):
        odclust.cluster(table, 2)


@each("case", COLUMNS)
def test_a_null_weight_is_refused(case):
    with pytest.raises(ValueError, match="NaN"):
        odclust.cluster(OTHER[:, None], 2, sample_weight=case[1])


@each("column", {"pandas": PANDAS["categorical"], "arrow": ARROW["a dictionary for each chunk"]})
def test_a_null_label_is_refused(column):
    with pytest.raises(ValueError, match="nan at row 1"):
        odclust.mislabeling(column, np.zeros(24))
    assert odclust.mislabeling(column[2:4], [1, 0]) == 0


@pytest.mark.parametrize("kind", ["categorical", "Int8", "boolean", "arrow int8"])
def test_dask_keeps_nulls(kind):
    frame = dd.from_pandas(pd.DataFrame({"y": PANDAS[kind]}).assign(x=OTHER)[["x", "y"]], 3)
    fit = odclust.dask.cluster(frame, 2, missing="ignore")
    np.testing.assert_allclose(fit.centers, fit_of(EXPECTED).centers)
    assert_array_equal(fit.model.outlier_scores(frame), fit.model.outlier_scores(EXPECTED))


EMPTY = {
    "pandas categorical": pd.DataFrame({"y": pd.Categorical([None, None], ["a"])}),
    "pandas text": pd.DataFrame({"y": pd.array([None, None], "string")}),
    "polars Enum": pl.DataFrame({"y": pl.Series([None, None], dtype=pl.Enum(["a"]))}),
    "polars Null": pl.DataFrame({"y": [None, None]}),
    "arrow dictionary": pa.table({"y": pa.array([None, None], "int64").dictionary_encode()}),
    "arrow null": pa.record_batch({"y": pa.nulls(2)}),
}


@each("table", EMPTY)
def test_a_column_may_hold_only_nulls(table):
    assert_array_equal(as_matrix(table), [[np.nan], [np.nan]])


def test_polars_vectors_and_records_give_a_column_for_each_part():
    vectors = pl.Series([[1, None], None, [3, 4]], dtype=pl.Array(pl.Int32, 2))
    records = pl.Series([{"a": 1, "b": None}, None, {"a": 3, "b": 4}])
    for rows in vectors, vectors.to_frame(), records, records.to_frame():
        assert_array_equal(as_matrix(rows), [[1, np.nan], [np.nan, np.nan], [3, 4]])


DAYS = [None, datetime.date(2020, 1, 1)]
PERIODS = pd.DataFrame({"y": pd.PeriodIndex(DAYS, freq="D")})
NOT_NUMBERS = {
    "pandas categorical": pd.DataFrame({"y": pd.Categorical([None, "1"])}),
    "pandas categorical of dates": pd.DataFrame({"y": pd.Categorical(pd.to_datetime(DAYS))}),
    "pandas period": PERIODS,
    "polars Enum": pl.DataFrame({"y": pl.Series([None, "1"], dtype=pl.Enum(["1"]))}),
    "polars Categorical": pl.DataFrame({"y": pl.Series([None, "1"], dtype=pl.Categorical)}),
    "arrow dictionary": pa.table({"y": coded([None, 0], ["1"])}),
    "arrow dictionary of dates": pa.table({"y": pa.array(DAYS).dictionary_encode()}),
    "arrow period": pa.table(PERIODS),
}


@each("table", NOT_NUMBERS)
def test_the_codes_of_text_and_dates_are_never_clustered(table):
    with pytest.raises(TypeError, match=r"column 'y' is|'1' at row 1, column 0"):
        odclust.cluster(table, 1, missing="ignore")


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pa.table])
def test_float32_columns_stay_so_and_wider_ones_are_not_rounded(make):
    narrow = np.float32([0.5, 1.5])
    assert as_matrix(make({"x": narrow, "y": narrow})).dtype == np.float32
    assert as_matrix(make({"x": narrow, "y": np.int32([2**24 + 1, 0])}))[0, 1] == 2**24 + 1
    assert as_matrix(make({"x": narrow, "y": [Decimal("0.1")] * 2}))[0, 1] == 0.1
