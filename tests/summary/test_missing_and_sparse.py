"""Summaries and pictures of rows with missing values, and of sparse rows."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import odclust
from odclust._summary.projection import project

N_TOPICS, TOPIC_WORDS = 4, 6


def documents(n_rows, n_words):
    """Each has the first 10 words, half of its topic's, and 10 more at random."""
    rng = np.random.default_rng(0)
    topics = np.arange(n_rows) % N_TOPICS
    own = 10 + TOPIC_WORDS * topics[:, None] + rng.random((n_rows, TOPIC_WORDS)).argsort()[:, :3]
    common = np.tile(np.arange(10), (n_rows, 1))
    words = np.hstack([own, own, common, rng.integers(50, n_words, size=(n_rows, 10))])
    # The indices are unsorted, and some are repeated.
    parts = np.ones(words.size), words.ravel(), np.arange(n_rows + 1) * words.shape[1]
    return sparse.csr_matrix(parts, shape=(n_rows, n_words))


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
def test_top_terms_name_the_topics_without_making_rows_dense(metric):
    X = documents(4000, 50_000)
    fit, indices = odclust.cluster(X, N_TOPICS, metric=metric), X.indices.copy()
    words = [f"w{at}" for at in range(X.shape[1])]
    tracemalloc.start()
    found = odclust.summary(X, fit, feature_names=words)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 8 * X.shape[0] * X.shape[1] / 20
    assert np.array_equal(X.indices, indices)
    for topic in range(N_TOPICS):
        terms, first = found.distinctive[fit.labels[topic]], 10 + TOPIC_WORDS * topic
        assert sorted(terms) == list(range(first, first + TOPIC_WORDS))
        assert ", ".join(words[term] for term in terms) in found.to_text(80)


@pytest.mark.parametrize("form", [sparse.csr_matrix, sparse.csc_array, sparse.coo_array])
@pytest.mark.parametrize("dtype", [np.float32, np.int64, bool])
def test_every_sparse_form_gives_the_numbers_of_its_dense_copy(form, dtype):
    counts = documents(200, 80)
    X = form(sparse.csr_matrix((counts.data.astype(dtype), counts.indices, counts.indptr)))
    model = odclust.cluster(X.toarray(), N_TOPICS).model
    stored, dense = odclust.summary(X, model), odclust.summary(X.toarray(), model)
    for field in "sizes", "contrasts", "quartiles", "medians":
        np.testing.assert_allclose(getattr(stored, field), getattr(dense, field), atol=1e-8)


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
def test_sparse_rows_are_drawn_on_their_principal_components(metric):
    X = sparse.csr_array(documents(200, 80).toarray() * np.linspace(1, 3, 80))
    fit = odclust.cluster(X, N_TOPICS, metric=metric)
    rows = X.toarray()
    if metric == "cosine":
        rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    plane = np.linalg.svd(rows - rows.mean(axis=0))[2][:2].T
    points = project(X, fit.labels, len(rows), fit.model).points
    np.testing.assert_allclose(np.abs(points), np.abs(rows @ plane), atol=1e-6)


def test_missing_values_count_for_nothing(blobs):
    X = blobs[0].copy()
    X[::3, 0] = X[1::7, 1] = np.nan
    frame = pd.DataFrame(X, columns=["x", "y"]).astype("Float64")
    fit = odclust.cluster(frame, 3, missing="ignore")
    found = odclust.summary(frame, fit)
    assert found.n_outliers.sum() == fit.outliers.sum() >= np.isnan(X).all(axis=1).sum() > 0
    for cluster in range(3):
        own = X[(fit.labels == cluster) & ~fit.outliers]
        expected = np.nanquantile(own, [0.25, 0.5, 0.75], axis=0, method="inverted_cdf")
        np.testing.assert_array_equal(found.quartiles[:, cluster], expected)


def test_a_model_that_refuses_missing_values_names_the_option(blobs):
    with pytest.raises(ValueError, match="missing"):
        odclust.summary([[np.nan, 0]], odclust.cluster(blobs[0], 3))
