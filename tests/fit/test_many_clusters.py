"""Enough clusters that the start merges pieces, and that estimates filter the centres."""

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist

import odclust
import odclust.dask


def scattered(n_rows=9000, n_features=64, n_clusters=100, dtype=np.float32):
    """Heavy-tailed rows about standard normal centres."""
    rng = np.random.default_rng(0)
    centers = rng.normal(size=(n_clusters, n_features))
    truth = rng.integers(n_clusters, size=n_rows)
    noise = rng.normal(0, 0.7, (n_rows, n_features)) / np.sqrt(rng.chisquare(5, (n_rows, 1)) / 5)
    return (centers[truth] + noise).astype(dtype), truth, centers


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
@pytest.mark.parametrize(("n_rows", "n_features"), [(9000, 64), (1500, 400)])
def test_the_true_centres_rate_is_reached_despite_outliers(metric, n_rows, n_features):
    X, truth, centers = scattered(n_rows, n_features)
    limit = np.mean(cdist(X, centers, metric).argmin(axis=1) != truth)
    wild = np.random.default_rng(1).normal(0, 100, (n_rows // 20, n_features))
    fit = odclust.cluster(np.vstack([X, wild], dtype=X.dtype), 100, metric=metric)
    assert odclust.mislabeling(truth, fit.labels[:n_rows]) <= limit + 0.01


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("offset", [0, 20_000])
def test_answers_depend_on_neither_batch_nor_threads(dtype, offset):
    X, truth, _ = scattered(dtype=dtype)
    X[truth % 2 == 0] += offset
    fit = odclust.cluster(X, 100, n_threads=1)
    assert odclust.mislabeling(truth, fit.labels) < 0.01
    assert odclust.cluster(X, 100, n_threads=3).model == fit.model

    model = fit.model
    close_calls = (model.centers[:50] + model.centers[50:]) / 2
    rows = np.vstack([X[:200], close_calls, np.full((1, 64), np.finfo(dtype).max, dtype)])
    for answer in model.predict, model.outlier_scores:
        assert_array_equal(answer(rows), np.concatenate([answer(row[None]) for row in rows]))
    assert_array_equal(model.predict(X), model.transform(X).argmin(axis=1))


def test_a_bad_value_is_still_named():
    X = scattered(2000)[0]
    model = odclust.cluster(X, 100).model
    X[1234, 5] = np.nan
    with pytest.raises(ValueError, match="row 1234, column 5"):
        model.predict(X)


@pytest.mark.parametrize("copies", [1, 2, 50])
@pytest.mark.parametrize("n_features", [1, 200])
def test_as_many_clusters_as_distinct_rows(copies, n_features):
    X = np.repeat(np.random.default_rng(0).normal(size=(70, n_features)), copies, axis=0)
    fit = odclust.cluster(X, 70)
    assert_allclose(fit.centers[fit.labels], X)


def test_weights_make_a_row_a_cluster():
    centers = scattered(n_clusters=50)[2]
    light = centers[:10].repeat(100, axis=0) + np.random.default_rng(1).normal(0, 0.3, (1000, 64))
    weights = np.concatenate([np.full(50, 500), np.ones(1000)])
    fit = odclust.cluster(np.vstack([centers, light]), 50, sample_weight=weights)
    assert len(set(fit.labels[:50])) == 50


def test_dask_gives_the_same_clusters():
    X = scattered()[0]
    fit = odclust.dask.cluster(da.from_array(X, chunks=((40, 5000, 3960), -1)), 100)
    assert_allclose(fit.centers, odclust.cluster(X, 100).centers, atol=1e-4)


@pytest.fixture(scope="module")
def sheet():
    """Rows on a curved sheet, whose centres have neighbourhoods, and so shortlists."""
    rng = np.random.default_rng(0)
    return np.sin(rng.normal(size=(30_000, 3)) @ rng.normal(0, 0.5, (3, 24))).astype(np.float32)


def error(X, fit):
    return ((X - fit.centers[fit.labels[: len(X)]]) ** 2).sum(axis=1).mean()


def test_shortcuts_cost_little_and_every_label_is_the_nearest_centre(sheet):
    fits = [odclust.cluster(sheet, 900, effort=effort) for effort in ("high", "auto", "low")]
    high, auto, low = (error(sheet, fit) for fit in fits)
    assert auto < 1.05 * high
    assert auto < low < 1.4 * high
    assert fits[2].n_iter == 1
    for fit in fits:
        nearest = fit.model.transform(sheet[:3000]).argmin(axis=1)
        assert_array_equal(fit.labels[:3000], nearest)


@pytest.mark.parametrize("effort", ["auto", "low"])
def test_shortlists_depend_on_neither_threads_nor_blocks_and_resist_outliers(sheet, effort):
    wild = np.random.default_rng(1).normal(0, 100, (1500, 24))
    X = np.vstack([sheet, wild], dtype=np.float64)
    options = {"effort": effort, "sample_size": 15_000}
    fit = odclust.cluster(X, 900, n_threads=1, **options)
    assert odclust.cluster(X, 900, n_threads=3, **options).model == fit.model
    assert error(sheet, fit) < 1.1 * error(sheet, odclust.cluster(sheet, 900, **options))
    assert fit.outliers[len(sheet) :].all()
    in_blocks = odclust.dask.cluster(da.from_array(X, chunks=(11_000, -1)), 900, **options)
    assert_allclose(in_blocks.centers, fit.centers, atol=1e-9)


def test_a_bad_value_is_named_in_a_pass_through_shortlists(sheet):
    X = sheet.copy()
    X[20_001, 5] = np.inf
    with pytest.raises(ValueError, match="row 20001, column 5"):
        odclust.cluster(X, 900, sample_size=9000)


def test_a_forecast_saves_the_pass_that_would_move_nothing():
    X = scattered(40_000, 32, 8)[0]
    auto, high = (odclust.cluster(X, 8, effort=effort) for effort in ("auto", "high"))
    assert (auto.n_iter, high.n_iter) == (1, 2)
    assert_allclose(auto.centers, high.centers, atol=0.02)


@pytest.mark.parametrize("options", [{}, {"covariance": "full"}, {"init": "k-means++"}])
def test_low_effort_serves_few_clusters_too(options):
    X, truth, _ = scattered(6000, 16, 3)
    kmeans = odclust.RobustKMeans(3, effort="low", random_state=0, **options).fit(X)
    assert kmeans.model_ == odclust.cluster(X, 3, effort="low", **options).model
    assert odclust.mislabeling(truth, kmeans.labels_) < 0.03


def test_an_unknown_effort_is_refused():
    with pytest.raises(ValueError, match="effort must be one of 'low', 'auto', 'high', got 'max'"):
        odclust.cluster(np.eye(3), 2, effort="max")
