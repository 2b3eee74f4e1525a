"""Sparse rows: quality and time beside KMeans with its default single start, and memory."""

import gzip
from functools import partial

import numpy as np
from peak_memory import fit_in_new_process
from report import best_time, duration, print_table
from scipy import sparse
from sections import Plan, print_target, run_sections
from sklearn.cluster import KMeans
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.metrics import adjusted_rand_score

import odclust


def text(plan: Plan) -> None:
    """TF-IDF of banking77, k = 77: the mean ARI and the median time over 5 seeds by default."""
    with gzip.open(plan.data / "real" / "embeddings" / "banking77.tsv.gz", "rt") as lines:
        intents, texts = zip(*(line.rstrip("\n").split("\t", 1) for line in lines), strict=True)
    methods = {
        "odclust, cosine": lambda X, seed: odclust.cluster(X, 77, metric="cosine", random_state=seed).labels,
        "odclust, Euclidean": lambda X, seed: odclust.cluster(X, 77, random_state=seed).labels,
    }
    if plan.peers:
        methods["KMeans"] = lambda X, seed: KMeans(77, random_state=seed).fit(X).labels_
    for terms, longest in ("words", 1), ("words and pairs", 2):
        X, found = TfidfVectorizer(ngram_range=(1, longest)).fit_transform(texts), {}
        for name, method in methods.items():
            runs = [best_time(partial(method, X, seed), 1) for seed in range(plan.runs or 5)]
            scores = [adjusted_rand_score(intents, labels) for _, labels in runs]
            found[name] = np.mean(scores), np.median([seconds for seconds, _ in runs])
        print(f"\n{terms}: {X.shape[0]:,} x {X.shape[1]:,}")
        print_table(["method", "ARI", "time"], ([n, a, duration(t)] for n, (a, t) in found.items()))
        if plan.peers:
            (score, seconds), peer = found["odclust, cosine"], found["KMeans"]
            print_target("lead in ARI", score - peer[0], low=0)
            print_target("time over KMeans's", seconds / peer[1], high=2)


def large(plan: Plan) -> None:
    """200,000 x 100,000 float64, k = 100. Of a row's 50 values, 25 or none are in its topic's 500."""
    n_rows, n_features, k, rng = 200_000, 100_000, 100, np.random.default_rng(0)
    labels, topics = rng.integers(k, size=n_rows), rng.integers(n_features, size=(k, 500))
    table = []
    for n_topical, metric in (25, "cosine"), (25, "euclidean"), (0, "euclidean"):
        columns = rng.integers(n_features, size=(n_rows, 50))
        columns[:, :n_topical] = topics[labels[:, None], rng.integers(500, size=(n_rows, n_topical))]
        parts = rng.uniform(0.5, 1.5, columns.size), columns.ravel(), 50 * np.arange(n_rows + 1)
        X = sparse.csr_array(parts, (n_rows, n_features))
        seconds, rise, found = fit_in_new_process(X, k, metric=metric)
        error = odclust.mislabeling(labels, found)
        table.append([n_topical, metric, duration(seconds), round(rise / 1e6), error])
    print_table(["in the topic", "metric", "time", "MB beyond the input", "mislabeling"], table)
    print_target("greatest MB beyond the input", max(row[3] for row in table), high=1000)


if __name__ == "__main__":
    run_sections(__doc__, [text, large])
