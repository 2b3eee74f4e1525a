"""Bad data and arguments get a picklable error that names them, through each entry point."""

import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from entry_points import (
    CALLS,
    ITERATIONS,
    MEASURES,
    METHODS,
    START,
    by_command,
    by_dask,
    by_estimator,
    each,
)

import odclust

pytestmark = pytest.mark.filterwarnings("ignore:Creating an ndarray from ragged")


def with_cell(value, dtype=float):
    X = np.arange(200.0).reshape(100, 2).astype(dtype)
    X[7, 1] = value
    return X


BAD_DATA = {
    "nan": (with_cell(np.nan), "X has NaN at row 7, column 1"),
    "inf": (with_cell(-np.inf, "f4"), "X has -inf at row 7, column 1"),
    "no rows": (np.empty((0, 2)), "X has no rows"),
    "no columns": (np.empty((5, 0)), "X has no columns"),
    "1-D": (np.arange(5.0), "X must be 2-D"),
    "file name": ("points.csv", "X must be 2-D, an array or a data frame, got str"),
    "ragged": ([[1, 2], [3]], "X (is not a rectangular|must be 2-D)"),
    "complex": (START + 1j, "X must hold real numbers"),
    "masked": (np.ma.masked_less(START, 2), "X is a masked array"),
    "text": (START.astype(str), "X must hold real numbers"),
    "numeric text": (with_cell("12", object), "X .* '12' at row 7, column 1"),
    "missing": (with_cell(pd.NA, object), "X has NaN at row 7, column 1"),
}
BAD_OPTIONS = {
    "n_clusters": [0, -1, 2.5, "3", True, 10**30],
    "delta": [0.5, -0.1, np.nan, None],
    "init": ["best", START[:2], START.T, START * np.nan],
    "covariance": ["diagonal", None],
    "missing": ["drop", None],
    "scale": ["no"],
    "sample_weight": [np.ones(3), -np.ones(300), np.zeros(300), np.full(300, np.nan)],
    "outlier_threshold": [0, np.nan],
    "contamination": [0, -0.1, 0.6, np.nan, "auto", True],
    "method": ["fast", None],
    "sample_size": [0, "some", 0.5],
    "max_iter": [0],
    "tol": [-1, np.nan],
    "alpha": [0.2],
    "random_state": [-1, "seed"],
    "progress": ["yes"],
    "n_threads": [0, -1, 10**6],
}


def assert_refused(message, call, *arguments, **options):
    with pytest.raises((ValueError, TypeError), match=message) as caught:
        call(*arguments, **options)
    assert pickle.loads(pickle.dumps(caught.value)).args == caught.value.args


@each("bad", BAD_DATA)
@each("call", CALLS)
def test_bad_data_is_named(call, bad):
    X, message = bad
    assert_refused(message, call, X)


@each("bad", BAD_DATA)
def test_bad_data_in_another_argument_is_named(blobs, bad):
    X, (rows, message) = blobs[0], bad
    assert_refused(message.replace("X", "Y"), odclust.pairwise_distances, X, rows)
    assert_refused(message.replace("X", "centers"), odclust.cod, X, rows)


def test_the_papers_functions_refuse_sparse_rows():
    X = scipy.sparse.csr_matrix(START)
    for name in *MEASURES, *ITERATIONS:
        assert_refused("X is sparse", CALLS[name], X)
    assert_refused("Y is sparse", odclust.pairwise_distances, START, X)
    assert_refused("centers is sparse", odclust.cod, START, X)


@each("bad", BAD_DATA, but=["file name", "ragged"])
def test_bad_data_is_named_by_dask(bad):
    X, message = bad
    assert_refused(message, by_dask, X, 3)


@each("bad", BAD_DATA)
def test_bad_data_is_named_by_the_estimator(bad):
    X, message = bad
    assert_refused(message, by_estimator, X, 3)
    kmeans = odclust.RobustKMeans(3).fit(START)
    for method in "predict", "transform", "outlier_scores", "is_outlier", "score":
        assert_refused(message, getattr(kmeans, method), X)


@pytest.mark.parametrize(
    ("kind", "message"),
    [
        ("inf", "row 8, column 'column2': -inf"),
        ("no rows", "no data rows"),
        ("no columns", "no data rows"),
        ("complex", "real array"),
        ("text", "real array"),
        ("missing", "real array"),
    ],
)
def test_bad_data_is_named_by_the_command(kind, message):
    assert_refused(message, by_command, BAD_DATA[kind][0], 3)


def test_a_missing_value_is_named_by_the_command_if_it_is_to_refuse_them():
    X = BAD_DATA["nan"][0]
    assert_refused("line 8, column 'column2': 'nan'", by_command, X, 3, missing="error")


@each("fit", {"cluster": odclust.cluster, "RobustKMeans": by_estimator, "dask": by_dask})
@pytest.mark.parametrize("name", BAD_OPTIONS)
def test_bad_options_are_named(blobs, name, fit):
    for value in BAD_OPTIONS[name]:
        arguments, options = ([value], {}) if name == "n_clusters" else ([3], {name: value})
        assert_refused(name, fit, blobs[0], *arguments, **options)


@pytest.mark.parametrize(
    "name", ["scale", "sample_weight", "sample_size", "random_state", "progress", "n_threads"]
)
def test_bad_options_of_choose_k_are_named(blobs, name):
    for value in BAD_OPTIONS[name]:
        assert_refused(name, odclust.choose_k, blobs[0], **{name: value})


@pytest.mark.parametrize(
    ("name", "calls"),
    [
        ("n_clusters", [odclust.iod, odclust.kmeans_plusplus, odclust.random_centers]),
        ("delta", [odclust.trimmed_mean, lambda X, delta: odclust.cod(X, START, delta=delta)]),
        ("method", [odclust.trimmed_mean]),
        ("random_state", [MEASURES["kmeans_plusplus"], MEASURES["random_centers"]]),
        ("n_threads", MEASURES.values()),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_options_of_the_papers_functions_are_named(blobs, name, calls):
    for call in calls:
        for value in BAD_OPTIONS[name]:
            assert_refused(name, call, blobs[0], **{name: value})


@each("iterate", ITERATIONS)
def test_bad_starts_and_stops_are_named(blobs, iterate):
    X, labels, _ = blobs
    assert_refused("exactly one of centers and labels", iterate, X)
    assert_refused("centers has 3 columns", iterate, X, START.T)
    for bad in labels[:10], labels - 1, labels / 2, labels * 2:
        assert_refused("label", iterate, X, labels=bad)
    for name in "max_iter", "tol", "n_threads":
        for value in BAD_OPTIONS[name]:
            assert_refused(name, iterate, X, START, **{name: value})


@pytest.mark.parametrize("name", METHODS)
def test_a_model_names_a_wrong_width_or_thread_count(name):
    method = getattr(odclust.lloyd(START, START).model, name)
    assert_refused("X has 3 columns, but the model was fitted on 2", method, START.T)
    for value in BAD_OPTIONS["n_threads"]:
        assert_refused("n_threads", method, START, n_threads=value)


@pytest.mark.parametrize(
    ("X", "options", "fields"),
    [
        ([[0, 1], [2, 3], [np.inf, 4]], {}, (None, 2, 0)),
        ([[0, 1], [2, np.nan]], {}, ("missing", 1, 1)),
        ([[0, np.nan], [2, np.nan]], {"missing": "ignore"}, (None, None, 1)),
        ([[0, 1], [0, 1]], {}, ("n_clusters", None, None)),
        ([[0, 1], [2, 3]], {"delta": 0.5}, ("delta", None, None)),
    ],
)
def test_an_error_has_its_option_row_and_column_as_fields(X, options, fields):
    with pytest.raises(odclust.InputError) as caught:
        odclust.cluster(X, 2, **options)
    for error in caught.value, pickle.loads(pickle.dumps(caught.value)):
        assert (error.option, error.row, error.column) == fields
        assert str(error) == str(caught.value)
