"""Each column's share of a row's squared distance, against plain NumPy."""

import numpy as np
import pytest
from entry_points import VARIANTS, each
from numpy.testing import assert_allclose, assert_array_equal

import odclust
from odclust.datasets import make_mixture

FITS = {**VARIANTS, "cosine": lambda X, k: odclust.cluster(X, k, metric="cosine")}


@pytest.fixture(scope="module")
def X():
    """Three clusters with correlated columns of unequal spread."""
    return make_mixture(600, 5, 3).X @ (np.diag([1, 2, 3, 4, 5]) + 0.8)


@each("fit", FITS)
@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float64, 1e-10), (np.float32, 1e-5)])
def test_shares_are_the_terms_of_the_squared_distance(X, fit, dtype, tolerance):
    X = X.astype(dtype)
    model = fit(X, 3).model
    labels, rows = model.predict(X), X.astype(float)
    if model.metric == "cosine":
        rows /= np.linalg.norm(rows, axis=1)[:, None]
    offsets = rows - model.centers[labels]
    if model.covariances is not None:
        terms = offsets * np.linalg.solve(model.covariances[labels], offsets[..., None])[..., 0]
    else:
        terms = (offsets / (1 if model.scale is None else model.scale)) ** 2
    distances = model.outlier_scores(X) * model.cutoffs[labels]
    squares = 2 * distances if model.metric == "cosine" else distances**2
    assert_allclose(terms.sum(axis=1), squares, rtol=100 * tolerance)

    shares, counted = model.explain(X), terms.clip(min=0)
    assert shares.dtype == dtype
    assert_allclose(shares, counted / counted.sum(axis=1)[:, None], atol=tolerance)


@each("fit", VARIANTS)
@pytest.mark.parametrize("wild", [1e4, -1e200, np.finfo(float).max])
def test_a_wild_cell_takes_the_whole_share(X, fit, wild):
    model = fit(X * 1e-3, 3).model
    assert_allclose(model.explain(np.where(np.eye(5), wild, X[:5] * 1e-3)), np.eye(5), atol=1e-4)


@each("fit", VARIANTS)
def test_a_row_at_its_centre_has_no_shares(X, fit):
    model = fit(X, 3).model
    assert_array_equal(model.explain(model.centers), 0)


def test_a_row_without_a_direction_has_no_shares(X):
    assert_array_equal(FITS["cosine"](X, 3).model.explain(np.zeros((1, 5))), 0)
