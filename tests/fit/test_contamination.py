"""`contamination` flags a share of the rows, by a threshold that the model keeps."""

import numpy as np
import pytest
from entry_points import DEFAULT_FITS, LIBRARY_FITS, by_dask, each
from numpy.testing import assert_array_equal

import odclust
from odclust.datasets import make_mixture


@each("fit", DEFAULT_FITS)
@pytest.mark.parametrize(("share", "count"), [(0.001, 0), (0.07, 21), (0.5, 150)])
def test_the_highest_scores_are_flagged(blobs, fit, share, count):
    X = blobs[0]
    found = fit(X, 3, contamination=share)
    scores = found.model.outlier_scores(X)
    assert found.outliers.sum() == count
    assert found.model.outlier_threshold == np.sort(scores)[-count - 1]
    assert_array_equal(found.outliers, found.model.is_outlier(X))


@pytest.mark.parametrize("fit", [odclust.cluster, by_dask])
@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
def test_the_share_is_of_all_rows_and_holds_for_new_ones(fit, metric, tmp_path):
    X = np.random.default_rng(0).permutation(make_mixture(60_000, 4, 3).X).astype(np.float32)
    found = fit(X[:30_000], 3, metric=metric, contamination=0.2)
    assert found.outliers.sum() == 6000
    found.model.save(tmp_path / "model.json")
    new = odclust.load(tmp_path / "model.json").is_outlier(X[30_000:])
    assert new.mean() == pytest.approx(0.2, abs=0.01)


def test_only_the_threshold_changes(blobs):
    usual, tenth = (odclust.cluster(blobs[0], 3, contamination=share) for share in (None, 0.1))
    assert_array_equal(tenth.labels, usual.labels)
    assert_array_equal(tenth.model.outlier_scores(blobs[0]), usual.model.outlier_scores(blobs[0]))


@each("fit", LIBRARY_FITS)
@pytest.mark.parametrize("unit", [1, 1e-3])
def test_the_share_is_of_the_weight(blobs, fit, unit):
    X = np.vstack([blobs[0], np.full((100, 2), 500.0)])
    weights = unit * np.concatenate([1 + np.arange(300) % 5, np.zeros(100)])
    flagged = fit(X, 3, sample_weight=weights, contamination=0.1).outliers
    assert 0.1 - 8 / 900 < np.average(flagged, weights=weights) <= 0.1
    assert flagged[300:].all()


def test_rows_that_tie_at_the_threshold_are_not_flagged():
    X = np.repeat([[0.0], [10.0], [500.0]], [50, 49, 1], axis=0)
    fit = odclust.cluster(X, 2, init=[[0], [10]], contamination=0.2)
    assert np.flatnonzero(fit.outliers).tolist() == [99]


def test_rows_without_a_direction_are_flagged_beyond_the_share(blobs):
    X = np.vstack([blobs[0], np.zeros((30, 2))])
    fit = odclust.cluster(X, 3, metric="cosine", contamination=0.01)
    assert_array_equal(fit.outliers, np.arange(330) >= 300)


@each("fit", DEFAULT_FITS)
def test_it_conflicts_with_a_threshold(blobs, fit):
    message = r"contamination=0\.1 .* outlier_threshold=2"
    if fit is DEFAULT_FITS["command"]:
        message = r"--contamination 0\.1 .* --outlier-threshold 2"
    with pytest.raises(ValueError, match=message):
        fit(blobs[0], 3, contamination=0.1, outlier_threshold=2)
