"""The paper's functions against other libraries, at their limits, and on bad arguments."""

from collections import Counter
from functools import partial

import numpy as np
import pytest
import transcription
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import linear_sum_assignment
from scipy.stats import chisquare
from sklearn.cluster import KMeans

import odclust
from odclust.datasets import add_outliers, make_mixture

SEEDINGS = [odclust.kmeans_plusplus, odclust.random_centers]


@pytest.mark.parametrize("d", [2, 16, 64])
@pytest.mark.parametrize("noise", ["gaussian", "independent-t", "multivariate-t"])
def test_screened_trimmed_mean_is_within_sampling_error_of_exact(d, noise):
    gaps, errors = [], []
    for seed in range(12):
        X, _, centers = make_mixture([1500], d, noise=noise, random_state=seed)
        exact = odclust.trimmed_mean(X)
        gaps.append(odclust.trimmed_mean(X, method="screened") - exact)
        errors.append(exact - centers[0])
    assert np.linalg.norm(gaps) <= np.linalg.norm(errors)


def test_screened_trimmed_mean_is_exact_on_small_sets():
    X = make_mixture(256, 4, noise="independent-t").X
    assert_array_equal(odclust.trimmed_mean(X, method="screened"), odclust.trimmed_mean(X))


@pytest.mark.parametrize("method", ["exact", "screened"])
def test_trimmed_mean_ignores_a_far_clump_up_to_its_trim(method):
    X, _, centers = add_outliers(make_mixture([1100], 8), 900, "far")
    assert np.linalg.norm(odclust.trimmed_mean(X, 0.45, method=method) - centers[0]) < 0.3
    assert np.linalg.norm(odclust.trimmed_mean(X, 0.4, method=method) - centers[0]) > 5


@pytest.mark.parametrize(("k", "m1", "m"), [(2, 5, 3), (3, 5, 3), (4, 2, 7), (3, 1, 1)])
def test_iod_says_exactly_how_many_rows_it_needs(blobs, k, m1, m):
    X = blobs[0]
    needed = next(n for n in range(1, 99) if transcription.iod(X[:n], k, m1, m, 0.1)[1])
    assert len(set(odclust.iod(X[:needed], k, m1=m1, m=m, beta=0.1).indices)) == k
    with pytest.raises(ValueError, match=f"needs at least {needed} rows"):
        odclust.iod(X[: needed - 1], k, m1=m1, m=m, beta=0.1)


def test_iod_refuses_work_past_its_limit_and_says_what_to_change():
    with pytest.raises(ValueError, match=r"Raise m or m1.*max_work"):
        odclust.iod(make_mixture(2000, 10, 10).X, 10)


def test_iods_limit_can_be_moved(blobs):
    with pytest.raises(ValueError, match="max_work"):
        odclust.iod(blobs[0], 3, max_work=1000)
    lifted = odclust.iod(blobs[0], 3, max_work=np.inf)
    assert sorted(blobs[1][lifted.indices]) == [0, 1, 2]


@pytest.mark.parametrize("override", [{}, {"m1": 9}, {"m": 17}, {"beta": 0.4}])
def test_iod_derives_from_alpha_whatever_is_not_given(override):
    X = make_mixture(150, 3, scale=8, noise="independent-t").X
    for given, alpha in [(None, 0.25), (0.5, 0.5)]:
        derived = dict(
            zip(["m1", "m", "beta"], transcription.iod_parameters(150, 2, alpha), strict=True)
        )
        cost, indices = transcription.iod(X, 2, **derived | override)
        found = odclust.iod(X, 2, alpha=given, **override)
        assert_array_equal(found.indices, indices)
        assert found.total_distance == pytest.approx(cost)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("k", "d"), [(2, 1), (5, 3), (20, 17)])
def test_lloyd_matches_scikit_learn_from_the_same_start(k, d, seed):
    X = make_mixture(1500, d, k, separation=3, random_state=seed).X
    start = odclust.kmeans_plusplus(X, k, random_state=seed)
    peer = KMeans(k, init=np.array(start), n_init=1, tol=0, max_iter=300).fit(X)
    fit = odclust.lloyd(X, start, max_iter=300)
    assert_array_equal(fit.labels, peer.labels_)
    assert_allclose(fit.centers, peer.cluster_centers_, atol=1e-10)


def test_kmedians_labels_by_euclidean_distance():
    # The origin is nearer to (3, 3) in Euclidean distance, and to (5, 0) in city-block distance.
    X = np.array([[3.0, 3.0]] * 3 + [[5.0, 0.0]] * 3 + [[0.0, 0.0]])
    fit = odclust.kmedians(X, X[[3, 0]])
    assert_array_equal(fit.centers, [[5, 0], [3, 3]])
    assert fit.labels[-1] == 1


def test_cod_stops_at_a_cycle():
    rule = partial(transcription.trimmed_mean, delta=0.3)
    sets = (np.random.default_rng(seed).standard_normal((30, 2)) for seed in range(2000))
    runs = ((X, transcription.iterate(X, rule, X[:2])) for X in sets)
    X, expected = next((X, run) for X, run in runs if not run.converged)
    with pytest.warns(odclust.ConvergenceWarning):
        fit = odclust.cod(X, X[:2])
    assert not fit.converged
    assert fit.n_iter == len(expected.steps) < 100
    assert_array_equal(fit.labels, expected.labels)


@pytest.mark.parametrize("seeding", SEEDINGS)
def test_seeding_is_repeatable_and_picks_distinct_rows(seeding):
    X = np.repeat(np.arange(12, dtype=np.float32).reshape(6, 2), [50, 1, 1, 9, 1, 1], axis=0)
    centers = seeding(X, 6, random_state=3)
    assert centers.dtype == X.dtype
    assert_array_equal(np.unique(centers, axis=0), np.unique(X, axis=0))
    assert_array_equal(centers, seeding(X, 6, random_state=3))
    with pytest.raises(ValueError, match="6 distinct rows"):
        seeding(X, 7)


@pytest.mark.parametrize(
    ("seeding", "power"), [(odclust.kmeans_plusplus, 2), (odclust.random_centers, 0)]
)
def test_seeding_draws_pairs_with_the_right_odds(seeding, power):
    values, draws = np.array([0.0, 1.0, 3.0, 4.0]), 3000
    counts = Counter(tuple(seeding(values[:, None], 2, random_state=s)[:, 0]) for s in range(draws))
    odds = np.abs(values[:, None] - values) ** power * (1 - np.eye(4))
    expected = draws / 4 * odds / odds.sum(axis=1, keepdims=True)
    observed = np.array([[counts[first, second] for second in values] for first in values])
    assert chisquare(observed[odds > 0], expected[odds > 0]).pvalue > 0.001


@pytest.mark.parametrize("kept", [0.0, 0.6])
@pytest.mark.parametrize(("classes", "clusters"), [(1, 4), (7, 3), (30, 45), (1000, 1000)])
def test_mislabeling_matches_scipys_assignment(classes, clusters, kept):
    rng = np.random.default_rng(0)
    truth = rng.integers(-1, classes, 20_000)
    renamed = rng.permutation(clusters)[truth % clusters]
    labels = np.where(rng.random(len(truth)) < kept, renamed, rng.integers(0, clusters, len(truth)))
    table = np.zeros((classes, clusters))
    np.add.at(table, (truth[truth >= 0], labels[truth >= 0]), 1)
    expected = 1 - table[linear_sum_assignment(table, maximize=True)].sum() / table.sum()
    assert odclust.mislabeling(truth, labels) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda X: odclust.pairwise_distances(X, X[:, :1]), "column|feature"),
        (lambda X: odclust.ordered_distances(X, 0), "rank"),
        (lambda X: odclust.ordered_distances(X, len(X) + 1), "rank"),
        (lambda X: odclust.high_density_point(X, 1.5), "q"),
        (lambda X: odclust.trimmed_mean(X, 0.5), "delta"),
        (lambda X: odclust.trimmed_mean(X, method="fast"), "method"),
        (lambda X: odclust.iod(X, 0), "n_clusters"),
        (lambda X: odclust.iod(X, 2, alpha=0), "alpha"),
        (lambda X: odclust.iod(X, 2, m=0), "m must"),
        (lambda X: odclust.iod(X, 2, beta=1), "beta"),
        (lambda X: odclust.cod(X, X[:2], delta=-0.1), "delta"),
        (lambda X: odclust.cod(X, X[:2, :1]), "column|feature"),
        (lambda X: odclust.lloyd(X, labels=np.arange(len(X)) % 2 * 2), "label"),
        (lambda X: odclust.kmedians(X, labels=[0, 1]), "label"),
        (lambda X: odclust.mislabeling([0, 1], [0]), "entries"),
        (lambda X: odclust.mislabeling([-1, -1], [0, 1]), "true_labels"),
    ],
)
def test_a_bad_argument_is_named(blobs, call, cause):
    with pytest.raises(ValueError, match=cause):
        call(blobs[0])
