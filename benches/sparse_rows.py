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
from sklearn.metrics import adjusted_rand_score, silhouette_score

import odclust


def banking77(plan: Plan) -> tuple[np.ndarray, tuple[str, ...]]:
    with gzip.open(plan.data / "real" / "embeddings" / "banking77.tsv.gz", "rt") as lines:
        intents, texts = zip(*(line.rstrip("\n").split("\t", 1) for line in lines), strict=True)
    return np.unique(intents, return_inverse=True)[1], texts


def text(plan: Plan) -> None:
    """TF-IDF of banking77, k = 77: the mean ARI and the median time over 5 seeds by default."""
    intents, texts = banking77(plan)
    methods = {
        "odclust, cosine": lambda X, seed: (
            odclust.cluster(X, 77, metric="cosine", random_state=seed).labels
        ),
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
        header = [f"{X.shape[1]:,} {terms}", "ARI", "time"]
        print_table(header, ([n, a, duration(t)] for n, (a, t) in found.items()))
        if plan.peers:
            (score, seconds), peer = found["odclust, cosine"], found["KMeans"]
            print_target("lead in ARI", score - peer[0], low=0)
            print_target("time over KMeans's", seconds / peer[1], high=2)


def choosing(plan: Plan) -> None:
    """The cosine ARI at the chosen k, from 2 to 12, on random sets of banking77's intents."""
    intents, texts = banking77(plan)
    X, rng, table = TfidfVectorizer().fit_transform(texts), np.random.default_rng(7), []
    candidates = range(2, 13)
    for k in 2, 4, 6, 8:
        runs = []
        for _ in range(plan.runs or 5):
            picked = np.isin(intents, rng.choice(77, k, replace=False))
            rows, truth = X[picked], intents[picked]
            best = odclust.choose_k(rows, candidates, metric="cosine").best
            found = [odclust.cluster(rows, count, metric="cosine").labels for count in (k, best)]
            if plan.peers:
                each = (KMeans(count, random_state=0).fit_predict(rows) for count in candidates)
                found.append(max(each, key=partial(silhouette_score, rows)))
            runs.append([adjusted_rand_score(truth, labels) for labels in found])
        table.append([k, *np.mean(runs, axis=0)])
    peer = ["KMeans at the best silhouette"] * plan.peers
    print_table(["intents", "at the true k", "at choose_k's", *peer], table)


def large(plan: Plan) -> None:
    """200,000 x 100,000 float64, k = 100. Of a row's 50 cells, 25 or 0 are in its topic's 500."""
    n_rows, n_features, k, rng = 200_000, 100_000, 100, np.random.default_rng(0)
    labels, topics = rng.integers(k, size=n_rows), rng.integers(n_features, size=(k, 500))
    table = []
    for n_topical, metric in (25, "cosine"), (25, "euclidean"), (0, "euclidean"):
        columns = rng.integers(n_features, size=(n_rows, 50))
        columns[:, :n_topical] = topics[
            labels[:, None], rng.integers(500, size=(n_rows, n_topical))
        ]
        parts = rng.uniform(0.5, 1.5, columns.size), columns.ravel(), 50 * np.arange(n_rows + 1)
        X = sparse.csr_array(parts, (n_rows, n_features))
        seconds, rise, found = fit_in_new_process(X, k, metric=metric)
        error = odclust.mislabeling(labels, found)
        table.append([n_topical, metric, duration(seconds), round(rise / 1e6), error])
    print_table(["in the topic", "metric", "time", "MB beyond the input", "mislabeling"], table)
    print_target("greatest MB beyond the input", max(row[3] for row in table), high=1000)


if __name__ == "__main__":
    run_sections(__doc__, [text, choosing, large])
