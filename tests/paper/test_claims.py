"""The paper's two counterexamples to Lloyd's algorithm, its guarantees, and its letter data."""

from functools import partial

import numpy as np
import pytest
import transcription

import odclust
from odclust import theory
from odclust.datasets import add_outliers, make_mixture


@pytest.mark.parametrize("wrong_share", [0.02, 0.1, 0.25])
def test_a_few_labels_from_a_far_cluster_break_lloyd_but_not_cod(wrong_share):
    separation, c = 100, 4
    centers = separation / 2 * np.array([-1, 1, c / wrong_share])
    truth = np.repeat(np.arange(3), 100)
    X = (centers[truth] + np.random.default_rng(0).uniform(-1, 1, 300))[:, None]
    start = truth.copy()
    start[200 : 200 + round(100 * wrong_share)] = 1

    with pytest.warns(odclust.EmptyClusterWarning):
        stuck = odclust.lloyd(X, labels=start)
    assert odclust.mislabeling(truth, stuck.labels) == pytest.approx(1 / 3)
    # The paper moves the emptied centre to a random row, which fails if that row is a far one.
    relocated = odclust.lloyd(X, [stuck.centers[0], X[-1], stuck.centers[2]])
    assert odclust.mislabeling(truth, relocated.labels) >= 1 / 3
    assert odclust.mislabeling(truth, odclust.cod(X, labels=start).labels) == 0


@pytest.mark.parametrize("seed", range(5))
def test_a_tail_with_no_mean_breaks_lloyd_but_not_cod(seed):
    n_rows, epsilon, separation = 4000, 0.7, 80
    assert n_rows**epsilon > 4 * separation
    truth = np.repeat([0, 1], n_rows // 2)
    # The inverse of the tail P(W > x) = 1 / (1 + x^(1 - epsilon)).
    noise = (1 / np.random.default_rng(seed).uniform(size=n_rows) - 1) ** (1 / (1 - epsilon))
    X = (separation * truth + noise)[:, None]
    true_center_rate = np.mean((X[:, 0] > separation / 2) != truth)

    assert odclust.mislabeling(truth, odclust.lloyd(X, labels=truth).labels) >= 3 / 8
    fit = odclust.cod(X, labels=truth, delta=theory.delta_from_gamma())
    assert odclust.mislabeling(truth, fit.labels) <= true_center_rate + 0.01


@pytest.mark.parametrize("outliers", [None, "scattered", "far", "pull"])
@pytest.mark.parametrize(("sizes", "alpha"), [([450, 550], 0.44), ([680, 700, 720], 0.32)])
@pytest.mark.parametrize("seed", range(2))
def test_iod_lands_within_a_third_of_the_separation(sizes, alpha, outliers, seed):
    k = len(sizes)
    mixture = make_mixture(sizes, 3, separation=60, noise="multivariate-t", df=3, random_state=seed)
    if outliers:
        tolerated = theory.iod_outlier_tolerance(sum(sizes), k, alpha)
        assert tolerated > 0
        mixture = add_outliers(mixture, tolerated, outliers, random_state=seed)
    assert min(sizes) > alpha * len(mixture.X)

    start = odclust.iod(mixture.X, k, alpha=alpha)
    gaps = odclust.pairwise_distances(mixture.centers, start.centers)
    assert gaps.min(axis=1).max() <= 60 / 3


@pytest.mark.parametrize("kind", ["scattered", "far", "pull"])
def test_cod_withstands_nearly_a_cluster_of_outliers_with_the_theorems_trim(kind):
    X, truth, centers = add_outliers(make_mixture([200, 200], 5, separation=40), 160, kind)
    fit = odclust.cod(X, centers + 3, delta=theory.delta_from_outliers(160 / 400, alpha=0.5))
    assert odclust.mislabeling(truth, fit.labels) == 0
    assert np.linalg.norm(fit.centers - centers, axis=1).max() < 1


def test_iod_and_cod_on_the_letters_w_and_v(shared_data):
    cells = np.loadtxt(shared_data / "letter-recognition.csv", delimiter=",", dtype=str)
    cells = cells[np.isin(cells[:, 0], ["W", "V"])]
    X, truth = cells[:, 1:].astype(float), (cells[:, 0] == "W").astype(int)
    start = odclust.iod(X, 2, m1=20, m=10, beta=0.05).centers
    fit = odclust.cod(X, start, delta=0.48)

    expected = transcription.iterate(X, partial(transcription.trimmed_mean, delta=0.48), start)
    np.testing.assert_array_equal(fit.labels, expected.labels)
    lloyd = odclust.lloyd(X, start)
    assert odclust.mislabeling(truth, fit.labels) < odclust.mislabeling(truth, lloyd.labels)
