"""What `partial_fit` carries from one call to the next: edited centres, names and causes."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import NotFittedError

import odclust
from odclust import RobustKMeans

CENTERS = np.array([[0.0, 0.0], [20.0, 0.0], [0.0, 20.0]])


def batch(seed, n_rows=300):
    rng = np.random.default_rng(seed)
    return CENTERS[rng.integers(3, size=n_rows)] + rng.standard_normal((n_rows, 2))


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("first", ["fit", "partial_fit"])
def test_reordering_the_centres_only_renames_the_clusters(first, dtype):
    plain, renamed = (RobustKMeans(3, random_state=0) for _ in range(2))
    for kmeans in plain, renamed:
        getattr(kmeans, first)(batch(0).astype(dtype))
        kmeans.partial_fit(batch(1).astype(dtype))
    order = np.arange(3)
    for seed, moves in enumerate([[1, 2, 0], [0, 1, 2], [1, 0, 2], [2, 0, 1]], 2):
        renamed.cluster_centers_[:] = renamed.cluster_centers_[moves]
        order = order[moves]
        renamed = pickle.loads(pickle.dumps(renamed)).partial_fit(batch(seed))
        plain.partial_fit(batch(seed))
        assert_array_equal(renamed.cluster_centers_, plain.cluster_centers_[order])
        assert_array_equal(order[renamed.labels_], plain.labels_)


@pytest.mark.parametrize("edit", ["centres", "model"])
def test_any_other_edit_stands_and_is_then_refined(edit):
    kmeans = RobustKMeans(3, random_state=0).partial_fit(batch(0))
    edited = kmeans.cluster_centers_[[2, 0, 1]] + 1
    if edit == "centres":
        kmeans.cluster_centers_ = edited.copy()
    else:
        other = RobustKMeans(3, random_state=0).fit(batch(0))
        other.cluster_centers_ = edited.copy()
        kmeans.model_ = other.model_
    kmeans.partial_fit(batch(1, 10), sample_weight=0)
    assert_array_equal(kmeans.partial_fit(batch(2, 10)).cluster_centers_, edited)
    assert_allclose(kmeans.partial_fit(batch(3, 3000)).cluster_centers_, edited - 1, atol=0.5)


def test_a_refused_batch_does_not_reorder_twice():
    kmeans = RobustKMeans(3, random_state=0).partial_fit(batch(0))
    expected = kmeans.cluster_centers_ = kmeans.cluster_centers_[[1, 2, 0]]
    with pytest.raises(ValueError, match="NaN"):
        kmeans.partial_fit([[np.nan, 0]])
    assert_allclose(kmeans.partial_fit(batch(1)).cluster_centers_, expected, atol=0.5)


def test_a_column_with_no_values_is_named_until_it_has_some():
    kmeans = RobustKMeans(3, missing="ignore", random_state=0)
    with pytest.warns(odclust.ConvergenceWarning, match="column 1"):
        kmeans.partial_fit(batch(0) * [1, np.nan])
    with pytest.raises(NotFittedError, match="column 1"):
        kmeans.predict(CENTERS)
    assert len(set(kmeans.partial_fit(batch(1, 3000)).predict(CENTERS))) == 3


def test_too_few_rows_are_named_only_when_the_model_is_needed():
    kmeans = RobustKMeans(3).partial_fit(np.ones((5, 2)))
    with pytest.raises(NotFittedError, match="distinct row"):
        kmeans.transform(CENTERS)


@pytest.mark.filterwarnings("ignore:X does not have valid feature names")
@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame])
@pytest.mark.parametrize("unnamed", [np.asarray, scipy.sparse.csr_array])
def test_the_names_of_a_fit_outlast_batches_without_names(make, unnamed):
    x, y = batch(0).T
    kmeans = RobustKMeans(3, random_state=0).fit(make({"x": x, "y": y}))
    for seed in 1, 2:
        assert kmeans.partial_fit(unnamed(batch(seed, 1000))).model_.feature_names == ("x", "y")
    with pytest.raises(ValueError, match="order"):
        kmeans.partial_fit(make({"y": y, "x": x}))
