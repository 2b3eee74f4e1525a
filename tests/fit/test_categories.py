"""Curves and categories as options of `cluster` and the estimator."""

import pickle

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from customers import customers
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

import odclust

TABLE, SEGMENTS = customers()
TABLE = TABLE.drop(columns="customer")
OPTIONS = {"categorical": "auto", "curves": "auto", "scale": True}


def test_a_round_fit_is_that_of_the_indicators():
    table = TABLE[["age", "plan"]].assign(age=TABLE["age"] / 20)
    fit = odclust.cluster(table, 3, categorical=["plan"])
    levels = fit.model.levels[1]
    X = np.column_stack([table["age"], *(table["plan"] == level for level in levels)])
    plain = odclust.cluster(X, 3)
    assert_array_equal(fit.labels, plain.labels)
    assert_allclose(fit.model.transform(table), plain.model.transform(X))
    assert_allclose(fit.model.outlier_scores(table), plain.model.outlier_scores(X))
    assert_allclose(fit.model.explain(table)[:, 1], plain.model.explain(X)[:, 1:].sum(axis=1))
    assert_array_equal(fit.centers[:, 1], plain.centers[:, 1:].argmax(axis=1))


def test_a_curve_leaves_centres_in_the_datas_units():
    rng = np.random.default_rng(0)
    groups = rng.integers(3, size=900)
    X = (np.array([10, 300, 9000])[groups] * rng.lognormal(0, 0.4, 900))[:, None]
    fit = odclust.cluster(X, 3, curves=[0])
    assert odclust.mislabeling(groups, fit.labels) < 0.01
    assert_allclose(np.sort(fit.centers[:, 0]), [10, 300, 9000], rtol=0.15)
    with pytest.raises(ValueError, match="X has 2 columns, but the model was fitted on 1"):
        fit.model.predict([[1, 2]])


@pytest.mark.parametrize("covariance", ["spherical", "full"])
@pytest.mark.parametrize("n_rows", [300, 6000])
def test_they_go_with_missing_values_and_weights(covariance, n_rows):
    table, segments = customers(n_rows)
    table = table.drop(columns="customer")
    table.loc[::7, "age"], table.loc[3::7, "plan"] = np.nan, None
    weights = np.arange(n_rows) % 4
    options = OPTIONS | {"covariance": covariance, "sample_weight": weights}
    with pytest.raises(odclust.InputError, match="NaN at row 0, column 0"):
        odclust.cluster(table, 3, **options)
    fit = odclust.cluster(table, 3, missing="ignore", **options)
    assert odclust.mislabeling(segments, fit.labels) < 0.05
    assert_array_equal(pickle.loads(pickle.dumps(fit.model)).predict(table), fit.labels)
    with pytest.raises(odclust.InputError, match="inf at row 0, column 1"):
        fit.model.predict(table.assign(spend=np.inf))


def test_numbers_can_be_categories():
    X = np.column_stack([TABLE["age"], np.array([30, 10, 20])[SEGMENTS]])
    fit = odclust.cluster(X, 3, categorical=[1], scale=True)
    assert sorted(fit.model.levels[1]) == ["10", "20", "30"]
    assert_array_equal(fit.model.predict(X), fit.labels)
    assert odclust.mislabeling(SEGMENTS, fit.labels) == 0


@pytest.mark.parametrize("init", ["auto", "k-means++"])
def test_the_estimator_takes_them(init):
    kmeans = odclust.RobustKMeans(3, init=init, n_init=5, random_state=0, **OPTIONS)
    labels = clone(kmeans).fit_predict(TABLE)
    assert odclust.mislabeling(SEGMENTS, labels) < 0.05
    assert_array_equal(kmeans.fit(TABLE).predict(TABLE), labels)
    assert kmeans.feature_names_in_.tolist() == list(TABLE)
    assert kmeans.transform(TABLE).shape == (300, 3)
    assert 0 < -kmeans.score(TABLE) < kmeans.inertia_
    kmeans.cluster_centers_ = kmeans.cluster_centers_[::-1]
    assert_array_equal(kmeans.predict(TABLE), 2 - labels)
    kmeans.cluster_centers_ = kmeans.cluster_centers_ + 1
    with pytest.raises(ValueError, match="reordered, but not moved"):
        kmeans.predict(TABLE)
    with pytest.raises(ValueError, match="partial_fit takes neither"):
        clone(kmeans).partial_fit(TABLE)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({}, TypeError, "odclust.segment takes a table as it comes"),
        ({"curves": "auto"}, TypeError, "'plan' holds categories"),
        ({"categorical": "plan"}, TypeError, "a list of columns"),
        ({"categorical": ["city"]}, ValueError, "categorical names 'city'"),
        ({"categorical": [0, 2, 3], "curves": ["age"]}, ValueError, "both name 'age'"),
        (OPTIONS | {"metric": "cosine"}, ValueError, "cannot be combined with metric"),
        (OPTIONS | {"init": np.zeros((3, 4))}, ValueError, "cannot be combined with centres"),
    ],
)
def test_refusals_name_their_cause(options, error, message):
    with pytest.raises(error, match=message):
        odclust.cluster(TABLE, 3, **options)


def test_dates_and_dask_frames_are_refused():
    with pytest.raises(ValueError, match='"day" holds dates'):
        odclust.cluster(TABLE.assign(day=pd.Timestamp("2024-01-01")), 3, **OPTIONS)
    with pytest.raises(ValueError, match=r"use odclust\.segment"):
        odclust.dask.cluster(dd.from_pandas(TABLE, npartitions=2), 3, **OPTIONS)
