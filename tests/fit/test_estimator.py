"""RobustKMeans in scikit-learn's machinery, and in code written for KMeans."""

import pickle
import warnings

import joblib
import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.cluster import KMeans
from sklearn.exceptions import ConvergenceWarning, NotFittedError
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import RobustScaler
from sklearn.utils.estimator_checks import check_estimator

import odclust
from odclust import RobustKMeans

EXCUSED_FOR_KMEANS = {
    "check_sample_weight_equivalence_on_dense_data": "a random start sees repeated rows",
    "check_sample_weight_equivalence_on_sparse_data": "likewise",
}


# The checks fit tiny structureless tables, about which odclust may rightly warn.
@pytest.mark.filterwarnings(
    "ignore::odclust.ConvergenceWarning",
    "ignore::odclust.EmptyClusterWarning",
    "ignore::odclust.ScaleWarning",
)
def test_check_estimator():
    results = check_estimator(
        RobustKMeans(), expected_failed_checks=EXCUSED_FOR_KMEANS, on_skip=None, on_fail=None
    )
    assert len(results) > 40
    assert {r["check_name"]: r["exception"] for r in results if r["status"] == "failed"} == {}


def test_it_is_the_default_fit(blobs):
    X = np.vstack([blobs[0], [1e4, 1e4]])
    kmeans, fit = RobustKMeans(3, random_state=5).fit(X), odclust.cluster(X, 3, random_state=5)
    assert kmeans.model_ == fit.model
    assert np.array_equal(kmeans.predict(X), fit.labels)
    assert np.array_equal(kmeans.is_outlier(X), kmeans.outliers_)
    assert kmeans.outlier_scores(X)[-1] > 1


@pytest.mark.parametrize("covariance", ["spherical", "full"])
def test_inertia_is_that_of_kmeans_plus_a_cap_for_each_outlier(blobs, covariance):
    kmeans = RobustKMeans(3, random_state=0, covariance=covariance)
    clean = kmeans.fit(blobs[0]).inertia_
    assert clean == pytest.approx(KMeans(3, init=blobs[2]).fit(blobs[0]).inertia_, rel=0.1)
    near, far = (kmeans.fit(np.vstack([blobs[0], [x, x]])).inertia_ for x in (1e4, 1e200))
    assert clean < near < 2 * clean
    assert far == pytest.approx(near, rel=0.05)


def falls_of_inertia(n_features, seed):
    """From k = 1 to 6, on three far groups of 900, 60 and 40."""
    X = np.random.default_rng(seed).normal(size=(1000, n_features))
    X += np.repeat([0, 100, -200], [900, 60, 40])[:, None]
    return -np.diff([RobustKMeans(k, random_state=seed).fit(X).inertia_ for k in range(1, 7)])


@pytest.mark.parametrize("seed", range(3))
def test_inertia_falls_as_clusters_are_added(seed):
    assert falls_of_inertia(2, seed).min() > 0


@pytest.mark.parametrize("n_features", [1, 2, 10])
@pytest.mark.parametrize("seed", range(3))
def test_inertia_has_its_elbow_at_the_number_of_groups(n_features, seed):
    falls = falls_of_inertia(n_features, seed)
    assert falls[:2].min() > 3 * abs(falls[2:]).max()


@pytest.mark.parametrize(
    "settings",
    [
        KMeans(3, n_init=10, random_state=0).get_params(),
        {"init": np.array([[0, 0], [20, 0], [0, 20]]), "n_init": 1},
        {"init": lambda X, k, random_state: X[::100]},
        {"init": "random", "n_init": 30, "random_state": 0},
        {"random_state": np.random.RandomState(0), "algorithm": "elkan", "verbose": 1},
        {"random_state": np.random.default_rng(0)},
    ],
)
@pytest.mark.filterwarnings("ignore::odclust.ConvergenceWarning")
def test_kmeans_arguments(blobs, settings):
    labels = RobustKMeans(**{"n_clusters": 3, **settings}).fit_predict(blobs[0])
    assert odclust.mislabeling(blobs[1], labels) == 0


def test_score_does_not_follow_outliers(blobs):
    kmeans = RobustKMeans(3, random_state=0).fit(blobs[0])
    near, far = (kmeans.score(np.vstack([blobs[0], [size, size]])) for size in (1e3, 1e200))
    assert near == far
    for weight in 2, 2**-30:
        weighted = kmeans.score(blobs[0], sample_weight=weight)
        assert weighted / weight == pytest.approx(kmeans.score(blobs[0]))


def test_grid_search_in_two_processes(blobs):
    X = np.vstack([blobs[0], [[1e6, 0], [0, -1e6]]])
    folds = KFold(3, shuffle=True, random_state=0)
    search = GridSearchCV(RobustKMeans(random_state=0), {"n_clusters": [2, 3]}, cv=folds, n_jobs=2)
    assert search.fit(X).best_params_ == {"n_clusters": 3}


def test_pipeline_clone_and_joblib(blobs, tmp_path):
    frame = pd.DataFrame(blobs[0], columns=["x", "y"])
    pipeline = make_pipeline(RobustScaler(), RobustKMeans(3, random_state=0))
    distances = pipeline.set_output(transform="pandas").fit_transform(frame)
    assert list(distances) == ["robustkmeans0", "robustkmeans1", "robustkmeans2"]
    assert pipeline[-1].model_.feature_names == ("x", "y")
    joblib.dump(pipeline, tmp_path / "pipeline")
    assert joblib.load(tmp_path / "pipeline").transform(frame).equals(distances)
    assert clone(pipeline).fit_transform(frame).equals(distances)


@pytest.mark.parametrize("settings", [{}, {"scale": True}, {"covariance": "full"}], ids=str)
def test_inertia_and_score_are_the_stated_sums(blobs, settings):
    X = np.vstack([blobs[0], [1e4, 1e4]]) * [1, 3]
    weights = np.random.default_rng(0).integers(4, size=len(X))
    kmeans = RobustKMeans(3, random_state=0, **settings).fit(X, sample_weight=weights)
    gaps = np.repeat(X - kmeans.cluster_centers_[kmeans.labels_], weights, axis=0)
    scale = kmeans.model_.scale if "scale" in settings else 1
    cutoffs, covariances = kmeans.model_.cutoffs, kmeans.model_.covariances
    if covariances is not None:
        cutoffs = cutoffs * np.sqrt(np.trace(covariances, axis1=1, axis2=2) / 2)
    # No cluster has half of the weight, so the median row's cut-off is the middle one.
    lengths = np.minimum(np.linalg.norm(gaps / scale, axis=1), 3 * np.median(cutoffs))
    assert kmeans.inertia_ == pytest.approx((lengths**2).sum())
    squares = (gaps**2).sum(axis=1)
    capped = np.minimum(squares, np.quantile(squares, 0.9, method="inverted_cdf"))
    assert kmeans.score(X, sample_weight=weights) == pytest.approx(-capped.sum())


def test_a_score_that_overflows_is_not_nan(blobs):
    kmeans = RobustKMeans(3, random_state=0).fit(blobs[0])
    assert kmeans.score([[0, 0], [1e200, 0], [1e200, 0]], sample_weight=[1, 1, 0]) == -np.inf


def test_a_bad_weight_is_named_by_its_row(blobs):
    kmeans = RobustKMeans(3, random_state=0).fit(blobs[0])
    for method in kmeans.fit, kmeans.score:
        with pytest.raises(ValueError, match=r"sample_weight .* -1\.0 at row 7"):
            method(blobs[0], sample_weight=np.where(np.arange(300) == 7, -1, 1))


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("place", [0, 1e-20, 1e6])
def test_score_is_a_distance_even_from_a_cluster_with_no_spread(place, dtype):
    kmeans = RobustKMeans(1).fit(np.full((20, 2), place, dtype))
    assert kmeans.inertia_ == 0
    assert kmeans.score(np.array([[3e3, 4e3]], dtype) + place) == pytest.approx(-25e6)


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("settings", [{}, {"scale": True}, {"covariance": "full"}], ids=str)
def test_reordering_the_centers_renames_the_clusters(blobs, settings, dtype):
    X = np.vstack([blobs[0] * np.repeat([1, 2, 3], 100)[:, None], [[9, 9], [-7, 3]]]).astype(dtype)
    kmeans = RobustKMeans(3, random_state=0, **settings).fit(X)
    distances, scores, order = kmeans.transform(X), kmeans.outlier_scores(X), [2, 0, 1]
    kmeans.cluster_centers_ = kmeans.cluster_centers_[order]
    for estimator in kmeans, pickle.loads(pickle.dumps(kmeans, 0)):
        assert np.array_equal(np.take(order, estimator.predict(X)), kmeans.labels_)
        assert np.array_equal(estimator.transform(X), distances[:, order])
        assert np.array_equal(estimator.outlier_scores(X), scores)
        assert np.array_equal(estimator.model_.centers, kmeans.cluster_centers_)


def test_other_centers_are_honoured_as_by_kmeans(blobs):
    X = blobs[0]
    ours, theirs = (kind(3, init=blobs[2]).fit(X) for kind in (RobustKMeans, KMeans))
    fitted = ours.model_
    for centers in X[:2], X[::60], X[:3]:
        ours.cluster_centers_, theirs.cluster_centers_ = centers.copy(), centers.copy()
        for _ in range(2):
            assert np.array_equal(ours.predict(X), theirs.predict(X))
            assert ours.transform(X) == pytest.approx(theirs.transform(X), abs=1e-5)
            ours.cluster_centers_[0] += 5
            theirs.cluster_centers_[0] += 5
    assert ours.score(X) < clone(ours).fit(X).score(X)
    ours.cluster_centers_ = fitted.centers.tolist()
    assert ours.model_ == fitted


@pytest.mark.parametrize(
    ("centers", "cause"),
    [(np.ones((3, 5)), "5 columns"), ([[0, np.nan]], "row 0, column 1"), (np.ones(2), "2-D")],
)
def test_bad_centers_are_named(blobs, centers, cause):
    kmeans = RobustKMeans(3, random_state=0).fit(blobs[0])
    kmeans.cluster_centers_ = centers
    with pytest.raises(ValueError, match=f"cluster_centers_ .*{cause}"):
        kmeans.predict(blobs[0])


def test_a_loaded_model_can_take_the_place_of_the_fitted_one(blobs):
    kmeans, other = RobustKMeans(3, random_state=0), odclust.cluster(blobs[0], 2)
    with pytest.raises(NotFittedError):
        _ = kmeans.model_
    kmeans.fit(blobs[0]).model_ = other.model
    assert np.array_equal(kmeans.predict(blobs[0]), other.labels)


@pytest.mark.parametrize("category", [ConvergenceWarning, odclust.ConvergenceWarning])
def test_either_filter_catches_a_convergence_warning(blobs, category):
    kmeans = RobustKMeans(3, init=lambda *_, **__: blobs[2] + 4, n_init=3, max_iter=1)
    with pytest.warns(category, match="max_iter=1") as caught:
        kmeans.fit(blobs[0])
    assert len(caught) == 1
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warnings.simplefilter("ignore", category)
        kmeans.fit(blobs[0])
    assert caught == []


@pytest.mark.parametrize(
    "settings",
    [{}, {"init": "k-means++", "n_init": 3}, {"init": np.eye(5, 2)}, {"covariance": "full"}],
    ids=len,
)
def test_too_few_distinct_rows_are_a_warning(blobs, settings):
    # Rows of weight 0 do not count.
    X = np.vstack([np.repeat(blobs[2], 20, axis=0), [[50, 50], [60, 60]]])
    with pytest.warns(ConvergenceWarning, match=r"clusters \(3\) .* n_clusters \(5\)") as caught:
        kmeans = RobustKMeans(5, **settings).fit(X, sample_weight=np.arange(62) < 60)
    assert len(caught) == 1
    assert kmeans.transform(X).shape == (62, 5)
    assert np.array_equal(kmeans.cluster_centers_[kmeans.labels_[:60]], X[:60])
    assert np.array_equal(kmeans.predict(X), kmeans.labels_)
    assert (kmeans.inertia_, kmeans.outliers_[:60].any()) == (0, False)


@pytest.mark.parametrize("bad", [{"init": "kmeans"}, {"init": np.eye(2)}, {"delta": 0.5}], ids=len)
def test_too_few_distinct_rows_hide_no_bad_setting(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        RobustKMeans(5, **bad).fit(np.ones((9, 2)))
