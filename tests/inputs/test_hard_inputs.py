"""Kinds of valid data that have broken other clustering libraries, through each entry point."""

from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest
from entry_points import (
    CALLS,
    DEFAULT_FITS,
    FITS,
    ITERATIONS,
    LIBRARY_FITS,
    MEASURES,
    METHODS,
    START,
    assert_same_fit,
    by_dask,
    by_estimator,
    each,
)
from numpy.testing import assert_allclose, assert_array_equal

import odclust

FAR_ROWS = {
    "one": np.full((1, 2), 1e4),
    "five": np.full((5, 2), 1e4),
    "overflow": np.full((1, 2), 1e200),
    "float32-overflow": np.full((1, 2), 1e30, "f4"),
}
UNITS = {"tiny": (2.0**-30, 0), "huge": (2.0**30, 0), "shifted": (1, 1e6)}
SEEDINGS = {"kmeans_plusplus": odclust.kmeans_plusplus, "random_centers": odclust.random_centers}

CLOSE_GROUPS = np.add.outer([20000, 20002], np.arange(-2, 3) / 8).reshape(10, 1).astype("f4")
CONSTANT = np.full((200_000, 1), 1000.1, dtype="f4")
THREE_DISTINCT = np.repeat(START, 20, axis=0)
MOSTLY_ORIGIN = np.vstack([np.zeros((90, 2)), np.random.default_rng(0).normal(10, 0.1, (10, 2))])
SIXTEEN = np.random.default_rng(0).normal(size=(16, 2))


def with_far_rows(blobs, far):
    return np.vstack([blobs[0].astype(far.dtype), far])


def assert_finite_answers(model, X):
    for method in METHODS:
        assert np.isfinite(getattr(model, method)(X)).all(), method


# Lloyd's mean follows a far row by definition.
@each("fit", FITS, but=["lloyd"])
@each("far", FAR_ROWS)
def test_far_rows_are_flagged_and_move_no_center(blobs, far, fit):
    X, (_, truth, centers) = with_far_rows(blobs, far), blobs
    found = fit(X, 3, START)
    assert odclust.mislabeling(truth, found.labels[:300]) == 0
    assert odclust.pairwise_distances(centers, found.centers).min(axis=1).max() < 0.5
    assert found.outliers[300:].all()
    assert_finite_answers(found.model, X)


@each("far", FAR_ROWS)
def test_far_rows_sway_none_of_the_robust_functions(blobs, far):
    X = with_far_rows(blobs, far)
    start = odclust.iod(X, 3, m1=20, m=10, beta=0.05)
    assert sorted(blobs[1][start.indices]) == [0, 1, 2]
    assert odclust.choose_k(X, range(1, 6)).best == 3
    last_group = X[200:]
    assert odclust.high_density_point(last_group, 0.7).radius < 2
    for method in "exact", "screened":
        assert_allclose(odclust.trimmed_mean(last_group, method=method), [0, 20], atol=0.5)


@each("far", FAR_ROWS)
def test_far_rows_overflow_nothing_in_the_baselines_and_distances(blobs, far):
    X, length = with_far_rows(blobs, far), float(far[0, 0]) * 2**0.5
    assert odclust.pairwise_distances(X)[0, 300] == pytest.approx(length, rel=1e-3)
    assert odclust.ordered_distances(X, 6)[300] == pytest.approx(length, rel=1e-2)
    start = odclust.kmeans_plusplus(X, 4)
    assert far[0].tolist() in start.tolist()
    found = odclust.lloyd(X, np.vstack([START, far[0]]))
    assert_array_equal(found.labels, [*blobs[1], *[3] * len(far)])
    assert_finite_answers(found.model, X)


@each("fit", FITS)
def test_close_float32_groups_far_from_the_origin_are_split(fit):
    found = fit(CLOSE_GROUPS, 2, CLOSE_GROUPS[[0, 9]])
    assert odclust.mislabeling(np.repeat([0, 1], 5), found.labels) == 0
    assert_allclose(np.sort(found.centers[:, 0]), [20000, 20002], atol=0.13, rtol=0)


def test_float32_distances_far_from_the_origin_are_exact():
    X = CLOSE_GROUPS
    exact = abs(X.astype("f8") - X.T)
    assert_array_equal(odclust.pairwise_distances(X), exact)
    for rank in range(1, 11):
        assert_array_equal(odclust.ordered_distances(X, rank), np.sort(exact)[:, rank - 1])
    assert odclust.high_density_point(X, 0.5) == (2, 0.25)
    assert odclust.trimmed_mean(X[:7]) == 20000
    assert odclust.iod(X, 2, m1=5, m=1, beta=0).centers.tolist() == [[20000], [20002]]
    assert_array_equal(odclust.lloyd(X, X[[2, 7]]).model.transform(X), exact[:, [2, 7]])


@each("fit", FITS)
def test_long_float32_sums_keep_their_precision(fit):
    assert fit(CONSTANT, 1, [[0]]).centers.item() == CONSTANT[0, 0]


def test_a_long_float32_trimmed_mean_keeps_its_precision():
    # The exact form takes quadratic time, and `cod` tries it above.
    assert odclust.trimmed_mean(CONSTANT, method="screened").item() == CONSTANT[0, 0]


@each("fit", FITS)
def test_no_fit_depends_on_units(blobs, fit):
    plain = fit(blobs[0], 3, START)
    for name, (factor, shift) in UNITS.items():
        moved = fit(blobs[0] * factor + shift, 3, START * factor + shift)
        assert_array_equal(moved.labels, plain.labels, name)
        assert_array_equal(moved.outliers, plain.outliers, name)


@each("units", UNITS)
def test_no_measure_or_choice_of_k_depends_on_units(blobs, units):
    X, (factor, shift) = blobs[0], units
    for name, measure in MEASURES.items():
        is_length = "distances" in name or name == "high_density_point"
        restored = (measure(X * factor + shift) - (0 if is_length else shift)) / factor
        assert_allclose(restored, measure(X), atol=1e-8, err_msg=name)
    assert odclust.choose_k(X * factor + shift, range(1, 6)).best == 3


@each("fit", DEFAULT_FITS | SEEDINGS, but=["RobustKMeans"])
def test_too_few_distinct_rows_are_counted(fit):
    with pytest.raises(ValueError, match="3 distinct"):
        fit(THREE_DISTINCT, 5)


@pytest.mark.parametrize("init", ["iod", "k-means++", "random", SIXTEEN[:5]], ids=len)
def test_too_few_distinct_rows_are_counted_from_any_start(init):
    with pytest.raises(ValueError, match="3 distinct"):
        odclust.cluster(THREE_DISTINCT, 5, init=init)


def test_choose_k_counts_too_few_distinct_rows():
    with pytest.raises(ValueError, match="3 distinct"):
        odclust.choose_k(THREE_DISTINCT, [5])


@each("iterate", ITERATIONS)
def test_the_papers_iterations_warn_of_centres_beyond_the_distinct_rows(iterate):
    with pytest.warns(odclust.EmptyClusterWarning):
        found = iterate(THREE_DISTINCT, np.vstack([START, START[:2] + 5]))
    assert_array_equal(found.labels, np.repeat([0, 1, 2], 20))


@each("fit", FITS)
def test_a_median_distance_of_zero(fit):
    found = fit(MOSTLY_ORIGIN, 2, [[1, 1], [9, 9]])
    assert odclust.mislabeling(np.repeat([0, 1], [90, 10]), found.labels) == 0
    assert_array_equal(found.model.predict([[1, 1], [9, 9]]), found.labels[[0, 99]])
    assert_finite_answers(found.model, MOSTLY_ORIGIN)
    assert_finite_answers(found.model, START)


def test_a_median_distance_of_zero_in_the_starts_and_measures():
    X = MOSTLY_ORIGIN
    for seeding in SEEDINGS.values():
        assert len(np.unique(seeding(X, 2), axis=0)) == 2
    assert odclust.high_density_point(X, 0.5) == (0, 0)
    assert_array_equal(odclust.trimmed_mean(X), [0, 0])
    assert np.isfinite(odclust.choose_k(X, [1, 2, 3]).scores).all()


@each("fit", DEFAULT_FITS)
def test_every_k_up_to_the_number_of_rows(fit):
    for k in range(1, 17):
        assert len(set(fit(SIXTEEN, k).labels)) == k
    with pytest.raises(ValueError, match="16"):
        fit(SIXTEEN, 17)


@each("seeding", SEEDINGS)
@each("iterate", ITERATIONS)
def test_every_k_up_to_the_number_of_rows_from_a_drawn_start(seeding, iterate):
    for k in range(1, 17):
        assert len(set(iterate(SIXTEEN, seeding(SIXTEEN, k)).labels)) == k
    with pytest.raises(ValueError, match="16"):
        seeding(SIXTEEN, 17)


def test_choose_k_scores_every_k_up_to_the_number_of_rows():
    scores = odclust.choose_k(SIXTEEN, range(1, 18)).scores
    assert np.isfinite(scores[:16]).all()
    assert scores[16] == -np.inf
    with pytest.raises(ValueError, match="16"):
        odclust.choose_k(SIXTEEN, [17])


@pytest.fixture(scope="module")
def many_rows():
    rng = np.random.default_rng(0)
    return rng.standard_t(2, (20_000, 4)) + 30 * np.eye(4)[rng.integers(4, size=20_000)]


@each("fit", FITS)
def test_threads_change_no_bit_of_a_fit(many_rows, fit):
    first, *others = (fit(many_rows, 4, 30 * np.eye(4), n_threads=n) for n in (1, 2, 3))
    for found in others:
        assert_same_fit(found, first)


def test_threads_change_no_bit_of_a_measure_or_prediction(many_rows):
    model = odclust.cluster(many_rows, 4, covariance="full").model
    calls = {name: (getattr(model, name), many_rows) for name in METHODS}
    calls |= {name: (measure, many_rows[:2500]) for name, measure in MEASURES.items()}
    calls["choose_k"] = lambda X, **rest: odclust.choose_k(X, [4, 5], **rest).scores, many_rows
    for name, (call, X) in calls.items():
        first, *others = (call(X, n_threads=n) for n in (1, 2, 3))
        assert all(np.array_equal(found, first) for found in others), name


@pytest.mark.filterwarnings("ignore::odclust.ConvergenceWarning")
@each("fit", FITS)
@pytest.mark.parametrize("max_iter", [1, 100])
def test_predictions_repeat_the_fit_in_any_batch(max_iter, fit):
    X = np.random.default_rng(0).standard_t(1.5, (300, 2))
    found = fit(X, 4, X[:4], max_iter=max_iter)
    assert_array_equal(found.model.predict(X), found.labels)
    assert_array_equal(found.model.is_outlier(X), found.outliers)
    for name in METHODS:
        method = getattr(found.model, name)
        assert_array_equal([method(row[None])[0] for row in X], method(X), name)


@pytest.fixture
def with_weightless_rows(blobs):
    X = np.vstack([blobs[0], np.random.default_rng(1).normal(500, 0.1, (200, 2))])
    return X, np.repeat([1, 0], [300, 200])


@each("fit", LIBRARY_FITS)
def test_weight_zero_is_removal(with_weightless_rows, fit):
    X, weights = with_weightless_rows
    weighted, plain = fit(X, 3, sample_weight=weights), fit(X[:300], 3)
    assert_allclose(weighted.centers, plain.centers, atol=1e-9)
    assert_array_equal(weighted.outliers[:300], plain.outliers)


def test_weight_zero_is_removal_in_choose_k(with_weightless_rows):
    X, weights = with_weightless_rows
    weighted = odclust.choose_k(X, [2, 3, 4], sample_weight=weights)
    assert_allclose(weighted.scores, odclust.choose_k(X[:300], [2, 3, 4]).scores)


@each("fit", LIBRARY_FITS)
def test_integer_weights_are_repetition(blobs, fit):
    X, weights = blobs[0], np.random.default_rng(1).integers(1, 4, 300)
    weighted = fit(X, 3, init=START, sample_weight=weights)
    repeated = fit(np.repeat(X, weights, axis=0), 3, init=START)
    assert_allclose(weighted.centers, repeated.centers, atol=1e-9)
    assert_array_equal(np.repeat(weighted.outliers, weights), repeated.outliers)


@contextmanager
def left_alone(*arrays):
    before = [array.copy() for array in arrays]
    yield
    for now, then in zip(arrays, before, strict=True):
        assert_array_equal(now, then)
        assert now.flags.writeable


@each("fit", LIBRARY_FITS)
def test_a_fit_neither_changes_nor_locks_its_arguments(blobs, fit):
    (X, _, start), weights = blobs, np.random.default_rng(1).uniform(0, 3, 300)
    with left_alone(X, start, weights):
        fit(X, 3, init=start, sample_weight=weights)


def test_no_other_call_changes_or_locks_its_arguments(blobs):
    (X, labels, start), weights = blobs, np.random.default_rng(1).uniform(0, 3, 300)
    with left_alone(X, labels, start, weights):
        for call in CALLS.values():
            call(X)
        for iterate in ITERATIONS.values():
            iterate(X, start)
            iterate(X, labels=labels)
        odclust.choose_k(X, [3], sample_weight=weights)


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


@each("layout", LAYOUTS)
def test_every_layout_gives_the_result_of_a_plain_copy(blobs, tmp_path, layout):
    X = blobs[0].round()
    other = layout(X, tmp_path)
    for name, call in CALLS.items():
        assert_array_equal(call(other), call(X), name)


@each("layout", LAYOUTS)
def test_every_layout_suits_the_estimator(blobs, tmp_path, layout):
    X = blobs[0].round()
    assert_array_equal(by_estimator(layout(X, tmp_path), 3).centers, by_estimator(X, 3).centers)


@each("layout", LAYOUTS, but=["list", "pandas", "nullable", "polars"])
def test_every_layout_suits_dask(blobs, tmp_path, layout):
    X = blobs[0].round()
    assert_same_fit(by_dask(layout(X, tmp_path), 3), by_dask(X, 3))


@each("layout", LAYOUTS)
def test_every_layout_serves_as_a_start(blobs, tmp_path, layout):
    X, start = blobs[0], layout(START, tmp_path)
    assert_same_fit(odclust.cluster(X, 3, init=start), odclust.cluster(X, 3, init=START))
    assert_same_fit(odclust.cod(X, start), odclust.cod(X, START))
    assert_array_equal(odclust.pairwise_distances(X, start), odclust.pairwise_distances(X, START))


@each("fit", FITS)
@pytest.mark.parametrize(("fitted", "given"), [("f4", "f8"), ("f8", "f4")])
def test_a_model_takes_the_other_float_type(blobs, fitted, given, fit):
    own, other = blobs[0].astype(fitted), blobs[0].astype(given)
    found = fit(own, 3, START)
    assert found.centers.dtype == fitted
    for name in METHODS:
        method = getattr(found.model, name)
        assert_allclose(method(other), method(own), atol=1e-4, err_msg=name)


@each("fit", FITS)
def test_big_endian_float32_stays_float32(blobs, fit):
    X = blobs[0].astype("f4")
    assert_same_fit(fit(X.astype(">f4"), 3, START), fit(X, 3, START))
