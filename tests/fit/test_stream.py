"""`Stream` and `RobustKMeans.partial_fit`."""

import copy
import pickle
import signal
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import odclust

CENTERS = 20 * np.eye(4)


def draw(n_rows, clusters=(0, 1, 2), seed=0, centers=CENTERS):
    rng = np.random.default_rng(seed)
    labels = rng.choice(clusters, n_rows)
    return centers[labels] + rng.normal(size=(n_rows, centers.shape[1]))


def fed(stream, X, size=500):
    for first in range(0, X.shape[0], size):
        stream.update(X[first : first + size])
    return stream


def miss(model, centers=CENTERS[:3]):
    """The farthest that a true centre is from a fitted one."""
    return np.linalg.norm(centers[:, None] - model.centers, axis=2).min(axis=1).max()


@pytest.mark.parametrize("is_sorted", [False, True])
@pytest.mark.parametrize("apart", [1.2, 4])
def test_a_dirty_stream_ends_at_the_true_centres_rate(is_sorted, apart):
    rng = np.random.default_rng(0)
    centers, labels = apart * rng.normal(size=(6, 16)), rng.integers(6, size=120_000)
    labels = np.sort(labels) if is_sorted else labels
    noise = rng.normal(size=(len(labels), 16)) / np.sqrt(rng.chisquare(3, (len(labels), 1)) / 3)
    X, is_outlier = centers[labels] + noise, rng.random(len(labels)) < 0.02
    X[is_outlier], labels[is_outlier] = rng.uniform(-200, 200, (is_outlier.sum(), 16)), -1
    best = odclust.mislabeling(
        labels, ((centers**2).sum(axis=1) - 2 * X @ centers.T).argmin(axis=1)
    )
    model = fed(odclust.Stream(6), X, 2000).model
    assert odclust.mislabeling(labels, model.predict(X)) < best + 0.005
    assert model.is_outlier(X[is_outlier]).all()


def test_a_first_batch_that_fits_in_the_sample_gives_the_fit_of_cluster():
    X = draw(5000)
    assert odclust.Stream(3, scale=True).update(X).model == odclust.cluster(X, 3, scale=True).model


def test_single_rows_and_empty_batches_are_taken_and_the_model_waits_for_enough():
    stream, X = odclust.Stream(3), draw(600)
    with pytest.raises(ValueError, match="no model yet: it has had no rows"):
        _ = stream.update(X[:0]).update(X[:5], np.zeros(5)).model
    with pytest.raises(ValueError, match="only 2 distinct rows"):
        _ = fed(stream, X[[0, 1, 1, 0]], 1).model
    assert miss(fed(stream, X, 1).model) < 0.5
    assert stream.n_rows == 604


def test_the_state_stops_growing():
    stream = odclust.Stream(3, sample_size=1000)
    sizes = [len(pickle.dumps(fed(stream, draw(30_000, seed=seed), 3000))) for seed in range(4)]
    assert max(sizes) < 1.25 * 1250 * (4 + 2) * 8 + 5000


@pytest.mark.parametrize("half_life", [None, 3000])
@pytest.mark.parametrize("n_outliers", [1, 100, 4000])
@pytest.mark.parametrize("kind", ["box", "cauchy", "far cloud", "huge"])
def test_a_batch_of_outliers_moves_nothing(kind, n_outliers, half_life):
    stream, rng = fed(odclust.Stream(3, half_life=half_life), draw(6000)), np.random.default_rng(1)
    before, shape = stream.model, (n_outliers, 4)
    outliers = {
        "box": rng.uniform(-200, 200, shape),
        "cauchy": 1000 * rng.standard_cauchy(shape),
        "far cloud": rng.normal(1e4, 100, shape),
        "huge": rng.normal(0, 1e200, shape),
    }[kind]
    assert stream.update(outliers[before.is_outlier(outliers)]).model is before
    assert_allclose(fed(stream, draw(6000, seed=2)).model.centers, before.centers, atol=0.2)


@pytest.mark.parametrize("is_mixed", [False, True])
def test_a_small_cluster_that_appears_late_is_found_and_the_others_keep_their_labels(is_mixed):
    stream = fed(odclust.Stream(3), draw(200_000, (0, 1)), 10_000)
    before = stream.model.predict(draw(1000, (0, 1)))
    fed(stream, draw(3000, (0, 1) * 5 + (2,), 1) if is_mixed else draw(300, (2,), 1), 100)
    assert miss(stream.model) < 0.5
    after = stream.model.predict(draw(1000, (0, 1)))
    # The spare centre had halved one cluster, whose other half now joins it.
    assert np.mean(after == before) > 0.65


def test_labels_keep_their_meaning():
    stream = odclust.Stream(4).update(draw(200, range(4)))
    first = stream.model.predict(CENTERS)
    for seed in range(1, 40):
        stream.update(draw(200, range(4), seed))
        assert_array_equal(stream.model.predict(CENTERS), first)


def test_a_half_life_follows_drift_and_without_one_nothing_is_forgotten():
    X = draw(40_000)
    X[:, 3] += np.linspace(0, 6, len(X))
    following, keeping = (fed(odclust.Stream(3, half_life=h), X).model for h in (1000, None))
    assert_allclose(following.centers[:, 3], 6 - 0.15 / np.log(2), atol=0.3)
    assert_allclose(keeping.centers[:, 3], 3, atol=0.8)


@pytest.mark.parametrize("moved", [CENTERS + 100, 50 * CENTERS[::-1], CENTERS[[0, 1, 3]]])
def test_a_half_life_follows_a_jump(moved):
    stream = fed(odclust.Stream(3, half_life=1000), draw(10_000))
    assert miss(fed(stream, draw(5000, centers=moved), 250).model, moved[:3]) < 0.5


def test_weights_count_across_batches():
    stream, X = odclust.Stream(1, delta=0, sample_size="all"), draw(3000, (3,))
    stream.update(X, np.full(3000, 0.1)).update(X + 1, np.full(3000, 0.3))
    assert_allclose(stream.model.centers[0], X.mean(axis=0) + 0.75, atol=1e-6)


@pytest.mark.parametrize("n_before", [0, 1, 700, 30_000])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_pickle_resumes_exactly_on_any_number_of_threads(n_before, dtype):
    X = draw(n_before + 20_000).astype(dtype)
    one, two = (odclust.Stream(3, half_life=9000, n_threads=n) for n in (1, 2))
    resumed = pickle.loads(pickle.dumps(fed(two, X[:n_before], 2000)))
    fed(fed(one, X[:n_before], 2000), X[n_before:], 2000)
    assert fed(resumed, X[n_before:], 2000).model == one.model
    assert resumed.model.centers.dtype == dtype


@pytest.mark.parametrize("version", [1, 2])
def test_a_pickle_of_each_format_version_resumes(version):
    """The file stands for those that users have: never write it anew."""
    path = Path(__file__).parents[1] / f"model/saved/stream-v{version}.pickle"
    stream = pickle.loads(path.read_bytes())
    assert repr(stream) == "Stream(n_clusters=3, half_life=5000, n_rows=2000)"
    labels = stream.model.predict(CENTERS[:3])
    assert miss(stream.model) < 0.5
    # Only the saved sample knows of the other two clusters.
    assert miss(fed(stream, draw(4000, (0,), seed=1)).model) < 1
    assert_array_equal(stream.model.predict(CENTERS[:3]), labels)


def test_a_damaged_pickle_says_so():
    saved = odclust.Stream(3).update(draw(100)).__getstate__()
    for state, message in (saved["state"][:-9], "damaged"), (b"\x03", "format version 3"):
        with pytest.raises(ValueError, match=message):
            odclust.Stream(3).__setstate__({**saved, "state": state})


@pytest.mark.parametrize("n_before", [0, 2, 3000])
def test_a_refused_batch_leaves_the_state_as_it_was(n_before):
    stream, good = fed(odclust.Stream(3), draw(n_before)), draw(5000, seed=1)
    before, bad = pickle.dumps(stream), np.vstack([good, [[0, np.nan, 0, 0]]])
    batches = [(bad, None, "row 5000, column 1"), (good, -np.ones(5000), "sample_weight")]
    batches += [(good[:, :3], None, "3 columns, but the stream has 4")] * (n_before > 0)
    for X, weights, message in batches:
        with pytest.raises(ValueError, match=message):
            stream.update(X, weights)
        assert pickle.dumps(stream) == before


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs an interval timer")
def test_an_interrupted_refit_leaves_the_state_as_it_was():
    X = np.random.default_rng(0).normal(size=(20_000, 64))
    stream = odclust.Stream(30, method="exact", tol=0).update(X[:100])
    before, handler = (
        pickle.dumps(stream),
        signal.signal(signal.SIGALRM, signal.default_int_handler),
    )
    try:
        signal.setitimer(signal.ITIMER_REAL, 0.2)
        with pytest.raises(KeyboardInterrupt):
            stream.update(X)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, handler)
    assert pickle.dumps(stream) == before


@pytest.mark.parametrize(
    "options",
    [{"metric": "cosine"}, {"covariance": "full"}, {"scale": True}, {"init": CENTERS[:3]}],
)
def test_the_options_of_cluster_apply(options):
    model = fed(odclust.Stream(3, contamination=0.05, **options), draw(30_000), 1000).model
    assert sorted(model.predict(CENTERS[:3])) == [0, 1, 2]
    assert model.is_outlier(draw(20_000, seed=1)).mean() == pytest.approx(0.05, abs=0.01)


def test_missing_values_are_taken_even_where_the_first_rows_lack_a_column():
    X = np.where(np.random.default_rng(1).random((9000, 4)) < 0.1, np.nan, draw(9000))
    X[:600, 3] = np.nan
    assert miss(fed(odclust.Stream(3, missing="ignore"), X).model) < 0.3


@pytest.mark.parametrize("n_features", [40, 700])
def test_sparse_batches_give_the_model_of_dense_ones(n_features):
    sparse, rng = pytest.importorskip("scipy.sparse"), np.random.default_rng(0)
    labels = rng.integers(3, size=3000)
    X = (rng.random((3000, n_features)) < 0.02) + 3.0 * (labels[:, None] == np.arange(n_features))
    models = [fed(odclust.Stream(3), rows).model for rows in (X, sparse.csr_array(X))]
    assert models[0] == models[1]
    assert odclust.mislabeling(labels, models[0].predict(X)) == 0


def test_columns_must_keep_their_names():
    frame = pytest.importorskip("pandas").DataFrame(draw(100), columns=list("abcd"))
    stream = copy.deepcopy(odclust.Stream(3).update(frame))
    assert stream.model.feature_names == tuple("abcd")
    with pytest.raises(ValueError, match="their order must match"):
        stream.update(frame[list("badc")])


def test_threads_may_share_a_stream():
    stream = odclust.Stream(3)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda seed: stream.update(draw(500, seed=seed)).model, range(20)))
    assert (stream.n_rows, miss(stream.model) < 0.3) == (10_000, True)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"half_life": 0}, ValueError, "half_life must be at least 1"),
        ({"half_life": np.nan}, ValueError, "half_life"),
        ({"delta": 0.5}, ValueError, "delta"),
        ({"init": np.zeros((2, 4))}, ValueError, "init must have shape"),
        ({"progress": True}, TypeError, "unexpected keyword argument 'progress'"),
    ],
)
def test_a_bad_option_is_refused_at_once(options, error, message):
    with pytest.raises(error, match=message):
        odclust.Stream(3, **options)


def test_partial_fit_is_a_stream_that_also_labels_its_batch():
    pytest.importorskip("sklearn")
    X, stream = draw(3000), odclust.Stream(3, half_life=500, random_state=5)
    kmeans = odclust.RobustKMeans(3, half_life=500, random_state=5)
    with pytest.raises(ValueError, match="NaN"):
        kmeans.partial_fit(np.full((3, 9), np.nan))
    assert not hasattr(kmeans.partial_fit(X[:1]), "cluster_centers_")
    stream.update(X[:1])
    for batch in np.split(X, 10):
        kmeans = pickle.loads(pickle.dumps(kmeans.partial_fit(batch)))
        assert kmeans.model_ == stream.update(batch).model
        assert_array_equal(kmeans.labels_, stream.model.predict(batch))
    assert kmeans.fit(X + 100).partial_fit(X[:10]).cluster_centers_.min() > 99


def test_partial_fit_goes_on_from_a_fit():
    pytest.importorskip("sklearn")
    kmeans = odclust.RobustKMeans(3, random_state=0).fit(draw(1000))
    fitted = kmeans.cluster_centers_.copy()
    assert_array_equal(kmeans.partial_fit(draw(200, (0,))).cluster_centers_, fitted)
    assert_allclose(kmeans.partial_fit(draw(3000) + 0.5).cluster_centers_, fitted + 0.5, atol=0.3)
