"""The default fit on discrete, rounded, repeated, wide and very unequal data."""

import numpy as np
import pytest
from entry_points import by_dask, each
from ordinary_data import KINDS, readings

import odclust
from odclust.datasets import add_outliers


@pytest.mark.parametrize("kind", KINDS)
def test_the_groups_are_found_and_few_rows_are_flagged(kind):
    make, most_mislabelled, most_flagged = KINDS[kind]
    for seed in range(10):
        X, groups = make(np.random.default_rng(seed))
        fit = odclust.cluster(X, groups.max() + 1, random_state=seed)
        assert odclust.mislabeling(groups, fit.labels) <= most_mislabelled, seed
        assert fit.outliers.mean() < most_flagged, seed


@pytest.mark.parametrize("options", [{}, {"covariance": "full"}, {"sample_size": 500}])
@pytest.mark.parametrize("deviation", [0.25, 0.4, 0.7, 1])
def test_the_next_whole_number_is_no_outlier_but_a_far_one_is(deviation, options):
    X, _ = readings(np.random.default_rng(0), deviation)
    model = odclust.cluster(X, 2, **options).model
    assert model.is_outlier([[19], [21], [61], [32]]).tolist() == [False, False, False, True]


def test_a_column_that_only_tells_clusters_apart_hides_no_outlier():
    rng = np.random.default_rng(0)
    X = np.column_stack([np.arange(1000) % 2, rng.normal(0, 0.01, 1000)])
    with pytest.warns(odclust.ScaleWarning):
        assert odclust.cluster(X, 2).model.is_outlier([[0, 0.2]]).all()


def test_outliers_around_a_cluster_of_copies_are_flagged(blobs):
    X, truth, centers = blobs
    X, truth, _ = add_outliers((X * (truth > 0)[:, None], truth, centers), 75)
    assert odclust.cluster(X, 3).outliers[truth < 0].mean() > 0.9


def two_crowds_and_a_hamlet(seed, n_small, n_features=2):
    rng = np.random.default_rng(seed)
    groups = rng.permutation(np.repeat([0, 1, 2], [100_000, 100_000, n_small]))
    centers = np.zeros((3, n_features))
    centers[1, 0], centers[2, -1] = 15, 300
    return rng.normal(centers[groups]), groups


@pytest.mark.parametrize("n_features", [1, 2, 8])
@pytest.mark.parametrize("n_small", [50, 200])
def test_a_spare_centre_goes_to_a_group_that_the_sample_misses(n_small, n_features):
    for seed in range(10):
        X, groups = two_crowds_and_a_hamlet(seed, n_small, n_features)
        fit = odclust.cluster(X, 3, scale=False, random_state=seed)
        assert odclust.mislabeling(groups, fit.labels) == 0, seed
        assert fit.outliers[groups == 2].mean() < 0.1, seed


@each(
    "fit",
    {
        "all rows": lambda X: odclust.cluster(X, 3, sample_size="all"),
        "full": lambda X: odclust.cluster(X, 3, covariance="full"),
        "dask": lambda X: by_dask(X, 3),
    },
)
def test_every_kind_of_fit_finds_such_a_group(fit):
    X, groups = two_crowds_and_a_hamlet(0, 50)
    assert odclust.mislabeling(groups, fit(X).labels) == 0


def test_without_a_spare_centre_that_group_is_flagged():
    X, groups = two_crowds_and_a_hamlet(0, 200)
    fit = odclust.cluster(X, 2)
    assert odclust.mislabeling(np.where(groups == 2, -1, groups), fit.labels) == 0
    assert fit.outliers[groups == 2].all()


def test_overlapping_clusters_lose_no_centre_to_scattered_outliers():
    for seed in range(5):
        rng = np.random.default_rng(seed)
        centers = rng.normal(3.2 * np.indices((4, 4)).reshape(2, -1).T, 0.2)
        groups = np.arange(8000) % 16
        X, truth, _ = add_outliers((rng.normal(centers[groups]), groups, centers), 400)
        limit = odclust.mislabeling(truth, odclust.pairwise_distances(X, centers).argmin(axis=1))
        assert odclust.mislabeling(truth, odclust.cluster(X, 16).labels) < limit + 0.01, seed
