"""Refits from a model: what they keep, and what they report."""

import pickle

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.base import clone

import odclust
import odclust.dask

CENTERS = np.array([[12.0, 0, 0], [0, 12, 0], [0, 0, 12]])


def week(seed, counts=(600, 300, 100), centers=CENTERS):
    groups = np.repeat(np.arange(len(counts)), counts)
    return centers[groups] + np.random.default_rng(seed).normal(size=(len(groups), 3)), groups


def customers(seed, counts):
    X, groups = week(seed, counts)
    plan = np.array(["basic", "plus", "pro"])[groups]
    return pd.DataFrame({"spend": np.exp(X[:, 0] / 4), "age": X[:, 1], "plan": plan}), groups


@pytest.mark.parametrize(
    "options",
    [{}, {"scale": True}, {"metric": "cosine"}, {"covariance": "full"}, {"missing": "ignore"}],
)
def test_numbers_and_measures_stay_when_the_sizes_change_places(options):
    old = odclust.cluster(week(0)[0], 3, **options).model
    X, groups = week(1, (100, 300, 6000))
    fit = odclust.cluster(X, 3, init=old)
    assert_array_equal(fit.labels, groups)
    assert repr(fit.model) == repr(old)
    assert_array_equal(fit.model.scale, old.scale)
    drift = pickle.loads(pickle.dumps(fit)).drift
    assert_allclose(drift.old_shares, [0.6, 0.3, 0.1], atol=0.01)
    assert_allclose(drift.shares, np.bincount(groups) / len(X), atol=0.01)
    assert drift.kept_share == 1
    assert not (drift.has_moved.any() or drift.is_outdated or drift.new_group_share)


@pytest.mark.parametrize("covariance", ["spherical", "full"])
def test_a_drift_is_followed_and_reported(covariance):
    old = odclust.cluster(week(0)[0], 3, covariance=covariance).model
    shifted = CENTERS + np.array([[0, 0, 0], [0, 3, 0], [0, 0, 0]])
    fit = odclust.cluster(week(1, centers=shifted)[0], 3, init=old)
    assert_allclose(fit.centers, shifted, atol=0.3)
    assert fit.drift.has_moved.tolist() == [False, True, False]
    # The median length of three standard normal values is 1.54.
    assert fit.drift.moves[1] == pytest.approx(3 / 1.54, rel=0.15)
    assert str(fit.drift).count("has moved") == 1


@pytest.mark.parametrize("covariance", ["spherical", "full"])
def test_a_new_group_is_reported_and_scattered_outliers_are_not(covariance):
    old = odclust.cluster(week(0)[0], 3, covariance=covariance).model
    X = week(1, (600, 300, 100, 50), np.vstack([CENTERS, [40, 40, 40]]))[0]
    with pytest.warns(odclust.DriftWarning) as caught:
        drift = odclust.cluster(X, 3, init=old).drift
    assert "4.8% of the rows form a separate group" in str(caught[0].message)
    assert not drift.has_moved.any()
    X[-50:] = np.random.default_rng(0).normal(0, 100, (50, 3))
    assert odclust.cluster(X, 3, init=old).drift.new_group_share == 0


def test_a_better_partition_is_reported_and_not_taken():
    old = odclust.cluster(week(0, (900, 300))[0], 3).model
    X = week(1, (900, 300, 300))[0]
    with pytest.warns(odclust.DriftWarning) as caught:
        fit = odclust.cluster(X, 3, init=old)
    assert "a fresh search finds clusters with" in str(caught[-1].message)
    assert fit.drift.is_outdated
    assert np.mean(fit.labels[:1200] == old.predict(X[:1200])) > 0.85


def test_a_table_keeps_its_encoding_in_every_kind_of_refit():
    old = odclust.segment(customers(0, (600, 300, 100))[0], 3).model
    table, groups = customers(1, (100, 300, 600))
    table = table[["plan", "age", "spend"]].assign(name=[f"C{row}" for row in range(1000)])
    result = odclust.segment(table, init=old, roles={"name": "id"})
    assert result.roles == {"plan": "category", "age": "number", "spend": "number", "name": "id"}
    assert result.stability.min() > 0.8
    kmeans = clone(odclust.RobustKMeans(3, init=old)).fit(table)
    stream, fit = odclust.Stream(3, init=old).update(table), odclust.cluster(table, 3, init=old)
    models = result.model, fit.model, kmeans.model_, stream.model
    for model, drift in zip(
        models, [result.drift, fit.drift, kmeans.drift_, stream.drift()], strict=True
    ):
        assert model != old
        assert_array_equal(model.predict(table), groups)
        assert_array_equal(model._steps.encode(old.centers), old._steps.encode(old.centers))
        assert_allclose(drift.shares, [0.1, 0.3, 0.6], atol=0.01)


@pytest.mark.parametrize("counts", [(950, 700), (700, 950)])
def test_a_change_in_the_shares_of_levels_is_a_move_in_either_direction(counts):
    X = week(0, (1000,))[0]
    before, after = (pd.DataFrame(X).assign(paid=np.arange(1000) < count) for count in counts)
    old = odclust.segment(before, 1).model
    assert odclust.segment(before, init=old).drift.moves[0] < 0.05
    assert odclust.segment(after, init=old).drift.moves[0] > 0.25


def test_a_refit_names_a_column_that_it_cannot_read():
    table = customers(0, (60, 30, 10))[0]
    old = odclust.segment(table, 3)
    with pytest.raises(ValueError, match='column "age" has no value that the model can read'):
        odclust.segment(table.assign(age="27 yrs"), init=old.model)
    with pytest.raises(TypeError, match=r"result\.model, but is a Segmentation"):
        odclust.segment(table, init=old)


def test_a_stream_starts_as_the_model_and_keeps_its_numbers_through_searches():
    old = odclust.cluster(week(0)[0], 3, scale=True).model
    stream = odclust.Stream(3, init=old, half_life=1000)
    assert (stream.model, stream.drift()) == (old, None)
    assert stream.update(week(1)[0][:5]).model == old
    for step in range(1, 9):
        X, groups = week(step, (100, 300, 600), CENTERS + np.array([[0], [0], [step / 4]]))
        stream = pickle.loads(pickle.dumps(stream.update(X)))
        assert_array_equal(stream.model.predict(X), groups)
    assert_array_equal(stream.model.scale, old.scale)
    assert stream.drift().has_moved.tolist() == [False, False, True]


def test_blocks_sparse_rows_and_size_limits_refit_too():
    old, (X, groups) = odclust.cluster(week(0)[0], 3).model, week(1, (3000, 2000, 4000))
    fit = odclust.cluster(X, 3, init=old)
    in_blocks = odclust.dask.cluster(da.from_array(X, chunks=(2500, -1)), 3, init=old)
    assert_allclose(in_blocks.centers, fit.centers)
    assert_allclose(in_blocks.drift.moves, fit.drift.moves)
    limited = odclust.cluster(X, 3, init=old, size_max=3500)
    assert np.bincount(limited.labels).max() == 3500
    assert np.mean(limited.labels == groups) > 0.94
    wide = [
        sparse.hstack([rows, sparse.csr_array((len(rows), 600))], "csr") for rows in (week(0)[0], X)
    ]
    refit = odclust.cluster(wide[1], 3, init=odclust.cluster(wide[0], 3).model)
    assert_array_equal(refit.labels, groups)


@pytest.mark.parametrize(
    "fit",
    [odclust.cluster, lambda X, k, **options: odclust.RobustKMeans(k, **options).fit(X)],
    ids=["function", "estimator"],
)
def test_a_refit_may_repeat_the_models_steps_but_not_add_to_them(fit):
    X, groups = week(0)
    frame = pd.DataFrame(X, columns=["a", "b", "c"]).assign(group=groups)
    steps = {"categorical": ["group"], "curves": ["a"]}
    old = odclust.cluster(frame, 3, **steps).model
    fit(frame, 3, init=old, **steps)
    fit(frame.iloc[:, ::-1], 3, init=old, categorical=[0], curves="auto")
    with pytest.raises(ValueError, match="fitted without 'b' in curves"):
        fit(frame, 3, init=old, curves=["a", "b"])
    with pytest.raises(ValueError, match="fitted without 'c' in categorical"):
        fit(frame, 3, init=old, categorical=[2])


def test_a_stream_takes_its_steps_only_from_a_model():
    assert odclust.Stream(3, categorical=None, curves=None).update(week(0)[0]).n_rows
    with pytest.raises(ValueError, match="pass that model as init"):
        odclust.Stream(3, curves="auto")


def test_a_refit_cannot_go_against_its_model():
    frame = pd.DataFrame(week(0)[0], columns=["a", "b", "c"])
    old = odclust.cluster(frame, 3).model
    assert odclust.cluster(frame.to_numpy(), 3, init=old).model.feature_names == ("a", "b", "c")
    for X, k, options, message in [
        (frame, 4, {}, "n_clusters is 4, but the model in init has 3"),
        (frame.to_numpy()[:, :2], 3, {}, "X has 2 columns, but the model in init has 3"),
        (frame[["b", "a", "c"]], 3, {}, "the model in init was fitted on"),
        (frame, 3, {"metric": "cosine"}, 'fitted without metric="cosine"'),
        (frame, 3, {"scale": True}, "fitted without the scale option"),
        (frame, 3, {"covariance": "full"}, 'fitted without covariance="full"'),
        (frame, 3, {"curves": "auto"}, "fitted without categorical or curves"),
    ]:
        with pytest.raises(ValueError, match=message):
            odclust.cluster(X, k, init=old, **options)
    segments = odclust.segment(frame, 3).model
    for options, message in [
        ({"init": old}, "not from segment"),
        ({"init": segments, "n_clusters": 2}, "n_clusters is 2, but the model in init has 3"),
        ({"init": segments, "roles": {"a": "ignore"}}, "no new roles"),
        ({"init": segments, "covariance": "spherical"}, "no new covariance"),
    ]:
        with pytest.raises(ValueError, match=message):
            odclust.segment(frame, **options)
