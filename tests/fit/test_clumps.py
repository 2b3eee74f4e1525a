"""Outliers that lie in one place, and the small clusters that must not be taken for them."""

import warnings
from functools import partial

import numpy as np
import pytest
from entry_points import DEFAULT_FITS, each
from sklearn.metrics import adjusted_rand_score

import odclust
from odclust.datasets import make_mixture

SEEDS = range(10)


def with_clump(X, share, seed=0, medians=30):
    """Add a tight clump, which is `share` of all the rows."""
    rng, middle = np.random.default_rng(seed), np.median(X, axis=0)
    reach = np.median(np.linalg.norm(X - middle, axis=1))
    direction = rng.normal(size=X.shape[1])
    place = middle + medians * reach * direction / np.linalg.norm(direction)
    shape = round(len(X) * share / (1 - share)), X.shape[1]
    return np.vstack([X, rng.normal(place, 0.02 * reach, shape)])


def with_code(X, share, seed=0):
    rng = np.random.default_rng(seed)
    copies = rng.choice(X, round(len(X) * share))
    copies[:, rng.integers(X.shape[1])] = -99
    return np.vstack([X, copies])


def excess(mixture, labels):
    X, truth, centers = mixture
    best = odclust.mislabeling(truth, odclust.pairwise_distances(X, centers).argmin(axis=1))
    return odclust.mislabeling(truth, labels[: len(truth)]) - best


def paper(k, sigma, dof, seed, law="independent-t"):
    return make_mixture([500] * k, 5, scale=sigma, noise=law, df=dof, random_state=seed)


@pytest.mark.parametrize("share", [0.02, 0.1])
@pytest.mark.parametrize("dof", [1.5, 10])
@pytest.mark.parametrize("k", [2, 3, 5])
def test_a_far_clump_takes_no_centre_from_the_papers_mixtures(k, dof, share):
    for seed in SEEDS:
        mixture = paper(k, 5, dof, seed)
        fit = odclust.cluster(with_clump(mixture.X, share, seed), k)
        assert excess(mixture, fit.labels) < 0.02, seed
        assert fit.outliers[500 * k :].all(), seed


@pytest.mark.parametrize("k", [2, 5])
def test_clusters_whose_heavy_tails_overlap_are_not_taken_for_one_flat_cloud(k):
    for seed in range(6):
        mixture = make_mixture(
            [500] * k, 10, scale=5, noise="independent-t", df=1.5, random_state=seed
        )
        fit = odclust.cluster(with_clump(mixture.X, 0.05, seed), k)
        assert excess(mixture, fit.labels) < 0.02, seed


@pytest.mark.parametrize(
    ("law", "dof"), [("multivariate-t", 1.5), ("independent-t", 3), ("independent-t", 10)]
)
def test_where_clusters_overlap_the_fit_is_right_or_names_the_option_that_makes_it_so(law, dof):
    for seed in SEEDS:
        mixture = paper(2, 8, dof, seed, law)
        X = with_clump(mixture.X, 0.05, seed)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", odclust.RemoteClusterWarning)
            is_right = excess(mixture, odclust.cluster(X, 2).labels) < 0.02
        assert is_right or "min_cluster_size" in str(caught[0].message), seed
        assert excess(mixture, odclust.cluster(X, 2, min_cluster_size=0.1).labels) < 0.02, seed


@each("fit", DEFAULT_FITS)
@pytest.mark.parametrize("size", [100, 0.25])
def test_a_group_below_the_least_size_is_outliers_even_with_a_centre_to_spare(fit, blobs, size):
    X = with_clump(np.vstack([blobs[0][:100] + shift for shift in (0, 0.1, 0.2, 0.3)]), 0.15)
    assert not fit(X, 2).outliers[400:].any()
    found = fit(X, 2, min_cluster_size=size)
    assert found.outliers[400:].all()
    assert abs(found.centers).max() < 3


@pytest.mark.parametrize("n_rows", [900, 30_000])
def test_the_least_size_holds_for_several_clumps_and_for_a_near_one(n_rows):
    mixture = make_mixture(n_rows, 2, 3, separation=12)
    near = np.random.default_rng(1).normal(mixture.centers[0], 0.05, (n_rows // 25, 2))
    outward = mixture.centers[0] - mixture.centers.mean(axis=0)
    X = np.vstack([mixture.X, near + 6 * outward / np.linalg.norm(outward)])
    for seed in range(3):
        X = with_clump(X, 0.05, seed)
    fit = odclust.cluster(X, 4, min_cluster_size=0.09)
    assert fit.outliers[n_rows + len(near) :].all()
    assert odclust.pairwise_distances(fit.centers, mixture.centers).min(axis=1).max() < 2


def test_choose_k_and_streams_keep_to_the_least_size(blobs):
    X = with_clump(
        np.tile(blobs[0], (5, 1)) + np.random.default_rng(1).normal(0, 0.3, (1500, 2)), 0.1
    )
    assert odclust.choose_k(X).best == 4
    for size in 200, 0.15:
        assert odclust.choose_k(X, min_cluster_size=size).best == 3
        stream = odclust.Stream(4, min_cluster_size=size)
        for batch in np.array_split(X, 20):
            stream.update(batch)
        assert stream.model.is_outlier(X[1500:]).all()


def test_a_least_size_that_cannot_be_kept_warns(blobs):
    with pytest.warns(odclust.SmallClusterWarning, match="smaller than min_cluster_size"):
        odclust.cluster(blobs[0][:100], 3, min_cluster_size=50)
    assert odclust.cluster(blobs[0], 3, min_cluster_size=100).outliers.sum() < 3


@pytest.mark.parametrize("size", [0, -1, np.nan, np.inf])
def test_a_bad_least_size_is_refused(blobs, size):
    with pytest.raises(odclust.InputError, match="min_cluster_size must be positive"):
        odclust.cluster(blobs[0], 3, min_cluster_size=size)


def test_a_small_remote_cluster_that_may_be_the_anomalies_warns():
    for seed in SEEDS:
        X = np.random.default_rng(seed).normal(
            np.repeat([[0] * 4, [8] * 4, [30] * 4], [1000, 1000, 20], 0)
        )
        assert np.bincount(odclust.cluster(X, 3).labels).tolist() == [1000, 1000, 20]
        with pytest.warns(odclust.RemoteClusterWarning, match="about 20 rows.*min_cluster_size"):
            odclust.cluster(X, 3, contamination=0.01)
        assert odclust.cluster(X, 3, contamination=0.01, min_cluster_size=50).outliers[2000:].all()


@pytest.mark.parametrize(("cloud", "most_lost"), [("Gaussian", 0), ("t", 0), ("uniform", 2)])
@pytest.mark.filterwarnings("ignore::odclust.RemoteClusterWarning", "ignore::odclust.ScaleWarning")
def test_a_small_remote_cluster_keeps_a_centre_that_would_only_halve_a_cloud(cloud, most_lost):
    def is_lost(rng):
        draw = {"Gaussian": rng.normal, "t": partial(rng.standard_t, 3), "uniform": rng.random}[
            cloud
        ]
        X = np.vstack([draw(size=(2000, 4)), 300 + draw(size=(60, 4))])
        return not odclust.cluster(X, 2).labels[2000:].all()

    # The halves of a uniform cloud are just short of what counts as two clusters.
    assert sum(is_lost(np.random.default_rng(seed)) for seed in SEEDS) <= most_lost


def test_truly_small_clusters_keep_their_centres(shared_data):
    X = np.loadtxt(shared_data / "battery" / "unbalance.data.gz")
    truth = np.loadtxt(shared_data / "battery" / "unbalance.labels.gz", dtype=int)
    for seed in SEEDS:
        assert odclust.mislabeling(truth, odclust.cluster(X, 8, random_state=seed).labels) < 0.001


def test_a_repeated_code_warns(blobs):
    with pytest.warns(odclust.RepeatedCodeWarning, match=r"column \d repeats -99"):
        odclust.cluster(with_code(blobs[0], 0.05), 3)


def test_the_real_tables_withstand_a_clump_or_a_code_and_draw_no_warning_when_clean(shared_data):
    scores = []
    for path in sorted((shared_data / "real" / "tables").glob("*.npz")):
        with np.load(path) as arrays:
            rows = np.random.default_rng(0).permutation(len(arrays["y"]))[:4000]
            X, classes = arrays["X"][rows], arrays["y"][rows]
        X, k = X[:, np.ptp(X, axis=0) > 0], len(np.unique(classes))
        X = (X - X.mean(axis=0)) / X.std(axis=0)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", odclust.ScaleWarning)
            fits = [odclust.cluster(X, k)]
            warnings.simplefilter("ignore")
            for dirty in with_clump(X, 0.05), with_code(X, 0.05):
                fits += [odclust.cluster(dirty, k, min_cluster_size=size) for size in (None, 0.06)]
        scores.append([adjusted_rand_score(classes, fit.labels[: len(X)]) for fit in fits])
    clean, *dirty = np.mean(scores, axis=0)
    assert min(dirty[::2]) >= 0.5
    assert min(dirty[1::2]) >= clean - 0.015
