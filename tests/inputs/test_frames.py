"""What pandas, polars and Arrow tables add to arrays: names, and columns of several types."""

import datetime
import tracemalloc
from types import SimpleNamespace

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from entry_points import ITERATIONS, METHODS, START, by_estimator, each
from matplotlib.figure import Figure

import odclust

MODELS = {
    "cluster": lambda X: odclust.cluster(X, 3).model,
    "RobustKMeans": lambda X: by_estimator(X, 3).model,
    **{name: lambda X, fit=fit: fit(X, START).model for name, fit in ITERATIONS.items()},
}


TABLES = {"pandas": pd.DataFrame, "polars": pl.DataFrame, "arrow": pa.table}


@pytest.fixture(params=TABLES.values(), ids=list(TABLES))
def make(request):
    return request.param


@pytest.fixture
def frame(make, blobs):
    return make({"x": blobs[0][:, 0], "y": blobs[0][:, 1]})


@each("fit", MODELS)
def test_models_remember_their_columns(make, frame, blobs, fit, tmp_path):
    fit(frame).save(tmp_path / "model")
    model, plain = odclust.load(tmp_path / "model"), fit(blobs[0])
    assert model.feature_names == ("x", "y")
    for method in METHODS:
        assert np.array_equal(getattr(model, method)(frame), getattr(plain, method)(blobs[0]))
        with pytest.raises(ValueError, match=r"\['y', 'x'\]"):
            getattr(model, method)(make({"y": blobs[0][:, 1], "x": blobs[0][:, 0]}))


def test_a_second_frame_must_keep_the_order_of_the_columns(make, frame):
    calls = {
        "init": lambda start: odclust.cluster(frame, 3, init=start).labels,
        "centers": lambda start: odclust.cod(frame, start).labels,
        "Y": lambda start: odclust.pairwise_distances(frame, start),
    }
    for argument, call in calls.items():
        with pytest.raises(ValueError, match=rf"{argument} has the columns \['y', 'x'\]"):
            call(make({"y": START[:, 1], "x": START[:, 0]}))
        for names in "xy", "uv":
            assert np.array_equal(call(make(dict(zip(names, START.T, strict=True)))), call(START))


class Interchanged:
    """A table that gives its names through the interchange protocol alone."""

    def __init__(self, columns):
        self._columns = columns

    def __array__(self, dtype=None, copy=None):
        return np.column_stack([*self._columns.values()])

    def __dataframe__(self):
        return SimpleNamespace(column_names=self._columns.keys)


@each("other", TABLES | {"batch": pa.record_batch, "interchange": Interchanged})
def test_names_are_checked_across_libraries(frame, other):
    model = odclust.cluster(frame, 3).model
    assert model.predict(other({"x": [20.0], "y": [0.0]})) == model.predict([[20, 0]])
    with pytest.raises(ValueError, match=r"\['y', 'x'\]"):
        model.predict(other({"y": [0.0], "x": [20.0]}))


def test_a_column_may_be_called_column_names():
    frame = pd.DataFrame(START, columns=["column_names", "columns"])
    assert odclust.cluster(frame, 1).model.feature_names == ("column_names", "columns")


def test_the_estimator_refuses_swapped_columns(make, frame):
    kmeans = odclust.RobustKMeans(3, random_state=0).fit(frame)
    for method in kmeans.predict, kmeans.transform, kmeans.score:
        with pytest.raises(ValueError, match="order"):
            method(make({"y": [0.0], "x": [20.0]}))


def test_a_lazy_frame_is_named():
    with pytest.raises(ValueError, match="got LazyFrame"):
        odclust.cluster(pl.DataFrame(START).lazy(), 1)


def test_other_names_are_refused(make, frame):
    other = make({"x": [1.0], "z": [2.0]})
    kmeans = odclust.RobustKMeans(3, random_state=0).fit(frame)
    for model in (kmeans, kmeans.model_):
        with pytest.raises(ValueError, match=r"\bz\b"):
            model.predict(other)


@pytest.mark.parametrize(
    "column", [["1", "2", "3"], [1.0, None, 3.0], [datetime.datetime(2020, 1, 1)] * 3]
)
@each("fit", {"cluster": odclust.cluster, "RobustKMeans": by_estimator})
def test_text_missing_values_and_dates_are_refused(make, column, fit):
    with pytest.raises((TypeError, ValueError), match="column"):
        fit(make({"x": [1.0, 2.0, 4.0], "y": column}), 1)


@pytest.mark.parametrize("dtype", ["bool", "boolean", "Int64", "Float32"])
def test_boolean_and_nullable_columns_make_no_object_for_each_cell(dtype):
    X = np.random.default_rng(0).integers(2, size=(50_000, 2)).astype(float)
    frame = pd.DataFrame(X).astype({1: dtype})
    tracemalloc.start()
    found = odclust.trimmed_mean(frame, method="screened")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3 * X.nbytes
    assert np.array_equal(found, odclust.trimmed_mean(X, method="screened"))


def test_a_missing_value_in_a_nullable_column_is_named():
    frame = pd.DataFrame({"x": [1.0, 2.0, 4.0], "y": pd.array([1, None, 3], "Int64")})
    with pytest.raises(ValueError, match="row 1, column 1"):
        odclust.cluster(frame, 1)


def test_series_serve_as_weights_and_labels(make, frame, blobs):
    extra = make({"weight": np.arange(300) % 3, "label": blobs[1]})
    fit = odclust.cluster(frame, 3, sample_weight=extra["weight"])
    assert fit.model == odclust.cluster(frame, 3, sample_weight=np.arange(300) % 3).model
    assert odclust.mislabeling(extra["label"], fit.labels) == 0


def test_plots_use_the_names(frame):
    ax = odclust.plot.clusters(frame, odclust.cluster(frame, 3), ax=Figure().subplots())
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("x", "y")
