import itertools
import os
import signal

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose, assert_array_equal

import odclust
import odclust.dask


@pytest.fixture(scope="module")
def workers():
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def client(workers):
    # A client in Dask's config would stop a worker's restart, which pickles the config.
    with workers.as_current():
        yield workers


@pytest.fixture(scope="module")
def sorted_rows():
    """Heavy tails, sorted by cluster, and far more rows than the start samples."""
    rng = np.random.default_rng(0)
    centers = np.repeat(12 * np.eye(4), [30_000, 15_000, 10_000, 5_000], axis=0)
    return centers + rng.standard_t(2, centers.shape)


def uneven(X):
    return da.from_array(X, chunks=((0, 1, 29_999, 0, 7, 20_000, 9_993), 3))


def assert_matches(fit, expected):
    labels, outliers = dask.compute(fit.labels, fit.outliers)
    assert (labels.dtype, outliers.dtype) == (np.int32, bool)
    assert np.mean(labels == expected.labels) >= 0.999
    assert np.mean(outliers == expected.outliers) >= 0.999
    assert fit.centers.dtype == expected.centers.dtype
    assert_allclose(fit.centers, expected.centers, atol=0.01)


def test_uneven_sorted_blocks_on_two_processes(client, sorted_rows):
    def on_a_worker(block, client_process):
        assert os.getpid() != client_process
        return block

    X = uneven(sorted_rows).map_blocks(on_a_worker, os.getpid(), meta=sorted_rows[:0])
    assert_matches(odclust.dask.cluster(X, 4), odclust.cluster(sorted_rows, 4))


def test_filtered_frame_of_unknown_lengths(client, sorted_rows):
    frame = pd.DataFrame(sorted_rows, columns=list("abcd")).assign(row=np.arange(60_000))
    lazy, kept = (
        table[(table.row > 13_000) & (table.row % 7 > 0)][list("abcd")]
        for table in (dd.from_pandas(frame, npartitions=5), frame)
    )
    fit = odclust.dask.cluster(lazy, 4)
    assert_matches(fit, odclust.cluster(kept, 4))
    assert fit.model.feature_names == tuple("abcd")
    assert fit.labels.compute().index.equals(kept.index)


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_a_killed_worker_changes_nothing(client, sorted_rows):
    X = uneven(sorted_rows).persist()
    expected = odclust.dask.cluster(X, 4)
    victims = [max(client.has_what().items(), key=lambda item: len(item[1]))[0]]
    processes = client.run(os.getpid)

    def kill_once(progress):
        if progress.stage == "start" and progress.done == progress.total and victims:
            os.kill(processes[victims.pop()], signal.SIGKILL)

    fit = odclust.dask.cluster(X, 4, progress=kill_once)
    assert not victims
    assert_array_equal(fit.centers, expected.centers)
    assert_array_equal(*dask.compute(fit.labels, expected.labels))
    # Dask can hang if the cluster closes while the worker's replacement is starting.
    client.wait_for_workers(2, timeout=120)


@pytest.mark.parametrize("options", [{}, {"covariance": "full"}, {"scale": True}], ids=str)
def test_nothing_is_trimmed_block_by_block(blobs, options):
    X = np.vstack([blobs[0], 1e4 + 100 * np.random.default_rng(1).normal(size=(15, 2))])
    fit = odclust.dask.cluster(da.from_array(X, chunks=((0, 1, 299, 15), 2)), 3, **options)
    assert_matches(fit, odclust.cluster(X, 3, **options))
    assert odclust.mislabeling(blobs[1], fit.labels[:300].compute()) == 0
    assert fit.outliers[300:].all().compute()


@pytest.mark.parametrize(
    ("dtype", "options"),
    [
        (np.float32, {"delta": 0.1, "random_state": 3, "sample_size": 2000}),
        (np.float64, {"covariance": "full", "scale": True}),
        (np.int64, {"init": 10 * np.eye(4), "outlier_threshold": 0.5}),
    ],
)
def test_options_over_several_levels_of_merges(sorted_rows, dtype, options):
    X = sorted_rows.astype(dtype)
    fit = odclust.dask.cluster(da.from_array(X, chunks=(1500, 4)), 4, **options)
    assert_matches(fit, odclust.cluster(X, 4, **options))


@pytest.mark.parametrize("kind", ["array", "unknown lengths", "frame"])
def test_weights(sorted_rows, kind):
    weights = np.where(sorted_rows[:, 0] > 12, 3.0, np.arange(60_000) % 2)
    frame = dd.from_pandas(pd.DataFrame(sorted_rows).assign(w=weights), npartitions=3)
    X, lazy_weights = frame.drop(columns="w"), frame.w
    if kind == "array":
        X, lazy_weights = uneven(sorted_rows), weights
    elif kind == "unknown lengths":
        X, lazy_weights = X.to_dask_array(), lazy_weights.to_dask_array()
    fit = odclust.dask.cluster(X, 4, sample_weight=lazy_weights)
    assert_matches(fit, odclust.cluster(sorted_rows, 4, sample_weight=weights))


def test_a_bad_value_is_named_by_its_row_in_the_whole(sorted_rows):
    X = sorted_rows.copy()
    X[45_678, 3] = np.nan
    with pytest.raises(ValueError, match="NaN at row 45678, column 3"):
        odclust.dask.cluster(uneven(X), 4)


@pytest.mark.parametrize(
    ("X", "options", "error", "cause"),
    [
        (np.ones((9, 2)), {}, TypeError, "Dask array or DataFrame"),
        (da.ones(9), {}, ValueError, "2-D"),
        (da.ones((0, 2)), {}, ValueError, "no rows"),
        (da.ones((9, 2), dtype=complex), {}, TypeError, "real numbers"),
        (da.ones((9, 2), chunks=4), {}, ValueError, "only 1 distinct"),
        (da.ones((9, 2)), {"sample_weight": [1, 2]}, ValueError, "sample_weight"),
        (da.ones((9, 2)), {"delta": 0.5}, ValueError, "delta"),
        (da.ones((9, 2)), {"detla": 0.1}, TypeError, "detla"),
        (da.ones((9, 2)), {"seed": 1}, TypeError, "unexpected keyword argument 'seed'"),
    ],
)
def test_bad_input(X, options, error, cause):
    with pytest.raises(error, match=cause):
        odclust.dask.cluster(X, 2, **options)


def test_an_exception_in_a_block_reaches_the_caller():
    def unreadable(block):
        raise FileNotFoundError("part.7")

    with pytest.raises(FileNotFoundError, match=r"part\.7"):
        odclust.dask.cluster(da.ones((9, 2)).map_blocks(unreadable, meta=np.ones((0, 2))), 2)


@pytest.mark.parametrize(
    "option",
    [
        {"n_clusters": 0},
        {"delta": 0.5},
        {"max_iter": 0},
        {"tol": -1},
        {"outlier_threshold": 0},
        {"sample_size": 1},
        {"covariance": "diagonal"},
        {"n_threads": 0},
        {"init": np.full((2, 2), np.nan)},
        {"alpha": 2, "init": "iod"},
        {"m": 0, "init": "iod"},
        {"max_work": 0, "init": "iod"},
    ],
    ids=lambda option: next(iter(option)),
)
def test_a_bad_option_is_refused_before_a_block_is_read(option):
    X = da.ones((9, 2)).map_blocks(lambda _: pytest.fail("it was read"), meta=np.ones((0, 2)))
    with pytest.raises(ValueError, match=rf"^{next(iter(option))} "):
        odclust.dask.cluster(X, **{"n_clusters": 2, **option})


def changing(rows, change, first_changed_pass):
    """Three blocks, of which the second goes through `change` from some pass on."""
    passes = itertools.count(1)

    def read(block, block_id):
        return change(block) if block_id[0] == 1 and next(passes) >= first_changed_pass else block

    return da.from_array(rows, chunks=20_000).map_blocks(read, meta=rows[:0])


@pytest.mark.parametrize("first_changed_pass", [2, 3])
@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda block: block[1:], "had 20000 rows, and now has 19999"),
        (lambda block: np.vstack([block, block]), "now has 40000"),
        (lambda block: np.vstack([block[1:], block[-1:]]), "values"),
        (lambda block: block[:, ::-1], "values"),
    ],
)
def test_a_block_that_changes_is_named(sorted_rows, change, cause, first_changed_pass):
    with pytest.raises(ValueError, match=rf"block 1 of X changed .*{cause}.*persist\(\)"):
        odclust.dask.cluster(changing(sorted_rows, change, first_changed_pass), 4)


def test_weights_that_change_are_noticed(sorted_rows):
    weights = changing(np.ones(60_000), lambda block: 2 * block, 2)
    with pytest.raises(ValueError, match=r"block 1 of X changed .*weights"):
        odclust.dask.cluster(da.from_array(sorted_rows, chunks=20_000), 4, sample_weight=weights)


def test_rows_may_change_their_order_within_a_block(sorted_rows):
    fit = odclust.dask.cluster(changing(sorted_rows, lambda block: block[::-1], 2), 4)
    assert_allclose(fit.centers[fit.centers.argmax(axis=0)], 12 * np.eye(4), atol=0.2)


def test_a_block_of_another_width_is_named(sorted_rows):
    with pytest.raises(ValueError, match="4 columns, but one of its blocks has 3"):
        odclust.dask.cluster(changing(sorted_rows, lambda block: block[:, :3], 1), 4)
