"""Kinds of data and arguments that have broken other clustering libraries."""

import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import odclust

START = np.array([[1.0, 1.0], [19.0, 1.0], [1.0, 19.0]])
METHODS = ["predict", "predict_proba", "transform", "outlier_scores", "is_outlier"]
ENTRY_POINTS = {
    "cluster": lambda X: odclust.cluster(X, 3).centers,
    "choose_k": lambda X: odclust.choose_k(X, [2, 3]).scores,
    "cod": lambda X: odclust.cod(X, START).centers,
    "lloyd": lambda X: odclust.lloyd(X, START).centers,
    "kmedians": lambda X: odclust.kmedians(X, START).centers,
    "iod": lambda X: odclust.iod(X, 2, m1=20, m=20).centers,
    "kmeans_plusplus": lambda X: odclust.kmeans_plusplus(X, 3),
    "random_centers": lambda X: odclust.random_centers(X, 3),
    "pairwise_distances": odclust.pairwise_distances,
    "ordered_distances": lambda X: odclust.ordered_distances(X, 2),
    "high_density_point": lambda X: odclust.high_density_point(X, 0.5),
    "trimmed_mean": odclust.trimmed_mean,
    **{
        name: lambda X, name=name: getattr(odclust.lloyd(START, START).model, name)(X)
        for name in METHODS
    },
}
each_covariance = pytest.mark.parametrize("covariance", ["spherical", "full"])


@each_covariance
@pytest.mark.parametrize(
    ("far", "copies", "dtype"),
    [(1e4, 1, "f8"), (1e4, 5, "f8"), (1e200, 1, "f8"), (1e30, 1, "f4")],
)
def test_far_rows_are_flagged_and_move_no_center(blobs, far, copies, dtype, covariance):
    B, truth, centers = blobs
    X = np.vstack([B, np.full((copies, 2), far)]).astype(dtype)
    fit = odclust.cluster(X, 3, covariance=covariance)
    assert odclust.mislabeling(truth, fit.labels[:300]) == 0
    assert odclust.pairwise_distances(centers, fit.centers).min(axis=1).max() < 0.5
    assert fit.outliers[300:].all()
    for method in METHODS:
        assert np.isfinite(getattr(fit.model, method)(X)).all()


@pytest.mark.parametrize(("far", "dtype"), [(1e200, "f8"), (1e30, "f4")])
def test_the_papers_pipeline_survives_a_square_that_overflows(blobs, far, dtype):
    X = np.vstack([blobs[0], [[far, far]]]).astype(dtype)
    fit = odclust.cod(X, odclust.iod(X, 3, m1=20, m=10, beta=0.05).centers)
    assert odclust.mislabeling(blobs[1], fit.labels[:300]) == 0
    assert fit.outliers[300]
    assert odclust.pairwise_distances(X)[0, 300] == pytest.approx(far * 2**0.5)


def test_close_float32_groups_far_from_the_origin():
    X = (np.repeat([20000, 20002], 5) + np.tile(np.arange(-2, 3) / 8, 2)).astype("f4")[:, None]
    for fit in odclust.cluster(X, 2), odclust.cod(X, X[[0, 9]]):
        assert odclust.mislabeling(np.repeat([0, 1], 5), fit.labels) == 0
    np.testing.assert_array_equal(odclust.pairwise_distances(X), abs(X.astype("f8") - X.T))


def test_long_float32_sums_keep_their_precision():
    X = np.full((200_000, 1), 1000.1, dtype="f4")
    assert odclust.cluster(X, 1).centers.item() == X[0, 0]
    assert odclust.lloyd(X, [[0]]).centers.item() == X[0, 0]
    assert odclust.trimmed_mean(X, method="screened").item() == X[0, 0]


@each_covariance
@pytest.mark.parametrize(("factor", "shift"), [(2.0**-30, 0), (2.0**30, 0), (1, 1e6)])
def test_no_default_depends_on_units(blobs, factor, shift, covariance):
    plain = odclust.cluster(blobs[0], 3, covariance=covariance)
    moved = odclust.cluster(blobs[0] * factor + shift, 3, covariance=covariance)
    np.testing.assert_array_equal(moved.labels, plain.labels)
    np.testing.assert_array_equal(moved.outliers, plain.outliers)


@pytest.mark.parametrize("init", ["auto", "k-means++", "random"])
def test_too_few_distinct_rows_are_counted(init):
    with pytest.raises(ValueError, match="3 distinct"):
        odclust.cluster(np.repeat(START, 20, axis=0), 5, init=init)


@each_covariance
def test_a_median_distance_of_zero(covariance):
    X = np.vstack([np.zeros((90, 2)), np.random.default_rng(0).normal(10, 0.1, (10, 2))])
    fit = odclust.cluster(X, 2, covariance=covariance)
    assert odclust.mislabeling(np.repeat([0, 1], [90, 10]), fit.labels) == 0
    assert np.isfinite(fit.model.outlier_scores(X)).all()


def test_every_k_up_to_the_number_of_rows():
    X = np.random.default_rng(0).normal(size=(16, 2))
    for k in range(1, 17):
        assert len(set(odclust.cluster(X, k).labels)) == k
    with pytest.raises(ValueError, match="16"):
        odclust.cluster(X, 17)


@each_covariance
def test_threads_change_no_bit(covariance):
    rng = np.random.default_rng(0)
    X = rng.standard_t(2, (20_000, 4)) + 30 * np.eye(4)[rng.integers(4, size=20_000)]
    first, *others = (odclust.cluster(X, 4, covariance=covariance, n_threads=n) for n in (1, 2, 3))
    for fit in others:
        assert fit.model == first.model
        np.testing.assert_array_equal(fit.labels, first.labels)
        np.testing.assert_array_equal(fit.outliers, first.outliers)


@pytest.mark.filterwarnings("ignore::odclust.ConvergenceWarning")
@each_covariance
@pytest.mark.parametrize("max_iter", [1, 100])
def test_predictions_repeat_the_fit_in_any_batch(max_iter, covariance):
    X = np.random.default_rng(0).standard_t(1.5, (300, 2))
    fit = odclust.cluster(X, 4, covariance=covariance, max_iter=max_iter)
    for method, expected in (fit.model.predict, fit.labels), (fit.model.is_outlier, fit.outliers):
        np.testing.assert_array_equal(method(X), expected)
        np.testing.assert_array_equal([method(row[None])[0] for row in X], expected)


def test_weight_zero_is_removal(blobs):
    X = np.vstack([blobs[0], np.random.default_rng(1).normal(500, 0.1, (200, 2))])
    fit = odclust.cluster(X, 3, sample_weight=np.repeat([1, 0], [300, 200]))
    plain = odclust.cluster(blobs[0], 3)
    np.testing.assert_allclose(fit.centers, plain.centers, atol=1e-9)
    np.testing.assert_array_equal(fit.outliers[:300], plain.outliers)


def test_integer_weights_are_repetition_and_no_argument_changes(blobs):
    X, weights = blobs[0], np.random.default_rng(1).integers(1, 4, 300).astype(float)
    before = X.copy(), weights.copy(), START.copy()
    weighted = odclust.cluster(X, 3, init=START, sample_weight=weights)
    repeated = odclust.cluster(np.repeat(X, weights.astype(int), axis=0), 3, init=START)
    np.testing.assert_allclose(weighted.centers, repeated.centers, atol=1e-9)
    for now, then in zip((X, weights, START), before, strict=True):
        np.testing.assert_array_equal(now, then)
        assert now.flags.writeable


def unaligned(X, _):
    return np.frombuffer(b"\0" + X.tobytes(), offset=1).reshape(X.shape)


def memory_mapped(X, folder):
    np.save(folder / "X.npy", X)
    return np.load(folder / "X.npy", mmap_mode="r")


LAYOUTS = {
    "fortran": lambda X, _: np.asfortranarray(X),
    "strided": lambda X, _: np.repeat(X, 2, axis=1)[:, ::2],
    "reversed": lambda X, _: X[::-1].copy()[::-1],
    "unaligned": unaligned,
    "big-endian": lambda X, _: X.astype(">f8"),
    "read-only": lambda X, _: np.frombuffer(X.tobytes()).reshape(X.shape),
    "memory-mapped": memory_mapped,
    "integer": lambda X, _: X.astype("i2"),
    "object": lambda X, _: X.astype(object),
    "list": lambda X, _: X.tolist(),
    "pandas": lambda X, _: pd.DataFrame(X, columns=["a", "b"]),
    "nullable": lambda X, _: pd.DataFrame(X).astype("Int64"),
    "polars": lambda X, _: pytest.importorskip("polars").DataFrame(X),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_result_of_a_plain_copy(blobs, tmp_path, layout):
    X = blobs[0].round()
    other = LAYOUTS[layout](X, tmp_path)
    for name, call in ENTRY_POINTS.items():
        np.testing.assert_array_equal(call(other), call(X), err_msg=name)


@pytest.mark.parametrize(("fitted", "given"), [("f4", "f8"), ("f8", "f4")])
def test_a_model_takes_the_other_float_type(blobs, fitted, given):
    fit = odclust.cluster(blobs[0].astype(fitted), 3)
    assert fit.centers.dtype == fitted
    np.testing.assert_array_equal(fit.model.predict(blobs[0].astype(given)), fit.labels)


def test_a_model_refuses_reordered_columns(blobs):
    frame = pd.DataFrame(blobs[0], columns=["a", "b"])
    for fit in odclust.cluster(frame, 3), odclust.cod(frame, START):
        with pytest.raises(ValueError, match="order must match"):
            fit.model.predict(frame[["b", "a"]])


def with_cell(value, dtype=float):
    X = np.arange(200.0).reshape(100, 2).astype(dtype)
    X[7, 1] = value
    return X


BAD_DATA = {
    "nan": (with_cell(np.nan), "X has NaN at row 7, column 1"),
    "inf": (with_cell(-np.inf, "f4"), "X has -inf at row 7, column 1"),
    "no rows": (np.empty((0, 2)), "X has no rows"),
    "no columns": (np.empty((5, 0)), "X has no columns"),
    "1-D": (np.arange(5.0), "X must be 2-D"),
    "ragged": ([[1, 2], [3]], "X (is not a rectangular|must be 2-D)"),
    "sparse": (scipy.sparse.csr_matrix(START), "X is sparse"),
    "complex": (START + 1j, "X must hold real numbers"),
    "masked": (np.ma.masked_less(START, 2), "X is a masked array"),
    "text": (START.astype(str), "X must hold real numbers"),
    "numeric text": (with_cell("12", object), "X .* '12' at row 7, column 1"),
    "missing": (with_cell(pd.NA, object), "X .* <NA> at row 7, column 1"),
}


def assert_refused(call, message):
    with pytest.raises((ValueError, TypeError), match=message) as caught:
        call()
    assert pickle.loads(pickle.dumps(caught.value)).args == caught.value.args


@pytest.mark.filterwarnings("ignore:Creating an ndarray from ragged")
@pytest.mark.parametrize("kind", BAD_DATA)
@pytest.mark.parametrize("name", ENTRY_POINTS)
def test_bad_data_is_named(name, kind):
    X, message = BAD_DATA[kind]
    assert_refused(lambda: ENTRY_POINTS[name](X), message)


@pytest.mark.parametrize(
    ("name", "values"),
    {
        "n_clusters": [0, -1, 2.5, "3", True, 10**30],
        "delta": [0.5, -0.1, np.nan, None],
        "init": ["best", START[:2], START.T, START * np.nan],
        "covariance": ["diagonal", None],
        "scale": ["no"],
        "sample_weight": [np.ones(3), -np.ones(300), np.zeros(300), np.full(300, np.nan)],
        "outlier_threshold": [0, np.nan],
        "method": ["fast"],
        "sample_size": [0, "some", 0.5],
        "max_iter": [0],
        "tol": [-1, np.nan],
        "alpha": [0.2],
        "random_state": [-1, "seed"],
        "progress": ["yes"],
        "n_threads": [0, -1, 10**6],
    }.items(),
)
def test_bad_options_are_named(blobs, name, values):
    for value in values:
        options = {"n_clusters": 3, name: value}
        assert_refused(lambda options=options: odclust.cluster(blobs[0], **options), name)


@pytest.mark.parametrize("iterate", [odclust.cod, odclust.lloyd, odclust.kmedians])
def test_bad_starts_are_named(blobs, iterate):
    X, labels, _ = blobs
    assert_refused(lambda: iterate(X), "exactly one of centers and labels")
    assert_refused(lambda: iterate(X, START.T), "centers has 3 columns")
    for bad in labels[:10], labels - 1, labels / 2, labels * 2:
        assert_refused(lambda bad=bad: iterate(X, labels=bad), "label")
