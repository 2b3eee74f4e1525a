"""Kinds of data on which a fit or the choice of k has given a wrong answer in silence."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse
from sklearn.feature_extraction.text import TfidfTransformer
from sklearn.metrics import adjusted_rand_score

import odclust

each_seed = pytest.mark.parametrize("seed", range(10))


@each_seed
@pytest.mark.parametrize("kind", ["one heap", "Zipf"])
def test_copies_do_not_get_the_other_rows_of_their_topic_flagged(kind, seed):
    rng = np.random.default_rng(seed)
    topics = rng.integers(8, size=1200)
    X = rng.normal(rng.normal(size=(8, 64))[topics])
    counts = rng.zipf(2, 1200) if kind == "Zipf" else np.r_[801, np.ones(1199, int)]
    fit = odclust.cluster(np.repeat(X, counts, axis=0), 8, metric="cosine")
    assert fit.converged
    flags = fit.model.is_outlier(X)
    assert flags.mean() < 0.02
    assert flags[topics == topics[counts.argmax()]].mean() < 0.1


@each_seed
@pytest.mark.parametrize("metric", ["cosine", "euclidean"])
def test_topics_count_and_their_families_of_paraphrases_do_not(metric, seed):
    rng, topics = np.random.default_rng(seed), np.arange(450) % 3
    families = rng.normal(size=(3, 12, 256))[topics, rng.integers(12, size=450)]
    X = rng.normal(rng.normal(size=(3, 256))[topics] + 0.7 * families)
    assert odclust.choose_k(X, metric=metric).best == 3
    if (seed, metric) == (0, "cosine"):
        choice = odclust.choose_k(X, range(1, 46), metric=metric)
        assert choice.best == 3
        assert choice.scores[35] > max(choice.scores[[17, 44]])


def test_three_intents_are_three_clusters(shared_data):
    with np.load(shared_data / "real" / "embeddings" / "clinc150.npz") as arrays:
        X, intents = arrays["X"], arrays["y"]
    picks = (np.random.default_rng(seed).choice(150, 3, replace=False) for seed in range(10))
    found = [odclust.choose_k(X[np.isin(intents, three)], metric="cosine").best for three in picks]
    assert found.count(3) >= 8
    assert max(found) < 10


@each_seed
def test_a_group_that_never_has_a_column_is_one_cluster(seed):
    groups = np.arange(900) % 3
    means = np.array([[25, 30e3, np.nan], [45, 80e3, 330e3], [68, 45e3, 520e3]])
    X = np.random.default_rng(seed).normal(means[groups], [4, 8e3, 50e3])
    assert odclust.choose_k(X, missing="ignore", scale=True).best == 3


@each_seed
def test_a_survey_in_which_each_person_answers_a_tenth_of_the_items(seed):
    rng = np.random.default_rng(seed)
    X = rng.normal(rng.uniform(1, 5, (4, 100))[np.arange(1200) % 4], 0.7).round().clip(1, 5)
    X[rng.random(X.shape).argsort(axis=1) >= 10] = np.nan
    assert odclust.choose_k(X, range(1, 8), missing="ignore").best == 4


@pytest.mark.parametrize("share", [0.2, 0.7])
def test_one_cloud_with_missing_values_is_one_cluster(share):
    rng = np.random.default_rng(0)
    X = np.where(rng.random((600, 12)) < share, np.nan, rng.normal(size=(600, 12)))
    assert odclust.choose_k(X, missing="ignore").best == 1


@pytest.mark.parametrize("options", [{}, {"covariance": "full"}, {"missing": "ignore"}])
@pytest.mark.parametrize(("constant", "new"), [(0, 0.9), (0, -9e-12), (0, 9e30), (0.1, 0.1001)])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_new_value_in_a_constant_column_is_flagged_in_any_unit(
    blobs, constant, new, dtype, options
):
    X = np.column_stack([blobs[0], np.full(300, constant)]).astype(dtype)
    model = pickle.loads(pickle.dumps(odclust.cluster(X, 3, scale=True, **options).model))
    same, other = (np.column_stack([blobs[2], [value] * 3]) for value in (constant, new))
    assert not model.is_outlier(same).any()
    assert model.is_outlier(other).all()
    assert_array_equal(model.explain(other).argmax(axis=1), [2, 2, 2])
    assert_array_equal(
        model.outlier_scores(np.vstack([same, other]))[:3], model.outlier_scores(same)
    )
    if "covariance" not in options:
        assert_array_equal(model.predict(other), model.predict(same))


@each_seed
@pytest.mark.parametrize("n_rows", [1000, 1100, 20_000])
def test_clusters_are_numbered_by_size(n_rows, seed):
    rng = np.random.default_rng(seed)
    groups = rng.choice(4, n_rows, p=[0.4, 0.3, 0.2, 0.1])
    assert_array_equal(odclust.cluster(rng.normal(15 * np.eye(4)[groups]), 4).labels, groups)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("sample_size", ["auto", "all"])
def test_short_texts_over_many_rare_words(sample_size, seed):
    rng = np.random.default_rng(seed)
    topics, own_words = rng.integers(8, size=8000), rng.permutation(30_000)[:16_000].reshape(8, -1)
    texts = np.repeat(np.arange(8000), rng.integers(5, 21, 8000))
    topical = own_words[topics[texts], rng.integers(2000, size=len(texts))]
    words = np.where(rng.random(len(texts)) < 0.6, topical, rng.integers(30_000, size=len(texts)))
    counts = sparse.csr_matrix((np.ones(len(texts)), (texts, words)), (8000, 30_000))
    X = TfidfTransformer().fit_transform(counts)
    fit = odclust.cluster(X, 8, metric="cosine", sample_size=sample_size)
    assert adjusted_rand_score(topics, fit.labels) >= 0.9
