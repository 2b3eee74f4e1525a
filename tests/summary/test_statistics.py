"""A summary's numbers, against plain loops."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import sparse

import odclust
from odclust._summary import ranks, traits
from odclust._summary.tally import Tally
from odclust.datasets import add_outliers, make_mixture

FIELDS = ["sizes", "n_outliers", "contrasts", "quartiles", "medians", "n_sampled"]


def plain_quantile(values, share):
    return np.quantile(values, share, method="inverted_cdf") if len(values) else np.nan


def plain_profile(X, labels, repeats):
    quartiles = np.empty((3, len(repeats), X.shape[1]))
    contrasts = np.zeros(quartiles.shape[1:])
    X, labels = np.repeat(X, repeats[labels], axis=0), np.repeat(labels, repeats[labels])
    for column, values in enumerate(X.T):
        seen = ~np.isnan(values)
        for cluster in range(len(repeats)):
            own, others = values[seen & (labels == cluster)], values[seen & (labels != cluster)]
            quartiles[:, cluster, column] = plain_quantile(own, [0.25, 0.5, 0.75])
            if len(own) and len(others):
                contrasts[cluster, column] = np.sign(own[:, None] - others).mean()
    return quartiles, contrasts


def tally_of(model, X, batch, rows=None, **options):
    labels, scores = model.predict(X), model.outlier_scores(X)
    rows = X if rows is None else rows
    tally = Tally(model, **options)
    for start in range(0, len(X), batch):
        part = slice(start, start + batch)
        tally.add(rows[part], labels[part], scores[part], np.arange(len(X))[part] + 1)
    return tally


def assert_same(first, second):
    for field in FIELDS:
        np.testing.assert_allclose(getattr(first, field), getattr(second, field), atol=1e-8)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@given(data=st.data())
def test_ranks_agree_with_plain_loops(form, monkeypatch, data):
    n_rows = data.draw(st.integers(0, 30))
    cells = st.sampled_from([0.0, 0.0, np.nan, 1.0, -1.0, 1e300]) | st.floats(-5, 5)
    X = data.draw(arrays(float, (n_rows, 5), elements=cells, fill=st.nothing()))
    labels = data.draw(arrays(np.intp, n_rows, elements=st.integers(0, 3), fill=st.nothing()))
    repeats = data.draw(arrays(np.intp, 4, elements=st.integers(1, 4)))
    monkeypatch.setattr(ranks, "_BLOCK_CELLS", data.draw(st.sampled_from([1, 50, 1000])))
    found = ranks.profile(form(X), labels, np.bincount(labels, minlength=4) * repeats)
    for actual, expected in zip(found, plain_profile(X, labels, repeats), strict=True):
        np.testing.assert_allclose(actual, expected, atol=1e-8)
    columns = [values[~np.isnan(values)] for values in X.T]
    medians = [np.median(values) if len(values) else np.nan for values in columns]
    np.testing.assert_allclose(ranks.column_medians(form(X)), medians, atol=1e-8)


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
def test_a_summary_counts_every_row_and_profiles_the_inliers(metric):
    X = add_outliers(make_mixture(400, 4, 3), 30).X
    fit = odclust.cluster(X, 3, metric=metric, contamination=0.1)
    found = odclust.summary(X, fit)
    assert found.sizes.tolist() == np.bincount(fit.labels).tolist()
    assert found.n_outliers.tolist() == np.bincount(fit.labels, fit.outliers).tolist()
    assert np.array_equal(found.centers, fit.centers)
    if metric == "cosine":
        X = X / np.linalg.norm(X, axis=1, keepdims=True)
    expected = plain_profile(X[~fit.outliers], fit.labels[~fit.outliers], np.ones(3, int))
    for actual, plain in zip([found.quartiles, found.contrasts], expected, strict=True):
        np.testing.assert_allclose(actual, plain, atol=1e-8)
    np.testing.assert_allclose(found.medians, np.median(X, axis=0), atol=1e-8)


def planted(n_rows=900, n_features=40):
    """Cluster c is high in column 2c and low in column 2c + 1. The rest is noise."""
    truth = np.arange(n_rows) % 3
    X = np.random.default_rng(0).normal(size=(n_rows, n_features))
    X[np.arange(n_rows), 2 * truth] += 30
    X[np.arange(n_rows), 2 * truth + 1] -= 12
    return X, truth


def test_neither_units_nor_wild_cells_change_what_sets_a_cluster_apart():
    X, truth = planted()
    rng = np.random.default_rng(1)
    X *= 10.0 ** rng.integers(-6, 6, X.shape[1])
    clean = X.copy()
    X[rng.integers(len(X), size=90), rng.integers(X.shape[1], size=90)] *= 1e6
    # The threshold flags nothing, so the wild cells reach the statistics.
    fit = odclust.cluster(clean, 3, scale=True, outlier_threshold=1e300)
    found = odclust.summary(X, fit)
    for group in range(3):
        cluster = fit.labels[group]
        assert {*found.distinctive[cluster][:2]} == {2 * group, 2 * group + 1}
        assert max(found.distinctive[cluster]) < 6
        spreads = found.quartiles[2, cluster] - found.quartiles[0, cluster]
        assert spreads == pytest.approx(1.35 * clean[truth == group].std(axis=0), rel=0.25)


def test_of_columns_that_part_clusters_cleanly_the_widest_comes_first():
    X = np.random.default_rng(0).normal(size=(200, 5))
    X[:100] += [10, 40, 0, 80, 20]
    assert odclust.summary(X, odclust.cluster(X, 2)).distinctive == ((3, 1, 4), (3, 1, 4))


@given(data=st.data())
def test_betweenness_agrees_with_comparing_every_pair(data):
    values = data.draw(arrays(float, (3, 5, 2), elements=st.integers(-3, 3), fill=st.nothing()))
    lows, _, highs = quartiles = np.sort(values, axis=0)
    quartiles[:, data.draw(arrays(bool, (5, 2)))] = np.nan
    sizes = data.draw(arrays(np.int64, 5, elements=st.integers(1, 9)))
    found = traits._betweenness(quartiles, sizes)
    for cluster, size in enumerate(sizes):
        lesser = np.minimum(sizes @ (highs < lows[cluster]), sizes @ (lows > highs[cluster]))
        np.testing.assert_allclose(found[cluster], 2 * lesser / (sizes.sum() - size))


def test_a_sample_is_stated_is_close_and_can_be_turned_off():
    X = make_mixture(30_000, 3, 3, separation=4).X
    fit = odclust.cluster(X, 3)
    # Were the sample the first rows, sorting would bias it.
    X = X[np.argsort(X[:, 0])]
    sampled, exact = odclust.summary(X, fit), odclust.summary(X, fit, sample_size="all")
    assert "sample of 6,000 rows" in sampled.to_text(100)
    assert "sample" not in str(exact)
    assert exact.n_sampled == (~fit.outliers).sum()
    assert np.array_equal(sampled.sizes, exact.sizes)
    np.testing.assert_allclose(sampled.contrasts, exact.contrasts, atol=0.05)
    np.testing.assert_allclose(sampled.quartiles, exact.quartiles, atol=0.12)


@pytest.mark.parametrize("batch", [1, 37, 500])
def test_batches_change_nothing(batch):
    X = add_outliers(make_mixture(900, 3, 3), 60).X[::-1].copy()
    model = odclust.cluster(X, 3).model
    tally = tally_of(model, X, batch, sample_size=50)
    assert_same(tally.summary(), odclust.summary(X, model, sample_size=50))
    worst = np.argsort(-model.outlier_scores(X))[:20]
    assert [outlier.row_number for outlier in tally.worst] == (worst + 1).tolist()
    assert np.array_equal([outlier.values for outlier in tally.worst], X[worst])


def test_a_tally_neither_grows_nor_keeps_its_batches():
    X = add_outliers(make_mixture(20_000, 8, 3), 2000).X
    model = odclust.cluster(X, 3).model
    results = model.predict(X), model.outlier_scores(X), np.arange(len(X))
    tally = Tally(model, sample_size=200)
    tracemalloc.start()
    for _ in range(50):
        tally.add(X.copy(), *results)
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held < X.nbytes / 4
    assert tally.summary().sizes.sum() == 50 * len(X)


def test_blank_rows_do_not_crowd_out_the_worst_outliers(blobs):
    model = odclust.cluster(blobs[0], 3).model
    rows = np.array([[np.nan, np.nan]] * 30 + [[1e308, np.nan]])
    tally = Tally(model)
    tally.add(rows, np.zeros(31, np.int32), np.full(31, np.inf), np.arange(31))
    assert (tally.n_blank, [outlier.row_number for outlier in tally.worst]) == (30, [30])
    assert tally.summary().n_outliers.tolist() == [31, 0, 0]
    assert "(only outliers)" in str(tally.summary())


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
def test_sparse_and_dense_batches_give_the_same_numbers(metric):
    X = planted(300, 12)[0]
    X[np.abs(X) < 1] = 0
    X[5] = 0
    model = odclust.cluster(X, 3, metric=metric).model
    dense, stored = tally_of(model, X, 64), tally_of(model, X, 64, sparse.csr_matrix(X))
    assert_same(dense.summary(), stored.summary())
    assert dense.n_blank == stored.n_blank == (metric == "cosine")


def test_a_ragged_batch_is_refused(blobs):
    tally = Tally(odclust.cluster(blobs[0], 3).model)
    with pytest.raises(ValueError, match="2 labels, 1 scores"):
        tally.add(blobs[0][:2], [0, 0], [0.5], [1, 2])
