"""Size limits: that they hold, that the assignment is the cheapest, and what they go with."""

import dask.array as da
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.optimize import linprog
from scipy.spatial.distance import cdist

import odclust
import odclust.dask


def unequal(n_rows=1200, n_features=3, seed=0):
    """Four groups, of which the largest has eight times the rows of the smallest."""
    rng = np.random.default_rng(seed)
    groups = rng.choice(4, n_rows, p=np.array([8, 4, 2, 1]) / 15)
    return rng.normal(0, 4, (4, n_features))[groups] + rng.normal(size=(n_rows, n_features))


def sizes(fit, weights=None):
    return np.bincount(fit.labels, weights, fit.model.n_clusters)


def least_cost(costs, least, most):
    n_rows, k = costs.shape
    by_cluster = sparse.kron(np.ones((1, n_rows)), sparse.eye(k))
    limits = sparse.vstack([by_cluster, -by_cluster]), np.concatenate([most, -least])
    once = sparse.kron(sparse.eye(n_rows), np.ones((1, k))), np.ones(n_rows)
    return linprog(costs.ravel(), *limits, *once).fun


@pytest.mark.filterwarnings("ignore::UserWarning")
@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.integers(0, 2**32), st.integers(1, 6), st.sampled_from([0, 1, 3]), st.booleans())
def test_the_assignment_costs_what_scipy_finds(seed, k, slack, is_grid):
    rng = np.random.default_rng(seed)
    X = rng.uniform(0, 4, (rng.integers(20, 70), 2))
    X = X.round() if is_grid else X
    wanted = rng.multinomial(len(X), np.ones(k) / k)
    least, most = np.maximum(wanted - rng.integers(slack + 1, size=k), 0), wanted + slack
    fit = odclust.cluster(X, k, size_min=least, size_max=most)
    assert np.all((least <= sizes(fit)) & (sizes(fit) <= most))
    costs, rows = cdist(X, fit.centers, "sqeuclidean"), np.arange(len(X))
    assert costs[rows, fit.labels].sum() == pytest.approx(least_cost(costs, least, most))
    if not is_grid:
        assert_array_equal(fit.model.predict(X), fit.labels)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(
    "options", [{}, {"metric": "cosine"}, {"scale": True}, {"effort": "low"}, {"init": "random"}]
)
def test_equal_sizes_are_exact_and_the_model_gives_the_labels(options, dtype, tmp_path):
    X = unequal(20_000).astype(dtype)
    fit = odclust.cluster(X, 20, size_max=1000, n_threads=1, **options)
    assert sizes(fit).tolist() == [1000] * 20
    assert_allclose(fit.model.weights, 0.05)
    fit.model.save(tmp_path / "model.json")
    model = odclust.load(tmp_path / "model.json")
    assert model == odclust.cluster(X, 20, size_max=1000, n_threads=3, **options).model
    assert_array_equal(model.predict(X), fit.labels)
    assert_array_equal(model.is_outlier(X), fit.outliers)
    assert_array_equal([model.predict(row[None])[0] for row in X[:40]], fit.labels[:40])
    assert np.mean(model.predict_proba(X).argmax(axis=1) == fit.labels) > 0.97


def test_only_rows_that_tie_get_another_label_from_the_model():
    X = np.vstack([np.zeros((5000, 3)), unequal(1000)])
    fit = odclust.cluster(X, 6, size_min=1000)
    assert sizes(fit).tolist() == [1000] * 6
    differs = fit.model.predict(X) != fit.labels
    assert differs[:5000].any()
    assert not differs[5000:].any()


@pytest.mark.parametrize("kind", ["whole", "skewed", "tiny", "some zero"])
@pytest.mark.parametrize("is_rounded", [False, True])
def test_weighted_sizes_are_within_one_rows_weight(kind, is_rounded):
    rng = np.random.default_rng(0)
    X = np.vstack([unequal(3000), rng.normal(0, 500, (90, 3))])
    weights = {
        "whole": rng.integers(1, 9, len(X)),
        "skewed": rng.lognormal(0, 1.5, len(X)),
        "tiny": 1e-200 * rng.random(len(X)),
        "some zero": rng.integers(2, size=len(X)),
    }[kind]
    X, even = X.round() if is_rounded else X, weights.sum() / 7
    fit = odclust.cluster(X, 7, sample_weight=weights, size_min=even, size_max=even)
    assert np.abs(sizes(fit, weights) - even).max() <= weights.max()
    assert is_rounded or np.count_nonzero(fit.model.predict(X) != fit.labels) <= 2 * 7


@pytest.mark.parametrize("far", [1e2, 1e4, 1e30])
def test_outliers_count_toward_the_sizes_and_move_no_border(far):
    X = unequal(4000)
    outliers = far * (1 + np.abs(np.random.default_rng(1).normal(size=(200, 3))))
    clean = odclust.cluster(X, 4, size_max=1000)
    dirty = odclust.cluster(np.vstack([X, outliers]), 4, size_max=1050)
    assert sizes(dirty).tolist() == [1050] * 4
    assert dirty.outliers[4000:].all()
    assert odclust.mislabeling(clean.labels, dirty.labels[:4000]) < 0.03
    assert far > 1e4 or np.array_equal(dirty.model.predict(outliers), dirty.labels[4000:])


def test_limits_that_hold_already_change_nothing():
    X = unequal()
    assert odclust.cluster(X, 4, size_min=10, size_max=1000).model == odclust.cluster(X, 4).model


def test_each_limit_goes_to_the_group_whose_size_suits_it():
    X = unequal()
    plain = odclust.cluster(X, 4)
    wanted = (sizes(plain) + np.array([-10, 0, 0, 10]))[::-1]
    fit = odclust.cluster(X, 4, size_max=wanted)
    assert_array_equal(sizes(fit), wanted)
    assert np.mean(fit.labels == 3 - plain.labels) > 0.95


def test_missing_values_categories_sparse_rows_and_rows_that_lie_nowhere():
    X, rng = unequal(), np.random.default_rng(0)
    holed = np.where(rng.random(X.shape) < 0.2, np.nan, X)
    table = {"a": X[:, 0], "b": X[:, 1], "kind": rng.choice(["x", "y", "z"], len(X))}
    wide = sparse.random(1200, 600, 0.01, "csr", random_state=0)
    cases = [
        (holed, {"missing": "ignore"}),
        (table, {"categorical": "auto"}),
        (wide, {"metric": "cosine"}),
        (X * 1e200, {"contamination": 0.1}),
    ]
    for rows, options in cases:
        fit = odclust.cluster(rows, 4, size_min=300, **options)
        assert sizes(fit).tolist() == [300] * 4
        assert np.mean(fit.model.predict(rows) == fit.labels) > 0.98


def test_the_estimator_takes_limits():
    X = unequal()
    kmeans = odclust.RobustKMeans(4, size_min=300, random_state=0).fit(X)
    assert np.bincount(kmeans.labels_).tolist() == [300] * 4
    assert_array_equal(kmeans.predict(X), kmeans.labels_)
    kmeans.cluster_centers_ = kmeans.cluster_centers_[::-1]
    assert_array_equal(kmeans.predict(X), 3 - kmeans.labels_)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"size_min": 301}, "size_min asks for 1204 rows in all, but X has only 1200"),
        ({"size_max": 299.9}, "size_max has room for 1196 rows in all, but X has 1200"),
        ({"size_min": np.inf}, "size_min asks for inf rows"),
        ({"size_max": 299, "sample_weight": np.ones(1200)}, "room for a weight of 1196"),
        ({"size_min": 9, "size_max": [8, 1200, 9, 9]}, "size_min is above size_max for cluster 0"),
        ({"size_min": 0.2, "size_max": [0.8, 1200, 9, 9]}, "no whole number of rows"),
        ({"size_min": [1, 2]}, "one for each of the 4 clusters, but has 2"),
        ({"size_max": -1}, "size_max must be 0 or more"),
        ({"size_min": np.nan}, "size_min must be"),
        (
            {"size_min": 1, "covariance": "full"},
            'size_min cannot be combined with covariance="full"',
        ),
        ({"size_max": 999, "method": "exact"}, 'size_max cannot be combined with method="exact"'),
    ],
)
def test_limits_that_cannot_be_met_are_refused_before_any_work(options, message):
    events = []
    with pytest.raises(ValueError, match=message):
        odclust.cluster(unequal(), 4, progress=events.append, **options)
    assert not events


def test_streams_and_blocks_refuse_limits():
    with pytest.raises(ValueError, match="size_max cannot be combined with a stream"):
        odclust.Stream(4, size_max=9)
    with pytest.raises(
        ValueError, match="size_max cannot be combined with rows that lie in blocks"
    ):
        odclust.dask.cluster(da.from_array(unequal()), 4, size_max=300)
    with pytest.raises(TypeError, match="size_min"):
        odclust.cluster(unequal(), 4, size_min="300")
