"""The default fit: its start, trim, flags, weights and reports."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import odclust
from odclust.datasets import add_outliers, make_mixture


def nearest_gaps(centers, found):
    return np.linalg.norm(centers[:, None] - found, axis=2).min(axis=1)


@pytest.mark.parametrize(
    "shape",
    [
        {"n_samples": 600, "n_features": 1, "n_clusters": 3},
        {"n_samples": 5000, "n_features": 8, "n_clusters": 100},
        {"n_samples": [3000, 1400, 400, 100, 50, 50], "n_features": 5},
        {"n_samples": 2000, "n_features": 5, "n_clusters": 4, "scale": [0.1, 0.5, 1, 3]},
        {"n_samples": 1000, "n_features": 200, "n_clusters": 5},
        {"n_samples": 60_000, "n_features": 4, "n_clusters": 6, "dtype": np.float32},
    ],
    ids=["one column", "many clusters", "sizes", "spreads", "wide", "sampled"],
)
@pytest.mark.filterwarnings("ignore::odclust.ScaleWarning")
def test_finds_heavy_tailed_clusters_among_outliers(shape):
    clean = make_mixture(**shape, noise="multivariate-t", df=3)
    X, truth, centers = add_outliers(clean, len(clean.X) // 20)
    limit = odclust.mislabeling(truth, odclust.pairwise_distances(X, centers).argmin(axis=1))
    fit = odclust.cluster(X, len(centers))
    assert odclust.mislabeling(truth, fit.labels) <= limit + 0.02
    assert fit.converged
    assert fit.centers.dtype == X.dtype


@pytest.mark.parametrize("init", ["auto", "iod", "k-means++", "random"])
def test_each_start_is_repeatable_and_splits_two_groups(blobs, init):
    X, truth = blobs[0][:200] @ [[1, 1], [-1, 1]], blobs[1][:200]
    fit = odclust.cluster(X, 2, init=init)
    assert odclust.mislabeling(truth, fit.labels) == 0
    assert odclust.cluster(X, 2, init=init).model == fit.model


def test_given_centres_keep_their_order(blobs):
    X, truth, centers = blobs
    assert_array_equal(odclust.cluster(X, 3, init=centers[::-1] + 2).labels, 2 - truth)


def test_iod_parameters_reach_the_start(blobs):
    with pytest.raises(ValueError, match="max_work"):
        odclust.cluster(blobs[0], 3, init="iod", max_work=1)
    with pytest.raises(ValueError, match='only with init="iod"'):
        odclust.cluster(blobs[0], 3, m1=20)


@pytest.mark.parametrize("spare", [[0, 0], [1e6, 1e6]], ids=["duplicate", "far"])
def test_an_empty_cluster_is_relocated_to_real_rows(blobs, spare):
    X = np.vstack([blobs[0], [[-1e4, 0]]])
    fit = odclust.cluster(X, 3, init=[[0, 0], [20, 0], spare])
    assert np.bincount(fit.labels, minlength=3).min() > 10
    assert abs(fit.centers).max() < 25


def test_gross_outliers_past_delta_do_not_move_a_small_cluster():
    X, _, centers = add_outliers(make_mixture([1000, 1000, 40]), 200)
    assert nearest_gaps(centers, odclust.cluster(X, 3, init=centers).centers).max() < 1


@pytest.mark.parametrize("options", [{"method": "exact"}, {"sample_size": "all"}, {"delta": 0.1}])
def test_shortcuts_change_the_centres_little(options):
    X, _, centers = make_mixture(9000, 3, noise="multivariate-t", df=3)
    quick = odclust.cluster(X, 3, init=centers, sample_size=600)
    assert_allclose(
        odclust.cluster(X, 3, init=centers, **options).centers, quick.centers, atol=0.15
    )


@pytest.mark.parametrize("n_features", [1, 2, 10, 100])
def test_few_gaussian_rows_are_flagged(n_features):
    assert odclust.cluster(make_mixture(3000, n_features, 3).X, 3).outliers.mean() <= 0.01


def test_rows_planted_outside_the_data_are_flagged():
    X, truth, _ = add_outliers(make_mixture(2000, 4, 5), 100)
    assert odclust.cluster(X, 5).outliers[truth < 0].mean() >= 0.95


def test_each_cluster_has_its_own_cutoff():
    X, _, centers = make_mixture([500, 500], 3, scale=[0.2, 2])
    model = odclust.cluster(X, 2, init=centers).model
    assert model.cutoffs[1] / model.cutoffs[0] == pytest.approx(10, rel=0.3)
    assert model.is_outlier(centers + 1.5).tolist() == [True, False]


def test_the_threshold_changes_only_the_flags(blobs):
    X = blobs[0]
    usual, strict = odclust.cluster(X, 3), odclust.cluster(X, 3, outlier_threshold=0.4)
    scores = usual.model.outlier_scores(X)
    own = np.linalg.norm(X - usual.centers[usual.labels], axis=1)
    assert_allclose(scores, own / usual.model.cutoffs[usual.labels])
    assert_array_equal(strict.centers, usual.centers)
    assert_array_equal(strict.outliers, scores > 0.4)
    assert strict.outliers.sum() > usual.outliers.sum()


def test_weights_decide_which_groups_earn_a_centre(blobs):
    X, truth, centers = blobs
    for ignored in range(3):
        fit = odclust.cluster(X, 2, sample_weight=np.where(truth == ignored, 1e-4, 1))
        assert nearest_gaps(np.delete(centers, ignored, axis=0), fit.centers).max() < 0.5


def test_weights_count_in_the_trim_and_the_mean():
    X = np.linspace(0, 1, 1001)[:, None]
    fit = odclust.cluster(X, 1, sample_weight=np.where(X[:, 0] > 0.8, 100, 1))
    assert 0.85 < fit.centers[0, 0] < 0.95


def test_running_out_of_steps_warns(blobs):
    with pytest.warns(odclust.ConvergenceWarning):
        fit = odclust.cluster(blobs[0], 3, init=blobs[2] + 4, max_iter=1)
    assert (fit.n_iter, fit.converged) == (1, False)


def test_progress_covers_the_start_and_leaves_the_fit_alone(blobs, capsys):
    events = []
    fit = odclust.cluster(blobs[0], 3, progress=events.append)
    assert events[0].stage == "start"
    assert all(0 <= event.done <= event.total for event in events)
    assert events[-1].done == events[-1].total
    assert capsys.readouterr() == ("", "")
    assert odclust.cluster(blobs[0], 3, progress=True).model == fit.model
    out, err = capsys.readouterr()
    assert not out
    assert err.startswith("\rodclust start")
    assert err.endswith("\n")


def test_a_progress_callable_can_stop_the_fit(blobs):
    events = []

    def stop(event):
        events.append(event)
        raise LookupError("enough")

    with pytest.raises(LookupError, match="enough"):
        odclust.cluster(blobs[0], 3, progress=stop)
    assert len(events) == 1


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.filterwarnings("ignore::odclust.RepeatedCodeWarning")
def test_a_majority_of_copies_hides_no_other_cluster(seed):
    X, truth, _ = make_mixture(600, 2, 6, scale=2, random_state=seed)
    fit = odclust.cluster(np.vstack([X, np.full((900, 2), -1000.0)]), 7)
    assert odclust.mislabeling(np.append(truth, [6] * 900), fit.labels) == 0


@pytest.mark.parametrize("seed", range(5))
def test_a_small_far_cluster_beats_halving_the_only_large_one(seed):
    mixture = make_mixture([1800, 70], 2, separation=200, random_state=seed)
    X, truth, _ = add_outliers(mixture, 90, random_state=seed)
    assert odclust.mislabeling(truth, odclust.cluster(X, 2).labels) == 0


def test_the_tail_of_a_large_cluster_does_not_hide_one_of_a_hundredth():
    sizes = [3000, 1400, 400, 100, 50, 50]
    for seed in range(21):
        X, truth, _ = make_mixture(
            sizes, 2, noise="multivariate-t", df=3, scale=2, random_state=seed
        )
        assert odclust.mislabeling(truth, odclust.cluster(X, 6).labels) < 0.008, seed


@pytest.mark.parametrize(("k", "n_features"), [(3, 2), (10, 2), (5, 10), (20, 5)])
def test_three_rows_in_ten_may_be_scattered_outliers(k, n_features):
    for seed in range(5):
        clean = make_mixture(200 * k, n_features, k, scale=2, random_state=seed)
        X, truth, _ = add_outliers(clean, 85 * k, random_state=seed)
        assert odclust.mislabeling(truth, odclust.cluster(X, k).labels) == 0, seed
