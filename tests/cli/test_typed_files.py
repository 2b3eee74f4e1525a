"""Parquet and Feather as pandas, polars and Dask write them, in one file or in a folder."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest
from cli_support import VALUES, as_csv, parquet, run_fixture, shrink_fixture  # noqa: F401

import odclust

FRAME = pd.DataFrame(VALUES, columns=["x", "y"])
X, Y = VALUES.T
ZIPS = np.repeat(["00501", "02134", "10001"], 20).tolist()


def write_parts(*parts):
    Path("folder").mkdir()
    for at, columns in enumerate(parts):
        Path(f"folder/part.{at}.parquet").write_bytes(parquet(**columns))


def saved(frame, form):
    getattr(frame, f"to_{form}")(file := io.BytesIO())
    return file.getvalue()


def write_with_polars(frame, keys):
    pl = pytest.importorskip("polars")
    pl.DataFrame(frame.to_dict("list")).write_parquet("folder", partition_by=keys)


def write_with_pandas(frame, keys):
    frame.to_parquet("folder", partition_cols=keys)


def write_with_dask(frame, keys):
    dd = pytest.importorskip("dask.dataframe")
    options = {"scheduler": "synchronous"}
    dd.from_pandas(frame, 12).to_parquet("folder", partition_on=keys, compute_kwargs=options)


@pytest.mark.parametrize("write", [write_with_polars, write_with_pandas, write_with_dask])
def test_a_partitioned_folder_keeps_its_rows_in_order_and_its_keys_as_they_were(run, write):
    months = np.tile(np.repeat([2, 10], 10), 3)
    write(FRAME.assign(zip=ZIPS, month=months, place="a b:é"), ["zip", "month", "place"])
    outcome = run("fit folder -k 3 --keep zip,month,place")
    assert outcome.scores == run().scores
    assert outcome.column("zip") == ZIPS
    assert outcome.column("month") == list(map(str, months))
    assert set(outcome.column("place")) == {"a b:é"}
    assert "as categories: 'month'" in run("fit folder -k 3").err
    assert "2 columns ('x', 'month')" in run("fit folder -k 3 --columns x,month").err


def test_twelve_parts_from_dask_are_read_in_natural_order(run):
    write_with_dask(FRAME, None)
    assert Path("folder/part.10.parquet").exists()
    assert run("fit folder -k 3").out == run().out


@pytest.mark.parametrize("write", [write_with_polars, write_with_pandas])
def test_a_null_key_stays_null(run, write):
    write(FRAME.assign(_key=pd.Series(["a"] * 30 + [None] * 30, dtype=object)), ["_key"])
    assert sorted(run("fit folder -k 3 --keep _key").column("_key")) == [""] * 30 + ["a"] * 30


@pytest.mark.parametrize("is_narrow_first", [True, False])
@pytest.mark.parametrize("narrow", ["int64", "int8", "float32"])
def test_parts_are_read_in_their_widest_type(run, narrow, is_narrow_first):
    parts = [{"x": X[:30].astype(narrow), "y": Y[:30]}, {"y": Y[30:], "x": X[30:]}]
    parts = parts if is_narrow_first else parts[::-1]
    write_parts(*parts)
    rows = np.vstack([np.column_stack([part[name] for name in parts[0]]) for part in parts])
    expected = odclust.cluster(rows, 3).model.outlier_scores(rows)
    assert run("fit folder -k 3").scores == expected.tolist()


@pytest.mark.parametrize(
    "blank", [pa.nulls(30), pa.nulls(30, pa.float64()), pa.nulls(30, pa.large_string())], ids=str
)
def test_a_part_without_values_takes_the_type_of_the_others(run, blank):
    write_parts({"x": X[:30], "name": blank}, {"x": X[30:], "name": ["a"] * 30})
    assert run("fit folder -k 2 --keep name").column("name") == [""] * 30 + ["a"] * 30


def test_parts_with_numbers_and_text_in_one_column_are_mentioned(run):
    write_parts({"x": X[:30], "y": Y[:30]}, {"x": X[30:], "y": ["a"] * 30})
    assert "no type in common for 'y'" in run("fit folder -k 2").err


def test_a_file_that_is_not_parquet_is_named(run):
    write_parts({"x": X})
    Path("folder/notes.txt").write_text("Hello")
    assert "notes.txt cannot be read" in run("fit folder -k 2").err


@pytest.mark.parametrize("frequency", ["M", "D", "Y", "Q", "W", "h"])
def test_periods_durations_and_categories_are_not_clustered_and_are_kept_readable(run, frequency):
    periods = pd.Series(pd.period_range("2021-05-01", periods=60, freq=frequency)).shift()
    durations = pd.Series(pd.to_timedelta(np.arange(60) * 5000.25, unit="s")).shift()
    grades = pd.Categorical([3, None, 7] * 20)
    frame = FRAME.assign(period=periods, duration=durations, grade=grades)
    outcomes = [run(content=saved(frame, form)) for form in ("parquet", "feather")]
    assert outcomes[0] == outcomes[1]
    assert outcomes[0].out == run().out
    for form in "parquet", "feather":
        kept = run("fit in -k 3 --keep period,duration,grade", saved(frame, form))
        assert kept.column("period") == ["", *map(str, periods[1:])]
        assert kept.column("duration") == ["", *map(str, durations[1:])]
        assert kept.column("grade") == ["3", "", "7"] * 20


def test_a_period_is_known_by_its_metadata_where_pandas_has_not_registered_it(run):
    content = saved(FRAME.assign(month=pd.period_range("2021-05", periods=60, freq="M")), "parquet")
    registered = pyarrow.parquet.read_schema(io.BytesIO(content)).field("month").type
    pa.unregister_extension_type("pandas.period")
    try:
        assert run(content=content).out == run().out
        assert run("fit in -k 3 --keep month", content).column("month")[0] == "2021-05"
    finally:
        pa.register_extension_type(registered)


@pytest.mark.parametrize("form", ["parquet", "feather"])
@pytest.mark.parametrize("is_in_dictionary", [False, True])
def test_a_null_in_a_dictionary_column_is_a_missing_value(run, form, is_in_dictionary):
    levels = [5, None, 0, 9] * 15
    encoding = "encode" if is_in_dictionary and form == "feather" else "mask"
    table = pa.table({"x": X, "level": pa.array(levels).dictionary_encode(encoding)})
    if form == "parquet":
        pyarrow.parquet.write_table(table, file := io.BytesIO())
    else:
        with pa.ipc.new_file(file := io.BytesIO(), table.schema) as writer:
            writer.write_table(table)
    assert "as categories: 'level'" in run(content=file.getvalue()).err
    command = "fit in -k 3 --columns x,level --keep level"
    plain = as_csv(zip(X, levels, strict=True), "x,level").replace("None", "")
    assert run(command, file.getvalue()).out == run(command, plain).out != ""


def test_columns_are_found_whatever_their_names(run, shrink):
    nested = pa.array([{"b": 1.0}] * 60)
    names = ["twice", "a.b", "a", "twice", "text"]
    table = pa.table([Y * 2, X, nested, Y, [f"{at % 3}" * 500 for at in range(60)]], names=names)
    pyarrow.parquet.write_table(table, file := io.BytesIO(), row_group_size=25)
    shrink(BATCH_BYTES=100)
    outcome = run("fit in -k 3 --columns a.b,4 --keep text", file.getvalue())
    assert outcome.scores == run().scores
    assert outcome.column("text") == table["text"].to_pylist()


def test_a_file_without_numbers_says_so(run):
    assert "no numeric columns" in run(content=parquet(name=["a", "b"])).err
    assert "no data rows" in run(content=parquet(x=pa.array([], pa.float64()))).err
