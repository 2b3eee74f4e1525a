"""Sparse rows give what their dense copy gives, and are never made dense as a whole."""

import numpy as np
import pytest
from child import run_child
from numpy.testing import assert_allclose, assert_array_equal

import odclust

sparse = pytest.importorskip("scipy.sparse")

METHODS = ["predict", "outlier_scores", "is_outlier", "transform", "predict_proba", "explain"]


def topics(n_rows, n_features, k=4, own=12, common=6, seed=0):
    """Rows with `own` cells among their topic's 40 columns and `common` anywhere, and their topics.

    As built, a row's indices are unsorted, and some repeat.
    """
    rng = np.random.default_rng(seed)
    labels = rng.integers(k, size=n_rows)
    columns = rng.integers(n_features, size=(k, 40))[
        labels[:, None], rng.integers(40, size=(n_rows, own))
    ]
    columns = np.hstack([columns, rng.integers(n_features, size=(n_rows, common))])
    values, offsets = rng.uniform(0.5, 1.5, columns.size), np.arange(n_rows + 1) * (own + common)
    return sparse.csr_array((values, columns.ravel(), offsets), (n_rows, n_features)), labels


@pytest.mark.parametrize(
    ("n_rows", "n_features"), [(400, 200), (5000, 200), (400, 900), (5000, 900)]
)
@pytest.mark.parametrize(
    "options", [{}, {"metric": "cosine"}, {"scale": True, "contamination": 0.1}]
)
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_fit_is_that_of_the_dense_copy_bit_for_bit(n_rows, n_features, options, dtype):
    X = topics(n_rows, n_features, own=4)[0]
    X.data = X.data.astype(dtype)
    fit, dense = (odclust.cluster(rows, 4, **options) for rows in (X, X.toarray()))
    assert fit.model == dense.model
    assert_array_equal(fit.labels, dense.labels)
    assert_array_equal(fit.outliers, dense.outliers)
    for method in METHODS:
        answer = getattr(fit.model, method)
        assert_array_equal(answer(X[:50]), answer(X[:50].toarray()), method)


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
@pytest.mark.parametrize(("n_rows", "k"), [(600, 4), (9000, 40)])
def test_topics_are_found_and_distances_are_the_plain_ones(metric, n_rows, k):
    X, labels = topics(n_rows, 5000, k)
    fit = odclust.cluster(X, k, metric=metric)
    assert odclust.mislabeling(labels, fit.labels) < 0.005
    rows, centers = X[:20].toarray(), fit.centers
    if metric == "cosine":
        expected = 1 - rows @ centers.T / np.linalg.norm(rows, axis=1, keepdims=True)
    else:
        expected = np.linalg.norm(rows[:, None] - centers, axis=2)
    assert_allclose(fit.model.transform(X[:20]), expected, rtol=1e-9)


def test_a_centre_is_the_weighted_mean_of_its_rows():
    X, _ = topics(500, 2000)
    weights = np.arange(500) % 4
    fit = odclust.cluster(X, 4, delta=0, tol=0, sample_weight=weights)
    members = (fit.labels == np.arange(4)[:, None]) * weights
    assert_allclose(fit.centers, members @ X / members.sum(axis=1, keepdims=True), atol=1e-12)


@pytest.mark.parametrize("wild", [1e3, 1e200])
def test_wild_cells_are_flagged_and_take_no_centre(wild):
    X, labels = topics(2000, 3000)
    X.data[X.indptr[1:101] - 1] = wild
    fit = odclust.cluster(X, 4)
    assert odclust.mislabeling(labels[100:], fit.labels[100:]) < 0.005
    assert fit.outliers[:100].all()
    assert fit.outliers[100:].mean() < 0.02
    assert abs(fit.centers).max() < 1


@pytest.mark.parametrize("factor", [2.0**-200, 2.0**200])
def test_no_result_depends_on_the_units(factor):
    X, _ = topics(400, 900)
    assert_array_equal(odclust.cluster(X * factor, 4).labels, odclust.cluster(X, 4).labels)


def test_groups_far_from_the_origin_are_told_apart_by_subtraction():
    X = np.zeros((40, 600))
    X[:, 0] = 1e9 + np.repeat([0, 2], 20) + np.tile(np.arange(20) / 64, 2)
    fit = odclust.cluster(sparse.csr_array(X), 2)
    assert odclust.mislabeling(np.repeat([0, 1], 20), fit.labels) == 0
    assert_allclose(fit.model.transform(X), abs(X[:, :1] - fit.centers[:, 0]), atol=1e-6)


@pytest.mark.parametrize("n_features", [200, 900])
def test_an_empty_row_is_the_origin_or_has_no_direction(n_features):
    X = sparse.vstack([topics(400, n_features)[0], sparse.csr_array((5, n_features))])
    assert not odclust.cluster(X, 4).outliers[-5:].any()
    fit = odclust.cluster(X, 4, metric="cosine")
    assert fit.outliers[-5:].all()
    assert not fit.labels[-5:].any()


def test_every_format_and_index_type_is_taken_and_left_as_it_was():
    X = topics(300, 700)[0]
    X.data = np.round(3 * X.data)
    expected, before = odclust.cluster(X.toarray(), 4).model, (X.data.copy(), X.indices.copy())
    narrow, wide = X.copy(), X.copy()
    narrow.indices, narrow.indptr = X.indices.astype(np.int32), X.indptr.astype(np.int32)
    wide.indices, wide.indptr = X.indices.astype(np.int64), X.indptr.astype(np.int64)
    others = [X.copy().asformat(name) for name in ("csc", "coo", "lil", "dok", "bsr")]
    for rows in X, narrow, wide, sparse.csr_matrix(X), X.copy().astype(np.int8), *others:
        assert odclust.cluster(rows, 4).model == expected
    assert_array_equal(X.data, before[0])
    assert_array_equal(X.indices, before[1])


@pytest.mark.parametrize("k", [1, 5])
@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
def test_choose_k_finds_the_topics(k, metric):
    X = topics(1000, 3000, k)[0]
    choice, dense = (odclust.choose_k(rows, metric=metric) for rows in (X, X.toarray()))
    assert choice.best == k
    assert_array_equal(choice.scores, dense.scores)


def test_choose_k_takes_few_distinct_rows_and_wild_cells():
    X = sparse.csr_array(([1.0] * 300, np.arange(300) % 3, np.arange(301)), (300, 600))
    assert odclust.choose_k(X).best == 3
    X = topics(1000, 3000, 5)[0]
    X.data[X.indptr[1:21] - 1] = 1e200
    assert odclust.choose_k(X).best == 5


def test_passes_settle_though_all_distances_are_alike():
    X, labels = topics(12_000, 20_000, 8, own=100, common=300)
    X.data[:] = 1
    fit = odclust.cluster(X, 8, metric="cosine")
    assert odclust.mislabeling(labels, fit.labels) == 0
    assert fit.n_iter <= 4


@pytest.mark.parametrize("init", ["k-means++", "random", "iod", "centres"])
def test_other_starts_are_taken(init):
    X, labels = topics(300, 900, k=2)
    init = np.array([X[labels == h].mean(axis=0) for h in (0, 1)]) if init == "centres" else init
    assert odclust.mislabeling(labels, odclust.cluster(X, 2, init=init).labels) < 0.01


def test_a_few_distinct_rows_among_many_copies_each_get_a_centre():
    X = sparse.csr_array(([1.0] * 9000, [0] * 8998 + [1, 2], np.arange(9001)), (9000, 600))
    assert sorted(np.bincount(odclust.cluster(X, 3).labels)) == [1, 1, 8998]
    with pytest.raises(ValueError, match="only 3 distinct rows"):
        odclust.cluster(X, 4)


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
def test_the_estimator_takes_sparse_rows(metric):
    pytest.importorskip("sklearn")
    X = topics(500, 900)[0]
    kmeans = odclust.RobustKMeans(4, metric=metric, random_state=0).fit(X)
    rows = X.toarray() / (np.linalg.norm(X.toarray(), axis=1)[:, None] if metric == "cosine" else 1)
    assert kmeans.inertia_ == pytest.approx(
        ((rows - kmeans.cluster_centers_[kmeans.labels_]) ** 2).sum()
    )
    assert_array_equal(kmeans.predict(X), kmeans.labels_)


def test_the_model_survives_its_file_and_results_do_not_depend_on_the_threads(tmp_path):
    X = topics(6000, 900, own=4)[0]
    models = {odclust.cluster(X, 4, n_threads=n).model for n in (1, 2, 3)}
    assert len(models) == 1
    next(iter(models)).save(tmp_path / "model.json")
    assert odclust.load(tmp_path / "model.json") in models


def test_rows_that_would_be_terabytes_in_full_are_fitted():
    run_child("""
        import numpy as np, odclust, scipy.sparse
        n, rng = 200_000, np.random.default_rng(0)
        labels = rng.integers(2, size=n)
        columns = np.column_stack([labels, rng.integers(2, 2**20, size=n)]).ravel()
        parts = np.tile([3.0, 1.0], n), columns, 2 * np.arange(n + 1)
        X = scipy.sparse.csr_array(parts, (n, 2**20))
        assert odclust.mislabeling(labels, odclust.cluster(X, 2).labels) == 0
    """)


@pytest.mark.parametrize("n_features", [200, 900])
def test_a_bad_value_or_index_is_named(n_features):
    X = topics(5000, n_features)[0]
    model = odclust.cluster(X, 4).model
    X.data[X.indptr[4321]] = np.nan
    for call in model.predict, odclust.choose_k, lambda X: odclust.cluster(X, 4):
        with pytest.raises(
            ValueError, match=f"NaN at row 4321, column {X.indices[X.indptr[4321]]}"
        ):
            call(X)
    X.indices[X.indptr[7]] = n_features
    with pytest.raises(ValueError, match="row 7 has a column index"):
        odclust.cluster(X, 4)


@pytest.mark.parametrize(
    "option", [{"covariance": "full"}, {"method": "exact"}, {"missing": "ignore"}]
)
def test_an_option_that_needs_dense_rows_makes_them_up_to_a_limit(option):
    ((name, value),) = option.items()
    narrow, wide, huge = topics(100, 20)[0], topics(100, 520)[0], topics(3000, 100_000)[0]
    for X in narrow, wide, huge:
        X.data[7] = np.nan if name == "missing" else 1
    # Covariances of 520 columns take many seconds.
    for X in [narrow] if name == "covariance" else [narrow, wide]:
        assert (
            odclust.cluster(X, 2, **option).model == odclust.cluster(X.toarray(), 2, **option).model
        )
    if name == "covariance":
        huge = topics(70_000, 4000)[0]
    with pytest.raises(ValueError, match=f'{name}="{value}" needs a dense copy of .* the limit'):
        odclust.cluster(huge, 2, sample_size="all", **option)
