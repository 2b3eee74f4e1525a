"""RobustKMeans in scikit-learn's machinery, and in code written for KMeans."""

import joblib
import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.cluster import KMeans
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import RobustScaler
from sklearn.utils.estimator_checks import check_estimator

import odclust
from odclust import RobustKMeans

EXCUSED_FOR_KMEANS = {
    "check_sample_weight_equivalence_on_dense_data": "a random start sees repeated rows",
}


# The checks fit tiny structureless tables, about which odclust may rightly warn.
@pytest.mark.filterwarnings(
    "ignore::odclust.ConvergenceWarning",
    "ignore::odclust.EmptyClusterWarning",
    "ignore::odclust.ScaleWarning",
)
def test_check_estimator():
    # scikit-learn checks KMeans with two clusters too: some tables have four distinct rows.
    results = check_estimator(
        RobustKMeans(2), expected_failed_checks=EXCUSED_FOR_KMEANS, on_skip=None, on_fail=None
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
    assert kmeans.inertia_ == pytest.approx(KMeans(3, init=blobs[2]).fit(X[:-1]).inertia_, rel=0.1)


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
    assert kmeans.score(blobs[0], sample_weight=2) == pytest.approx(2 * kmeans.score(blobs[0]))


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
    inliers = np.repeat(~kmeans.outliers_, weights)
    assert kmeans.inertia_ == pytest.approx(((gaps[inliers] / scale) ** 2).sum())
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
