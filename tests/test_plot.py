"""What the pictures hold."""

import io

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import sparse

import odclust
from odclust import plot
from odclust.datasets import make_mixture


@pytest.fixture
def ax():
    figure = Figure(layout="constrained")
    yield figure.subplots()
    figure.savefig(io.BytesIO(), dpi=30)


@pytest.mark.parametrize("n_features", [1, 2, 6])
@pytest.mark.parametrize("far", [1e4, 1e200])
def test_a_far_row_sits_on_the_edge(ax, n_features, far):
    X = make_mixture(300, n_features, 2).X
    X = np.vstack([X, np.full(n_features, far)])
    plot.clusters(X, odclust.cluster(X, 2), ax=ax)
    *rows, centers = (points.get_offsets() for points in ax.collections)
    assert sum(map(len, rows)) == len(X)
    assert np.ptp(ax.get_xlim()) < 100
    assert np.linalg.norm(centers[0] - centers[1]) == pytest.approx(25, abs=1)


@pytest.mark.parametrize("n_features", [1, 2, 6])
@pytest.mark.parametrize("form", ["missing", "sparse"])
def test_missing_values_and_sparse_rows_are_drawn(ax, n_features, form):
    X = make_mixture(300, n_features, 2).X
    if form == "missing":
        X[::10, 0] = np.nan
        fit = odclust.cluster(X, 2, missing="ignore")
    else:
        X = sparse.coo_array(X)
        fit = odclust.cluster(X, 2)
    plot.clusters(X, fit, ax=ax)
    *rows, centers = (points.get_offsets() for points in ax.collections)
    assert np.isfinite(np.vstack(rows).data).sum() == 2 * 300
    assert np.linalg.norm(centers[0] - centers[1]) == pytest.approx(25, abs=1)
    curves = plot.distances(X, fit, ax=Figure().subplots()).lines[::2]
    n_blank = 30 * (form == "missing" and n_features == 1)
    assert sum(np.isfinite(curve.get_ydata()).sum() for curve in curves) == 300 - n_blank


def test_sampling_is_stated_and_can_be_turned_off(ax, blobs):
    kmeans = odclust.RobustKMeans(3, random_state=0).fit(blobs[0])
    plot.clusters(blobs[0], kmeans, ax=ax, max_points=50)
    assert "(50 drawn)" in ax.get_legend().get_texts()[0].get_text()
    plot.clusters(blobs[0], kmeans, ax=ax, max_points=None)
    assert max(len(points.get_offsets()) for points in ax.collections) == (~kmeans.outliers_).sum()


def test_distances_are_ordered_beside_their_cutoff(ax, blobs):
    X = np.vstack([blobs[0], [1e4, 1e4]])
    fit = odclust.cluster(X, 3)
    plot.distances(X, fit, ax=ax)
    for number in range(3):
        expected = np.sort(fit.model.transform(X)[fit.labels == number, number])
        np.testing.assert_allclose(ax.lines[2 * number].get_ydata(), expected)
        assert ax.lines[2 * number + 1].get_ydata()[0] == fit.model.cutoffs[number]


def test_k_scores_ring_the_best(ax, blobs):
    choice = odclust.choose_k(blobs[0], range(1, 5))
    plot.k_scores(choice, ax=ax)
    assert np.array_equal(ax.lines[0].get_ydata(), choice.scores)
    assert ax.collections[0].get_offsets()[0, 0] == 3


def test_labels_are_not_a_fit(blobs):
    with pytest.raises(TypeError, match="fit must be"):
        plot.clusters(blobs[0], blobs[1])


def test_a_fit_is_not_a_choice(blobs):
    with pytest.raises(TypeError, match="choice must be"):
        plot.k_scores(odclust.cluster(blobs[0], 3))


@pytest.mark.parametrize("most", [0, "all"])
def test_a_bad_number_of_points_is_named(blobs, most):
    with pytest.raises((ValueError, TypeError), match="max_points"):
        plot.clusters(blobs[0], odclust.cluster(blobs[0], 3), max_points=most)
