"""The options of `segment`, its verdicts, and the forms that a table can take."""

import pickle

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from customers import customers, notes_on
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from sklearn.metrics import adjusted_rand_score

import odclust

TABLE, SEGMENTS = customers()
TABLE.loc[::11, "age"], TABLE.loc[::13, "plan"] = np.nan, None


@pytest.fixture(scope="module")
def result():
    return odclust.segment(TABLE)


def test_it_finds_the_segments_and_says_what_it_did(result):
    assert odclust.mislabeling(SEGMENTS, result.labels) < 0.02
    roles = {"customer": "id", "age": "number", "spend": "log"}
    assert result.roles == roles | {"plan": "category", "is_member": "category"}
    assert result.choice.candidates.tolist() == list(range(2, 11))
    assert result.stability.min() > 0.85
    assert_array_equal(result.model.predict(TABLE), result.labels)
    assert_array_equal(result.model.is_outlier(TABLE), result.outliers)
    assert odclust.segment(TABLE, roles=result.roles).model == result.model


def chunked(table):
    return pa.concat_tables([pa.Table.from_pandas(x) for x in (table[:100], table[100:])])


def from_columns(table):
    return {name: [None if pd.isna(x) else x for x in cells] for name, cells in table.items()}


FORMS = {
    "objects": lambda table: table.astype(object),
    "nullable": lambda table: table.convert_dtypes(),
    "arrow-backed": lambda table: table.convert_dtypes(dtype_backend="pyarrow"),
    "categorical": lambda table: table.astype({"plan": "category"}),
    "arrow": chunked,
    "dictionary": lambda table: chunked(table.astype({"plan": "category"})),
    "polars": lambda table: pl.DataFrame(from_columns(table)),
    "polars categorical": lambda x: pl.DataFrame(from_columns(x)).cast({"plan": pl.Categorical}),
    "dict": from_columns,
    "records": lambda table: table.to_dict("records"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_table_gives_the_same_model(result, form):
    again = odclust.segment(FORMS[form](TABLE), 3)
    assert again.model == result.model
    assert_array_equal(result.model.predict(FORMS[form](TABLE)), result.labels)


def test_an_array_of_objects_has_numbered_columns(result):
    rows = TABLE.to_numpy(object)
    again = odclust.segment(rows, 3, roles={4: "category"})
    assert again.model.feature_names == ("feature 1", "feature 2", "feature 3", "feature 4")
    assert_array_equal(again.labels, result.labels)
    assert_array_equal(again.model.predict(rows.tolist()), result.labels)


def test_a_dask_frame_gives_the_model_of_its_rows(tmp_path):
    options = {"sample_size": 200, "n_resamples": 0}
    expected = odclust.segment(TABLE, 3, **options)
    result = odclust.segment(dd.from_pandas(TABLE, npartitions=4), 3, **options)
    assert result.model == expected.model
    assert_array_equal(result.labels.compute(), expected.labels)
    assert_array_equal(result.outliers.compute(), expected.outliers)
    assert "only the 200 sampled rows" in " ".join(str(result.summary).split())
    assert " ".join(str(result).split()).count("sampled rows of") == 1


def test_threads_and_batches_change_nothing(monkeypatch):
    table, _ = customers(5000)
    options = {"sample_size": 1500, "n_resamples": 2}
    expected = odclust.segment(table, 3, n_threads=1, **options)
    assert "a sample of 1500 of the 5000 rows" in expected.notes[-1]
    monkeypatch.setattr("odclust._inputs.tables._BATCH_CELLS", 1)
    result = odclust.segment(table, 3, n_threads=3, **options)
    assert result.model == expected.model
    assert_array_equal(result.labels, expected.labels)
    assert str(result) == str(expected)


def test_one_cloud_is_sliced_and_called_so():
    cloud = np.random.default_rng(0).normal(size=(1000, 3))
    result = odclust.segment(cloud)
    assert result.n_clusters > 1
    assert result.separation == "slices"
    assert result.stability.max() < 0.75
    assert "slices of one cloud" in str(result)
    whole = odclust.segment(cloud, candidates=range(1, 5))
    assert (whole.n_clusters, whole.separation) == (1, None)


def test_the_pieces_of_a_split_group_are_less_stable(blobs):
    X, groups, _ = blobs
    result = odclust.segment(X, 4)
    sources = [np.bincount(groups[result.labels == cluster]).argmax() for cluster in range(4)]
    is_piece = np.bincount(sources)[sources] > 1
    assert result.stability[is_piece].max() < result.stability[~is_piece].min()
    assert result.separation == "overlapping"
    assert odclust.segment(X, 3).stability.min() > 0.95


def test_roles_override_every_decision():
    roles = {"age": "log", "spend": "number", "plan": "ignore", "customer": "category"}
    result = odclust.segment(TABLE[:60], 3, roles=roles | {"is_member": "id"})
    assert result.roles == roles | {"is_member": "id"}
    assert len(result.model.levels[0]) == 60


@pytest.mark.parametrize("kind", [float, str])
@pytest.mark.parametrize("heavy", ["a", "b"])
def test_a_weight_decides_between_two_splits(kind, heavy):
    rng = np.random.default_rng(0)
    sides = {name: rng.integers(2, size=400) for name in "ab"}
    table = {
        name: (side + rng.normal(0, 0.1, 400) if kind is float else side.astype(str))
        for name, side in sides.items()
    }
    result = odclust.segment(table, 2, weights={heavy: 3})
    assert odclust.mislabeling(sides[heavy], result.labels) == 0
    assert "Weighted" in notes_on(result, heavy)
    assert (result.model.covariances is None) == (kind is float)


def test_contamination_and_a_least_size_pass_through():
    assert odclust.segment(TABLE, 3, contamination=0.1).outliers.sum() == 30
    table = TABLE.copy()
    table.loc[:11, "age"] = np.linspace(400, 401, 12)
    result = odclust.segment(table, min_cluster_size=20)
    assert result.n_clusters == 3
    assert result.outliers[:12].all()


def test_progress_reaches_every_stage():
    events = []
    odclust.segment(TABLE, 3, progress=events.append)
    assert [*dict.fromkeys(x.stage for x in events)] == ["start", "iterate", "label"]


def test_the_result_pickles(result, tmp_path):
    copy = pickle.loads(pickle.dumps(result))
    assert str(copy) == str(result)
    for name, own in ("a.html", result), ("b.html", copy):
        own.save_report(tmp_path / name)
    assert (tmp_path / "a.html").read_bytes() == (tmp_path / "b.html").read_bytes()


@pytest.mark.parametrize(
    ("table", "options", "error", "message"),
    [
        (TABLE[:0], {}, ValueError, "no rows"),
        (TABLE[[]], {}, ValueError, "no columns"),
        (TABLE[["customer"]], {}, ValueError, "no column of the table can be used.*customer"),
        (TABLE[["age", "age"]], {}, ValueError, "several columns are named 'age'"),
        ({"a": [1, 2], "b": [1]}, {}, ValueError, "differ in length"),
        (np.zeros(5), {}, ValueError, "shape"),
        ("customers.csv", {}, ValueError, "has type str"),
        (TABLE[["plan"]], {"n_clusters": 9}, ValueError, "only 3 distinct rows"),
        (TABLE, {"n_clusters": 0}, ValueError, "n_clusters must be at least 1"),
        (TABLE, {"n_clusters": "best"}, ValueError, "n_clusters must be"),
        (TABLE, {"candidates": []}, ValueError, "candidates must be"),
        (TABLE, {"roles": {"wage": "log"}}, ValueError, "roles names 'wage'"),
        (TABLE, {"roles": {"age": "date"}}, ValueError, 'role of column "age" must be one of'),
        (TABLE, {"roles": {"plan": "number"}}, ValueError, '"plan" has no numbers'),
        (TABLE, {"roles": ["age"]}, TypeError, "roles must be a dict"),
        (TABLE, {"weights": {"age": 0}}, ValueError, 'weight of column "age"'),
        (TABLE, {"missing_values": {"age": [None]}}, TypeError, "numbers or texts"),
        (TABLE, {"covariance": "diagonal"}, ValueError, "covariance must be"),
        (TABLE, {"min_cluster_size": -1}, ValueError, "min_cluster_size must be positive"),
        (TABLE, {"min_cluster_size": np.nan}, ValueError, "min_cluster_size must be positive"),
        (TABLE, {"sample_size": "some"}, ValueError, "sample_size must be"),
    ],
)
def test_bad_input_is_named(table, options, error, message):
    with pytest.raises(error, match=message):
        odclust.segment(table, **options)


CELLS = [
    st.floats(),
    st.sampled_from([0, 0, 0, 1, 5, -999, None]),
    st.floats(0, 1e6),
    st.sampled_from(["a", "A ", "b", "NA", "", "7", None]),
    st.booleans(),
]


@settings(max_examples=150)
@given(st.data(), st.integers(1, 25), st.sampled_from(["auto", 1, 2, 4]))
def test_any_small_table_is_segmented_or_refused_with_a_cause(data, n_rows, n_clusters):
    kinds = data.draw(st.lists(st.sampled_from(CELLS), min_size=1, max_size=4))
    columns = [data.draw(st.lists(kind, min_size=n_rows, max_size=n_rows)) for kind in kinds]
    table = {f"c{at}": cells for at, cells in enumerate(columns)}
    try:
        result = odclust.segment(table, n_clusters, candidates=[2, 3], n_resamples=2)
    except ValueError as error:
        causes = "no column", "distinct rows", "told apart", "too extreme"
        assert any(cause in str(error) for cause in causes)
        return
    assert_array_equal(result.model.predict(table), result.labels)
    assert np.isfinite(result.model.outlier_scores(table)).all()
    assert np.allclose(result.model.predict_proba(table).sum(axis=1), 1)
    assert str(result)


@pytest.mark.parametrize(
    ("name", "floor"),
    [
        ("mixed/heart_c", 0.32),
        ("mixed/penguins", 0.9),
        ("mixed/soybean", 0.45),
        ("mixed/byar_prostate", 0.4),
        ("numeric/gjovik_plants", 0.85),
        ("numeric/swiss_foods", 0.42),
        ("numeric/wifi_rooms", 0.88),
    ],
)
def test_real_tables_keep_their_floors(shared_data, name, floor):
    table = pd.read_parquet(shared_data / "real" / f"{name}.parquet")
    classes = table.pop("class")
    result = odclust.segment(table, classes.nunique())
    assert adjusted_rand_score(classes, result.labels) > floor
    assert result.outliers.mean() < 0.05
