"""Full covariances, probabilities, column scaling and the choice of k."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import odclust
from odclust.datasets import add_outliers, make_mixture


@pytest.fixture
def cigars():
    """Two long, parallel, tilted t clusters, and 5% outliers."""
    rng = np.random.default_rng(0)
    truth, centers = np.repeat([0, 1], 500), np.array([[0.0, 0.0], [14.0, 0.0]])
    noise = rng.standard_normal((1000, 2)) / np.sqrt(rng.chisquare(5, (1000, 1)) / 5)
    return add_outliers((centers[truth] + noise @ [[5, 5], [-0.7, 0.7]], truth, centers), 50)


def test_full_follows_clusters_that_spheres_cut_across(cigars):
    X, truth, _ = cigars
    fit = odclust.cluster(X, 2, covariance="full")
    assert odclust.mislabeling(truth, fit.labels) < 0.02
    assert odclust.mislabeling(truth, odclust.cluster(X, 2).labels) > 0.1
    assert fit.outliers[truth < 0].mean() > 0.9
    long_axes = np.linalg.eigh(fit.model.covariances)[1][:, :, -1]
    assert_allclose(abs(long_axes.sum(axis=1)), np.sqrt(2), atol=0.01)


def test_full_tells_apart_clusters_that_share_only_a_center():
    truth = np.repeat([0, 1], 500)
    X = np.random.default_rng(0).standard_normal((1000, 2)) * np.array([[30, 1], [1, 30]])[truth]
    assert odclust.mislabeling(truth, odclust.cluster(X, 2, covariance="full").labels) < 0.05


def test_full_distances_are_mahalanobis(cigars):
    model = odclust.cluster(cigars.X, 2, covariance="full").model
    offsets = cigars.X[:, None] - model.centers
    squared = np.einsum("nki,kij,nkj->nk", offsets, np.linalg.inv(model.covariances), offsets)
    assert_allclose(model.transform(cigars.X), np.sqrt(squared))


def test_full_loses_little_on_spherical_clusters():
    X, truth, _ = make_mixture([900, 600, 300], 5, scale=5, noise="multivariate-t", df=3)
    fit = odclust.cluster(X, 3, covariance="full")
    spherical = odclust.mislabeling(truth, odclust.cluster(X, 3).labels)
    assert odclust.mislabeling(truth, fit.labels) <= spherical + 0.01
    assert_allclose(np.sort(fit.model.weights), [1 / 6, 1 / 3, 1 / 2], atol=0.04)


@pytest.mark.parametrize("scale", [False, True])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("kind", ["constant", "collinear", "wide", "copies"])
def test_full_survives_singular_clusters(blobs, kind, dtype, scale):
    X, truth, _ = blobs
    if kind == "wide":
        X, truth, _ = make_mixture(45, 20, 3, separation=60)
    elif kind == "copies":
        X = X * (truth > 0)[:, None]
    else:
        X = np.column_stack([X, np.full(300, 7) if kind == "constant" else X @ [1, -1]])
    fit = odclust.cluster(X.astype(dtype), 3, covariance="full", scale=scale)
    assert odclust.mislabeling(truth, fit.labels) == 0
    assert np.linalg.eigvalsh(fit.model.covariances).min() > 0


@pytest.mark.parametrize("covariance", ["spherical", "full"])
def test_probabilities_agree_with_labels_and_show_doubt(blobs, covariance):
    X, _, centers = blobs
    fit = odclust.cluster(X, 3, init=centers, covariance=covariance)
    probabilities = fit.model.predict_proba(X)
    assert_allclose(probabilities.sum(axis=1), 1)
    assert_array_equal(probabilities.argmax(axis=1), fit.labels)
    assert probabilities.max(axis=1).min() > 0.99
    crossing = fit.model.predict_proba(np.linspace(centers[0], centers[1], 201))
    assert crossing.max(axis=1).min() < 0.6


def test_probabilities_match_how_often_labels_are_right():
    X, truth, _ = make_mixture(6000, 4, 3, scale=5, noise="multivariate-t", df=3)
    fit = odclust.cluster(X, 3)
    doubt = 1 - fit.model.predict_proba(X).max(axis=1).mean()
    assert doubt == pytest.approx(odclust.mislabeling(truth, fit.labels), abs=0.02)


def test_scaling_undoes_the_units_of_each_column(blobs):
    X, truth, _ = blobs
    units = np.array([1e-3, 1e5])
    plain, fit = (odclust.cluster(rows, 3, scale=True) for rows in (X, X * units))
    assert odclust.mislabeling(truth, fit.labels) == 0
    assert_allclose(fit.centers[fit.labels] / units, plain.centers[plain.labels], atol=0.1)
    assert_allclose(fit.model.scale / units, plain.model.scale)
    offsets = (X * units)[:, None] - fit.centers
    assert_allclose(
        fit.model.transform(X * units), np.linalg.norm(offsets / fit.model.scale, axis=2)
    )


def test_outliers_do_not_set_the_scale(blobs):
    clean = odclust.cluster(blobs[0], 3, scale=True).model.scale
    dirty = odclust.cluster(add_outliers(blobs, 6, reach=1e6).X, 3, scale=True).model.scale
    assert_allclose(dirty, clean, rtol=0.3)


def test_a_swamping_column_warns(blobs):
    noise = 1e4 * np.random.default_rng(1).standard_normal(300)
    with pytest.warns(odclust.ScaleWarning, match="column 2"):
        fit = odclust.cluster(np.column_stack([blobs[0], noise]), 3)
    assert fit.model.scale is None


def test_scale_is_the_standard_deviation_of_clustered_and_mostly_zero_columns():
    rng = np.random.default_rng(0)
    clustered = rng.normal(30.0 * (rng.random(2000) < 0.2))
    sparse = (rng.random(2000) < 0.04) * rng.uniform(1, 2, 2000)
    X = np.column_stack([clustered, sparse, np.full(2000, 7.0)])
    dirty = np.vstack([X, [[1e6, 0, 7], [0, -1e3, 7]]])
    expected = [clustered.std(), sparse.std(), 1]
    assert_allclose(odclust.cluster(dirty, 2, scale=True).model.scale, expected, rtol=0.01)
