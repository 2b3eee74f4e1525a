"""`missing="ignore"`: each row counts by its observed cells."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import odclust
from odclust.datasets import make_mixture

IGNORE = {"missing": "ignore"}


def with_nan(X, share, seed=0):
    return np.where(np.random.default_rng(seed).random(X.shape) < share, np.nan, X).astype(X.dtype)


def groups(n_rows, n_features=10, k=3, apart=8, dof=None, seed=0):
    """Rows, their labels and the true centres."""
    rng = np.random.default_rng(seed)
    centers, labels = apart * rng.normal(size=(k, n_features)), rng.integers(k, size=n_rows)
    noise = rng.normal(size=(n_rows, n_features))
    if dof:
        noise /= np.sqrt(rng.chisquare(dof, (n_rows, 1)) / dof)
    return centers[labels] + noise, labels, centers


def observed_squares(X, centers):
    return np.nansum((X[:, None] - centers) ** 2, axis=2)


@pytest.mark.parametrize("n_rows", [600, 9000])
@pytest.mark.parametrize("scale", [False, True])
def test_without_missing_values_the_option_changes_no_result(n_rows, scale):
    X = make_mixture(n_rows, 5).X
    plain, ignoring = (odclust.cluster(X, 3, scale=scale, missing=m) for m in ("error", "ignore"))
    assert_array_equal(ignoring.labels, plain.labels)
    assert_array_equal(ignoring.centers, plain.centers)
    assert_array_equal(ignoring.model.outlier_scores(X), plain.model.outlier_scores(X))
    assert ignoring.model.with_missing("error") == plain.model


@pytest.mark.parametrize(
    ("n_rows", "k", "apart"), [(1500, 4, 1.5), (20_000, 4, 1.5), (12_000, 40, 3)]
)
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_heavy_tailed_rows_are_labelled_as_by_the_true_centres(n_rows, k, apart, dtype):
    X, labels, centers = groups(n_rows, 12, k, apart, dof=3)
    X = with_nan(X.astype(dtype), 0.2)
    best = np.mean(observed_squares(X, centers).argmin(axis=1) != labels)
    fit = odclust.cluster(X, k, **IGNORE)
    assert odclust.mislabeling(labels, fit.labels) < best + 0.01
    assert_array_equal(fit.model.predict(X), fit.labels)
    assert_array_equal(fit.model.is_outlier(X), fit.outliers)


def test_a_centre_is_the_mean_of_the_observed_cells():
    X, labels, _ = groups(900, 4, apart=100)
    X = with_nan(X, 0.3)
    seen = ~np.isnan(X).all(axis=1)
    fit = odclust.cluster(X[seen], 3, delta=0, tol=0, **IGNORE)
    means = [np.nanmean(X[seen][fit.labels == label], axis=0) for label in range(3)]
    assert odclust.mislabeling(labels[seen], fit.labels) == 0
    # The farthest row of a cluster can slip past a pass's radius.
    assert np.median(abs(fit.centers - means)) < 1e-9
    assert_allclose(fit.centers, means, atol=0.02)


def test_distances_are_those_of_the_observed_cells_whatever_rows_come_with_them():
    X, _, _ = groups(700, 7, k=5)
    model, holed = odclust.cluster(X, 5).model.with_missing("ignore"), with_nan(X, 0.2)
    expected = observed_squares(holed, model.centers) / np.mean(~np.isnan(holed), axis=1)[:, None]
    assert_allclose(model.transform(holed), np.sqrt(expected), rtol=1e-12)
    assert_array_equal(model.predict(holed), expected.argmin(axis=1))
    alone = [model.outlier_scores(row[None])[0] for row in holed[:60]]
    assert_array_equal(alone, model.outlier_scores(holed)[:60])
    shares = model.explain(holed)
    assert not shares[np.isnan(holed)].any()
    assert_allclose(shares.sum(axis=1), 1)


@pytest.mark.parametrize("dof", [None, 4])
@pytest.mark.parametrize("widths", [np.ones(12), np.geomspace(1, 4, 12)])
def test_a_row_is_neither_favoured_nor_flagged_for_its_missing_values(dof, widths):
    X = groups(20_000, 12, apart=30, dof=dof)[0] * widths
    model = odclust.cluster(with_nan(X, 0.1), 3, **IGNORE).model
    complete = model.outlier_scores(X)
    for hidden in slice(0, 6), slice(6, 12), slice(3, 12):
        holed = X.copy()
        holed[:, hidden] = np.nan
        scores = model.outlier_scores(holed)
        assert_allclose(*(np.quantile(s, [0.5, 0.95]) for s in (scores, complete)), rtol=0.12)
        assert abs(np.mean(scores > 1) - np.mean(complete > 1)) < 0.002 + np.mean(complete > 1) / 2


@pytest.mark.filterwarnings("ignore::odclust.RepeatedCodeWarning")
def test_a_wild_cell_is_flagged_and_neither_it_nor_a_missing_value_bends_the_scale():
    X, _, _ = groups(2000, 6)
    holed = with_nan(X, 0.3)
    holed[:40, 2], holed[40, :2] = 1e4, (1e200, np.nan)
    fit = odclust.cluster(holed, 3, scale=True, **IGNORE)
    assert fit.outliers[:41].all()
    assert fit.outliers[41:].mean() < 0.01
    assert_allclose(fit.model.scale, X.std(axis=0), rtol=0.06)


def test_probabilities_grow_less_sure_as_cells_go():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(2000, 8)) + np.repeat([[-1.0], [1.0]], 1000, axis=0)
    model = odclust.cluster(X, 2, **IGNORE).model
    rows = np.where(np.arange(8) < np.array([[8], [3], [1], [0]]), 0.5, np.nan)
    sure = model.predict_proba(rows).max(axis=1)
    assert (np.diff(sure) < 0).all()
    assert sure[2] == pytest.approx(1 / (1 + np.exp(-1)), abs=0.05)
    assert sure[3] == 0.5


@pytest.mark.parametrize("n_rows", [300, 9000])
def test_a_row_with_nothing_observed_is_an_outlier_of_cluster_0_and_moves_nothing(n_rows):
    X, _, centers = groups(n_rows, 3)
    fit = odclust.cluster(np.vstack([X, np.full((n_rows, 3), np.nan)]), 3, **IGNORE)
    assert fit.outliers[n_rows:].all()
    assert not fit.labels[n_rows:].any()
    assert fit.outliers[:n_rows].mean() < 0.02
    assert observed_squares(centers, fit.centers).min(axis=1).max() < 0.2


def test_a_column_that_one_cluster_never_has_gets_a_finite_centre():
    X, labels, _ = groups(900, 5)
    X[labels == 0, 1] = np.nan
    fit = odclust.cluster(X, 3, **IGNORE)
    assert odclust.mislabeling(labels, fit.labels) == 0
    assert fit.outliers.mean() < 0.01


def test_a_small_far_group_with_missing_values_gets_the_spare_centre():
    rng = np.random.default_rng(0)
    labels = np.repeat([0, 1, 2], [40_000, 40_000, 80])
    X = with_nan(np.array([0, 15, 300])[labels, None] + rng.normal(size=(len(labels), 6)), 0.2)
    assert odclust.cluster(X, 3, **IGNORE).centers.max() > 299


@pytest.mark.parametrize("k", [1, 4])
def test_choose_k_takes_no_pattern_of_missing_values_for_a_cluster(k):
    for seed, n_features in enumerate([2, 5, 12]):
        X, _, _ = groups(800, n_features, k, apart=30, seed=seed)
        assert odclust.choose_k(with_nan(X, 0.2), range(1, 8), **IGNORE).best == k


def test_nulls_of_pandas_polars_and_arrow_are_missing_values():
    pd, pl, pa = map(pytest.importorskip, ["pandas", "polars", "pyarrow"])
    X = with_nan(np.round(10 * groups(300, 3)[0]), 0.2)
    cells = {
        name: [None if np.isnan(x) else int(x) for x in X[:, j]] for j, name in enumerate("abc")
    }
    frames = [pd.DataFrame(cells, dtype=dtype) for dtype in ("Int64", "Float64", "int64[pyarrow]")]
    frames += [pd.DataFrame(cells, dtype=object), frames[0].astype(object)]
    expected = odclust.cluster(X, 3, **IGNORE)
    for frame in *frames, pl.DataFrame(cells), pa.table(cells):
        assert_array_equal(odclust.cluster(frame, 3, **IGNORE).centers, expected.centers)


def test_dask_blocks_give_the_fit_in_memory():
    da = pytest.importorskip("dask.array")
    X = with_nan(groups(9000, 4)[0], 0.25)
    expected, blocks = odclust.cluster(X, 3, **IGNORE), da.from_array(X, chunks=(2500, 4))
    fit = odclust.dask.cluster(blocks, 3, **IGNORE)
    assert_allclose(fit.centers, expected.centers, atol=1e-9)
    assert_array_equal(fit.outliers.compute(), expected.outliers)
    assert odclust.choose_k(blocks, range(1, 6), **IGNORE).best == 3


def test_the_nulls_of_a_dask_frame_are_missing_values():
    dd, pd = map(pytest.importorskip, ["dask.dataframe", "pandas"])
    X = with_nan(np.round(10 * groups(600, 4)[0]), 0.2)
    frame = dd.from_pandas(pd.DataFrame(X, columns=list("abcd")).astype("Int64"), npartitions=3)
    fit, expected = odclust.dask.cluster(frame, 3, **IGNORE), odclust.cluster(X, 3, **IGNORE)
    assert_array_equal(fit.labels.compute(), expected.labels)


def test_the_model_remembers_the_option(tmp_path):
    X = with_nan(groups(300)[0], 0.2)
    model = odclust.cluster(X, 3, **IGNORE).model
    model.save(tmp_path / "model.json")
    assert odclust.load(tmp_path / "model.json") == pickle.loads(pickle.dumps(model)) == model
    assert model.missing == "ignore"


def test_the_estimator_scores_missing_values_as_if_they_were_ordinary_cells():
    pytest.importorskip("sklearn")
    X = groups(3000)[0]
    kmeans = odclust.RobustKMeans(3, random_state=0, **IGNORE).fit(with_nan(X, 0.3))
    assert kmeans.inertia_ == pytest.approx(X.size, rel=0.05)
    assert kmeans.score(with_nan(X, 0.3)) == pytest.approx(kmeans.score(X), rel=0.05)


def test_results_do_not_depend_on_the_threads():
    X = with_nan(groups(30_000, apart=1, dof=3)[0], 0.2)
    assert len({odclust.cluster(X, 3, n_threads=n, **IGNORE).model for n in (1, 2, 3)}) == 1


def test_the_default_error_names_the_option():
    X = groups(100)[0]
    model = odclust.cluster(X, 3).model
    X[7, 2] = np.nan
    for call in (
        lambda: odclust.cluster(X, 3),
        lambda: odclust.choose_k(X),
        lambda: model.predict(X),
    ):
        with pytest.raises(ValueError, match=r'row 7, column 2.*missing="ignore"'):
            call()


@pytest.mark.parametrize(
    ("cells", "value", "options", "message"),
    [
        ((7, 2), np.inf, {}, "inf at row 7, column 2"),
        ((slice(None), 2), np.nan, {}, "column 2 of X has no observed value"),
        ((7, 2), np.nan, {"metric": "cosine"}, 'cannot be combined with metric="cosine"'),
        ((7, 2), np.nan, {"method": "exact"}, 'cannot be combined with method="exact"'),
    ],
)
def test_what_is_still_refused(cells, value, options, message):
    X = with_nan(groups(100)[0], 0.2)
    X[cells] = value
    with pytest.raises(ValueError, match=message):
        odclust.cluster(X, 3, **options, **IGNORE)
