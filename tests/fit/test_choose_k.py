"""The number of clusters: separated groups count, and skew, ties and outliers do not."""

import pickle

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from ordinary_data import KINDS
from sklearn.metrics import adjusted_rand_score

import odclust
from odclust.datasets import add_outliers, make_mixture

CLOUDS = {
    "Gaussian": lambda rng, shape: rng.normal(size=shape),
    "t": lambda rng, shape: rng.standard_t(3, shape),
    "uniform": lambda rng, shape: rng.random(shape),
    "log-normal": lambda rng, shape: rng.lognormal(size=shape),
    "rounded": lambda rng, shape: rng.normal(size=shape).round(),
    "correlated": lambda rng, shape: rng.normal(rng.normal(size=(shape[0], 1)), 0.5, shape),
}


def groups_at(centers, sizes):
    return np.random.default_rng(0).normal(np.repeat(centers, sizes, axis=0))


@pytest.mark.parametrize("k", range(1, 9))
def test_clusters_count_and_outliers_do_not(k):
    X = add_outliers(make_mixture(150 * k, 5, k, noise="multivariate-t", df=3), 5 * k).X
    assert odclust.choose_k(X).best == k


@pytest.mark.parametrize("far", [np.full((5, 2), 1e4), [[1e200, -1e200]], np.full((5, 2), 1e200)])
@pytest.mark.parametrize("covariance", ["spherical", "full"])
def test_a_few_far_rows_earn_no_cluster(blobs, far, covariance):
    choice = odclust.choose_k(np.vstack([blobs[0], far]), range(1, 6), covariance=covariance)
    assert choice.best == 3
    assert np.isfinite(choice.scores).all()


@pytest.mark.parametrize("n_features", [1, 3])
@pytest.mark.parametrize("cloud", CLOUDS)
def test_one_cloud_is_one_cluster_but_has_a_best_split(cloud, n_features):
    choice = odclust.choose_k(CLOUDS[cloud](np.random.default_rng(0), (300, n_features)))
    assert choice.best == 1
    assert choice.best_split == choice.candidates[1 + choice.scores[1:].argmax()]


@pytest.mark.parametrize(
    "kind",
    [
        "yes or no",
        "readings, broad",
        "towns",
        "24 by 5000",
        "five rows a group",
        "ratings",
        "counts",
    ],
)
def test_discrete_tied_and_wide_groups(kind):
    X, groups = KINDS[kind][0](np.random.default_rng(0))
    assert odclust.choose_k(X).best == groups.max() + 1


@pytest.mark.parametrize("rows", [[[0], [100]], [[0, 0], [20, 0], [0, 20]]])
def test_copies_of_a_few_rows_are_groups(rows):
    assert odclust.choose_k(np.repeat(rows, 20, axis=0)).best == len(rows)


def test_groups_that_touch_are_not_merged_beside_a_far_one():
    assert odclust.choose_k(groups_at([[0, 0], [4.2, 0], [50, 50]], 300)).best == 3


def test_small_groups_count_beside_a_large_one():
    assert odclust.choose_k(groups_at([[0, 0], [10, 0], [0, 10]], [1900, 60, 40])).best == 3


def test_many_candidates():
    assert odclust.choose_k(make_mixture(800, 4, 40).X, range(1, 91)).best == 40


@pytest.mark.parametrize("seed", range(4))
def test_more_groups_than_candidates_warns(seed):
    X = make_mixture(900, 2, 15, scale=2, random_state=seed).X
    with pytest.warns(odclust.LastCandidateWarning, match="10, is the largest") as caught:
        assert odclust.choose_k(X).best == 10
    assert caught[0].filename == __file__


def test_a_lattice_of_many_groups_is_not_taken_for_one_cloud():
    X = groups_at(8.0 * np.indices((6, 6)).reshape(2, -1).T, 40)
    with pytest.warns(odclust.LastCandidateWarning):
        assert odclust.choose_k(X).best == 10


def test_the_cosine_ignores_lengths():
    X = groups_at(12 * np.eye(4, 8), 60) * np.random.default_rng(1).lognormal(0, 2, (240, 1))
    assert odclust.choose_k(np.vstack([X, np.zeros(8)]), metric="cosine").best == 4
    assert odclust.choose_k(groups_at([np.ones(8)], 300), metric="cosine").best == 1


def test_covariances_find_long_groups_side_by_side():
    X = groups_at([[0, 0], [0, 8], [0, 16]], 150) @ [[12, 12], [-1, 1]]
    assert odclust.choose_k(X, range(1, 6), covariance="full").best == 3
    assert odclust.choose_k(X[:150], range(1, 6), covariance="full").best == 1


def test_each_candidate_is_scored_in_the_order_given(blobs):
    choice = odclust.choose_k(blobs[0], [7, 2, 3, 2])
    assert choice.candidates.tolist() == [7, 2, 3, 2]
    assert np.isfinite(choice.scores).all()
    assert choice.best == choice.best_split == choice.candidates[choice.scores.argmax()] == 3
    assert pickle.loads(pickle.dumps(choice)).best_split == 3


def test_there_may_be_no_split(blobs):
    for choice in odclust.choose_k(blobs[0], [1]), odclust.choose_k(np.ones((9, 2))):
        assert (choice.best, choice.best_split) == (1, None)


def test_weights(blobs):
    assert odclust.choose_k(blobs[0], sample_weight=1.0 * (blobs[1] > 0)).best == 2


@pytest.mark.parametrize("candidates", [[], [0, 1], [2.5], 3])
def test_bad_candidates_are_refused(blobs, candidates):
    for X in blobs[0], da.from_array(blobs[0]):
        with pytest.raises((ValueError, TypeError), match=r"candidates|n_clusters"):
            odclust.choose_k(X, candidates)


def test_blocks_give_the_scores_of_the_whole(blobs):
    frame = dd.from_pandas(pd.DataFrame(blobs[0], columns=["x", "y"]), npartitions=3)
    expected = odclust.choose_k(blobs[0], sample_size=200).scores
    for X in da.from_array(blobs[0], chunks=((0, 1, 284, 15), 2)), frame:
        assert_array_equal(odclust.dask.choose_k(X, sample_size=200).scores, expected)
    with pytest.raises(TypeError, match=r"choose_k\(\) got an unexpected keyword argument 'tol'"):
        odclust.dask.choose_k(frame, tol=0.1)


def test_dask_data_is_never_collected(blobs, monkeypatch):
    for kind in da.Array, dd.DataFrame:
        monkeypatch.setattr(kind, "compute", lambda *_, **__: pytest.fail("collected"))
    X = da.from_array(blobs[0], chunks=100)
    for rows in X, dd.from_dask_array(X, columns=["x", "y"]):
        assert odclust.choose_k(rows).best == 3


@pytest.mark.parametrize(("name", "k"), [("s3", 15), ("d31", 31)])
def test_public_sets_with_scattered_rows(shared_data, name, k):
    X = np.loadtxt(shared_data / "battery" / f"{name}.data.gz")
    scattered = np.random.default_rng(0).uniform(-5, 5, (len(X) // 20, X.shape[1]))
    X = np.vstack([X, X.mean(axis=0) + np.ptp(X, axis=0) * scattered])
    assert odclust.choose_k(X, range(1, k + 6)).best == k


def test_the_mall_customers(shared_data):
    path = shared_data / "files" / "mall-customers.csv"
    assert odclust.choose_k(np.loadtxt(path, delimiter=",", skiprows=1, usecols=(3, 4))).best == 5


@pytest.mark.parametrize("name", ["ais", "wdbc", "wine"])
def test_real_classes_are_found_at_the_chosen_k(shared_data, name):
    with np.load(shared_data / "real" / "tables" / f"{name}.npz") as arrays:
        X, classes = arrays["X"], arrays["y"]
    labels = odclust.cluster(X, odclust.choose_k(X, scale=True).best, scale=True).labels
    assert adjusted_rand_score(classes, labels) >= 0.6
