"""Outlier scores compare across clusters, and no cluster is flagged for being wide or small."""

import numpy as np
import pytest
from entry_points import LIBRARY_FITS, each

import odclust


def groups(sizes, deviations, places, n_features=2):
    """Round Gaussian groups along the first axis: their rows, labels and centres."""
    labels = np.repeat(np.arange(len(sizes)), sizes)
    centers = np.outer(places, np.eye(n_features)[0])
    spreads = np.array(deviations, float)[labels, None]
    return np.random.default_rng(0).normal(centers[labels], spreads), labels, centers


@each("fit", LIBRARY_FITS)
def test_overlapping_clusters_share_a_cutoff(fit):
    X, _, centers = groups([600, 600], [1, 2.5], [0, 7])
    found = fit(X, 2, init=centers)
    assert found.model.cutoffs[0] == found.model.cutoffs[1]
    assert found.outliers.mean() <= 0.01


@pytest.mark.parametrize("n_features", [1, 2, 10, 100])
@pytest.mark.parametrize("n_wide", [60, 600])
def test_a_wide_separate_cluster_keeps_its_rows_and_hides_no_outlier(n_wide, n_features):
    X, labels, centers = groups([600, 600, n_wide], [1, 1, 5], [0, -20, 40], n_features)
    fit = odclust.cluster(X, 3, init=centers)
    assert fit.outliers[labels == 2].mean() <= 0.02
    # As far from a tight centre as the wide cluster's own rows are from theirs.
    assert fit.model.is_outlier(centers[:2] - 6).all()


def test_a_small_remote_cluster_ranks_high_but_is_not_flagged():
    X, labels, centers = groups([900, 900, 60], [1, 2, 1], [0, 5, -6])
    fit = odclust.cluster(X, 3, init=centers)
    scores = fit.model.outlier_scores(X)
    assert np.median(scores[labels == 2]) > 1.5 * np.median(scores[labels == 0])
    assert fit.outliers[labels == 2].mean() <= 0.02


def test_a_centre_among_scattered_outliers_widens_no_other_cutoff():
    X, _, centers = groups([600, 600, 100], [1, 1, 100], [0, 20, 150])
    assert odclust.cluster(X, 3, init=centers).model.cutoffs[:2].max() < 6


@pytest.mark.parametrize(("name", "k"), [("breastw", 3), ("wbc", 3), ("musk", 8)])
def test_anomalies_that_have_a_cluster_still_rank_high(shared_data, name, k):
    metrics = pytest.importorskip("sklearn.metrics")
    with np.load(shared_data / "real" / "anomalies" / f"{name}.npz") as data:
        X, is_anomaly = (data["X"] - data["X"].mean(axis=0)) / data["X"].std(axis=0), data["y"]
    scores = odclust.cluster(X, k).model.outlier_scores(X)
    assert metrics.roc_auc_score(is_anomaly, scores) > 0.9
