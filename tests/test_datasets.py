import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.spatial.distance import pdist

from odclust.datasets import add_outliers, make_mixture


@given(
    st.lists(st.integers(1, 20), min_size=2, max_size=12), st.integers(1, 6), st.floats(0.1, 1e4)
)
def test_sizes_and_least_separation_are_as_asked(sizes, d, separation):
    X, labels, centers = make_mixture(sizes, d, separation=separation, scale=0)
    assert_array_equal(np.bincount(labels), sizes)
    assert_array_equal(X, centers[labels])
    assert pdist(centers).min() == pytest.approx(separation)


def test_a_total_is_shared_evenly():
    assert make_mixture(8, shuffle=False).labels.tolist() == [0, 0, 0, 1, 1, 1, 2, 2]
    assert make_mixture(3, n_clusters=1).labels.tolist() == [0, 0, 0]


def test_the_seed_fixes_the_rows_in_both_dtypes():
    single = make_mixture(dtype=np.float32, random_state=5)
    assert single.X.dtype == single.centers.dtype == add_outliers(single, 3).X.dtype == np.float32
    assert_array_equal(single.X, make_mixture(random_state=5).X.astype(np.float32))
    assert not np.allclose(single.X, make_mixture(random_state=6).X)


@pytest.mark.parametrize(
    ("noise", "statistic", "distribution"),
    [
        ("gaussian", lambda w: (w**2).sum(axis=1), stats.chi2(4)),
        ("multivariate-t", lambda w: (w**2).mean(axis=1), stats.f(4, 1)),
        # The largest of four independent uniform variables is Beta(4, 1).
        ("independent-t", lambda w: stats.t(1).cdf(w).max(axis=1), stats.beta(4, 1)),
    ],
)
def test_noise_follows_its_distribution_at_each_clusters_scale(noise, statistic, distribution):
    scale = np.array([0.5, 7.0])
    X, labels, centers = make_mixture([3000, 3000], 4, scale=scale, noise=noise, df=1)
    standard = (X - centers[labels]) / scale[labels, None]
    assert stats.kstest(statistic(standard), distribution.cdf).pvalue > 0.001


def test_only_the_result_is_large():
    tracemalloc.start()
    X, labels, _ = make_mixture(1_000_000, 8, dtype=np.float32)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak - X.nbytes - labels.nbytes < 12e6


@pytest.mark.parametrize("kind", ["scattered", "far", "pull"])
def test_outliers_follow_the_rows_and_ignore_earlier_outliers(kind):
    clean = make_mixture(90, 3)
    X, labels, centers = add_outliers(clean, 10, kind)
    assert_array_equal(X[:90], clean.X)
    assert_array_equal(labels, [*clean.labels, *[-1] * 10])
    assert_array_equal(centers, clean.centers)
    assert_array_equal(add_outliers(add_outliers(clean, 7, "far"), 10, kind).X[-10:], X[-10:])
    assert_array_equal(add_outliers(clean, 0, kind).X, clean.X)


def test_outliers_go_where_the_kind_says():
    clean = make_mixture(400, 3, 4)
    midpoint, extent = (clean.X.min(axis=0) + clean.X.max(axis=0)) / 2, np.ptp(clean.X, axis=0)

    scattered = (add_outliers(clean, 2000).X[400:] - midpoint) / extent
    assert stats.kstest(scattered.ravel(), stats.uniform(-5, 10).cdf).pvalue > 0.001

    far = add_outliers(clean, 50, "far", reach=3).X[400:]
    assert_allclose(np.linalg.norm(far - midpoint, axis=1), 3 * np.linalg.norm(extent), atol=0.5)
    assert 0.05 < far.std(axis=0).mean() < 0.15

    clump_center = add_outliers(clean, 50, "pull", reach=0.2).X[400:].mean(axis=0)
    gaps = np.linalg.norm(clean.centers - clump_center, axis=1)
    assert gaps.min() == pytest.approx(5, abs=0.1)
    assert np.isclose(gaps, 20, atol=0.1).any()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"n_samples": 2}, "n_samples must be at least 3"),
        ({"n_samples": []}, "at least one size"),
        ({"n_samples": [5, 0]}, "each size"),
        ({"n_samples": 1e3}, "integer"),
        ({"n_samples": [5, 5], "n_clusters": 3}, "2 sizes"),
        ({"n_features": 0}, "n_features"),
        ({"separation": -1}, "separation"),
        ({"separation": "wide"}, "separation"),
        ({"scale": [1, 2]}, "scale"),
        ({"scale": np.nan}, "scale"),
        ({"noise": "t"}, "independent-t"),
        ({"df": 0}, "df"),
        ({"dtype": int}, "dtype"),
        ({"noise": "multivariate-t", "df": 0.01, "dtype": np.float32}, "overflows"),
    ],
)
def test_a_bad_mixture_is_refused(arguments, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        make_mixture(**arguments)


def test_bad_outliers_are_refused():
    X, labels, centers = one = make_mixture([10])
    for arguments, cause in [
        ((one, -1), "n_outliers"),
        ((one, 1, "near"), "kind"),
        ((one, 1, "pull"), "two centres"),
        (((X, labels[1:], centers), 1), "shapes"),
        (((X, labels + 1, centers), 1), "labelled"),
        (((X * np.nan, labels, centers), 1), "finite"),
    ]:
        with pytest.raises(ValueError, match=cause):
            add_outliers(*arguments)
