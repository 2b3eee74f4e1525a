"""`metric="cosine"`, through each way in."""

import pickle
import tracemalloc

import dask.array as da
import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist

import odclust
import odclust.dask

METHODS = ("predict", "predict_proba", "transform", "outlier_scores", "is_outlier")


def rays(n_rows=600, n_features=20, n_clusters=4, dtype=np.float64):
    """Rows about a few directions, with lengths that span four orders of magnitude."""
    rng = np.random.default_rng(0)
    truth = rng.integers(n_clusters, size=n_rows)
    X = rng.normal(size=(n_clusters, n_features))[truth] + rng.normal(0, 0.2, (n_rows, n_features))
    return (X * 10 ** rng.uniform(-2, 2, (n_rows, 1))).astype(dtype), truth


def cosine(X, k=4, **options):
    return odclust.cluster(X, k, metric="cosine", **options)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(
    "options",
    [{}, {"sample_size": 200}, {"method": "exact"}, {"delta": 0}, {"init": "k-means++"}],
    ids=str,
)
def test_directions_are_clustered_and_centres_have_unit_length(dtype, options):
    X, truth = rays(dtype=dtype)
    fit = cosine(X, **options)
    assert odclust.mislabeling(truth, fit.labels) == 0
    assert fit.outliers.mean() < 0.01
    assert fit.centers.dtype == dtype
    assert_allclose(np.linalg.norm(fit.centers, axis=1), 1, rtol=1e-6)


def test_answers_are_cosine_distances():
    X = rays()[0]
    model = cosine(X).model
    X[:5] = np.random.default_rng(1).normal(size=(5, 20))
    expected = cdist(X, model.centers, "cosine")
    labels = expected.argmin(axis=1)
    assert_allclose(model.transform(X), expected, atol=1e-14)
    assert_array_equal(model.predict(X), labels)
    assert_array_equal(model.predict_proba(X).argmax(axis=1), labels)
    assert_allclose(model.outlier_scores(X), expected.min(axis=1) / model.cutoffs[labels])
    assert model.is_outlier(X[:5]).all()


@pytest.mark.parametrize(("dtype", "most"), [(np.float32, 100), (np.float64, 950)])
@pytest.mark.parametrize("sample_size", ["auto", 200])
def test_a_rows_length_changes_nothing_even_where_its_square_overflows(dtype, most, sample_size):
    X = rays(dtype=dtype)[0]
    stretched = np.ldexp(X, np.random.default_rng(1).integers(-most, most, (len(X), 1)))
    fit, other = cosine(X, sample_size=sample_size), cosine(stretched, sample_size=sample_size)
    assert_array_equal(other.labels, fit.labels)
    assert_allclose(other.centers, fit.centers, atol=1e-6)
    assert_allclose(fit.model.transform(stretched), fit.model.transform(X), atol=1e-6)


@pytest.mark.parametrize("sample_size", ["auto", 3000])
def test_zero_rows_take_no_part_and_are_flagged(sample_size):
    X, truth = rays()
    fit = cosine(np.vstack([X, np.zeros((3000, 20))]), sample_size=sample_size)
    assert odclust.mislabeling(truth, fit.labels[:600]) == 0
    assert_allclose(np.sort(fit.model.weights), np.sort(np.bincount(truth)) / 600)
    assert fit.outliers[:600].mean() < 0.01
    assert fit.outliers[600:].all()
    assert not fit.labels[600:].any()
    zero = np.zeros((1, 20))
    assert_allclose(fit.model.transform(zero), 1)
    assert_allclose(fit.model.predict_proba(zero), 0.25)
    assert fit.model.outlier_scores(zero) == np.finfo(float).max


@pytest.mark.parametrize("sample_size", ["auto", 10])
def test_multiples_of_a_row_are_one_direction(sample_size):
    X = np.vstack([np.outer(np.arange(1, 300), [1, 2, 7]), [[3, 0, 1]], np.zeros((5, 3))])
    fit = cosine(X, 2, sample_size=sample_size)
    assert sorted(np.bincount(fit.labels[:300])) == [1, 299]
    assert not fit.outliers[:300].any()
    with pytest.raises(ValueError, match="only 2 distinct directions"):
        cosine(X, 3, sample_size=sample_size)
    with pytest.warns(odclust.EmptyClusterWarning, match="distinct"):
        odclust.RobustKMeans(3, metric="cosine").fit(X)


@pytest.mark.parametrize("covariance", ["spherical", "full"])
def test_scaling_is_that_of_a_copy_that_was_scaled_first(covariance):
    X, truth = rays(n_features=6)
    X *= np.geomspace(1e-3, 1e3, 6)
    fit = cosine(X, scale=True, covariance=covariance)
    scaled = X / fit.model.scale
    plain = cosine(scaled, covariance=covariance)
    assert odclust.mislabeling(truth, fit.labels) < 0.01
    assert_allclose(fit.centers / fit.model.scale, plain.centers, atol=1e-9)
    for method in *METHODS, "explain":
        found, expected = getattr(fit.model, method)(X), getattr(plain.model, method)(scaled)
        assert_allclose(found, expected, rtol=1e-6, atol=1e-9, err_msg=method)
    assert pickle.loads(pickle.dumps(fit.model)) == fit.model
    quartiles = odclust.summary(X, fit).quartiles / fit.model.scale
    assert abs(quartiles).max() <= 1


def test_covariances_are_those_of_the_rows_at_unit_length():
    X, truth = rays(n_features=6)
    model = cosine(np.vstack([X, np.zeros(6)]), covariance="full").model
    assert odclust.mislabeling(truth, model.predict(X)) == 0
    units = X / np.linalg.norm(X, axis=1, keepdims=True)
    for center, covariance, found in zip(
        model.centers, model.covariances, model.transform(X).T, strict=True
    ):
        expected = cdist(units, [center], "mahalanobis", VI=np.linalg.inv(covariance))
        assert_allclose(found, expected.ravel())
    assert model.is_outlier(X).mean() < 0.01
    assert model.is_outlier(np.zeros((1, 6))).all()
    assert_allclose(model.predict_proba(np.zeros((1, 6))).sum(), 1)


def test_directions_that_cancel_still_get_a_centre():
    assert np.linalg.norm(cosine([[1, 1], [-1, -1]], 1, delta=0).centers) == pytest.approx(1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"init": np.eye(4, 20) * [[1], [1], [0], [1]]}, "init has only zeros in row 2"),
        ({"metric": "manhattan"}, "metric must be one of 'euclidean', 'cosine'"),
        ({"X": np.zeros((9, 3))}, "only 0 distinct directions"),
        ({"X": [[1, 2], [3, np.inf]] * 9}, "inf at row 1, column 1"),
    ],
)
@pytest.mark.parametrize("estimator", [False, True])
def test_what_cannot_be_done_is_named(options, message, estimator):
    options = {"metric": "cosine", "X": rays()[0], **options}
    X = options.pop("X")
    with pytest.raises(ValueError, match=message):
        odclust.RobustKMeans(4, **options).fit(X) if estimator else odclust.cluster(X, 4, **options)


def test_a_bad_value_in_new_rows_is_not_taken_for_a_zero_row():
    X = rays()[0]
    model = cosine(X).model
    X[300, 2] = np.nan
    for method in METHODS:
        with pytest.raises(ValueError, match="NaN at row 300, column 2"):
            getattr(model, method)(X)


def test_a_saved_model_remembers_its_metric(tmp_path):
    X = rays(dtype=np.float32)[0]
    model = cosine(X).model
    model.save(tmp_path / "model.json")
    for copy in odclust.load(tmp_path / "model.json"), pickle.loads(pickle.dumps(model)):
        assert copy == model
        assert "metric='cosine'" in repr(copy)
        for method in METHODS:
            assert_array_equal(getattr(copy, method)(X), getattr(model, method)(X))


def test_float16_is_taken_as_float32():
    X = rays(5000, dtype=np.float16)[0]
    tracemalloc.start()
    fit = cosine(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3 * X.nbytes
    assert fit.model == cosine(X.astype(np.float32)).model


def test_dask_gives_the_fit_of_the_whole():
    X = np.vstack([np.zeros((50, 20)), rays(6000)[0]])
    whole = cosine(X)
    pieced = odclust.dask.cluster(da.from_array(X, ((50, 1000, 5000), -1)), 4, metric="cosine")
    assert_allclose(pieced.centers, whole.centers, atol=1e-12)
    assert_array_equal(pieced.labels.compute(), whole.labels)
    assert_array_equal(pieced.outliers.compute(), whole.outliers)


def test_the_estimator_measures_rows_at_unit_length():
    X = rays()[0]
    kmeans = odclust.RobustKMeans(4, metric="cosine", random_state=0).fit(X)
    squared = 2 * kmeans.transform(X).min(axis=1)
    assert kmeans.model_ == cosine(X).model
    assert kmeans.inertia_ == pytest.approx(squared.sum())
    assert kmeans.score(X) == pytest.approx(-np.minimum(squared, np.sort(squared)[539]).sum())
    kmeans.cluster_centers_ = 5 * kmeans.cluster_centers_[::-1]
    assert_array_equal(kmeans.predict(X), 3 - kmeans.labels_)
    assert_allclose(2 * kmeans.transform(X).min(axis=1), squared)


def test_plots_show_rows_at_unit_length():
    X = np.vstack([rays(n_features=2, n_clusters=2)[0], [[0, 0], [1e300, 1e300]]])
    fit = cosine(X, 2)
    drawn = odclust.plot.clusters(X, fit, ax=Figure().subplots()).collections[0].get_offsets()
    assert_allclose(np.linalg.norm(drawn, axis=1), 1)
    assert odclust.plot.distances(X, fit, ax=Figure().subplots()).get_ylim()[1] < 10
