"""Floors on small real tables, most of which a search has once collapsed on."""

import gzip

import numpy as np
import pytest
from sklearn.cluster import KMeans
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.metrics import adjusted_rand_score

import odclust

# The least adjusted Rand index of spherical clusters, and of those with covariances.
FLOORS = {
    "breast_wisconsin": (0.8, 0.8),
    "ecoli": (0.35, 0.6),
    "htru2": (0.45, 0.4),
    "iris": (0.55, 0.85),
    "penguins": (0.75, 0.9),
    "wdbc": (0.65, 0.75),
    "wholesale": (0.45, 0.35),
    "wine": (0.85, 0.85),
    "wine_colour": (0.85, 0.85),
}


def load(shared_data, group, name):
    with np.load(shared_data / "real" / group / f"{name}.npz") as arrays:
        return arrays["X"], arrays["y"], len(np.unique(arrays["y"]))


@pytest.mark.parametrize("name", FLOORS)
def test_a_table_clean_or_corrupt_is_above_its_floor(shared_data, name):
    raw, classes, k = load(shared_data, "tables", name)
    clean = (raw - raw.mean(axis=0)) / raw.std(axis=0)
    rng = np.random.default_rng(0)
    extra = rng.choice(clean, len(clean) // 20)
    for row in extra:
        row[rng.integers(len(row))] = rng.choice([-1, 1]) * 10 ** rng.uniform(1, 3)
    for X in clean, np.vstack([clean, extra]):
        for covariance, floor in zip(["spherical", "full"], FLOORS[name], strict=True):
            labels = odclust.cluster(X, k, covariance=covariance).labels
            assert adjusted_rand_score(classes, labels[: len(classes)]) >= floor, covariance


def test_gene_expression_with_few_rows(shared_data):
    X, classes, k = load(shared_data, "wide", "gene_lymphoma")
    assert adjusted_rand_score(classes, odclust.cluster(X, k).labels) >= 0.85


def test_scaling_finds_the_penguin_species(shared_data):
    cells = np.loadtxt(shared_data / "files" / "penguins.csv", str, delimiter=",", skiprows=1)
    cells = cells[cells[:, 2] != ""]
    species = np.unique(cells[:, 0], return_inverse=True)[1]
    for seed in range(10):
        fit = odclust.cluster(cells[:, 2:6].astype(float), 3, scale=True, random_state=seed)
        assert odclust.mislabeling(species, fit.labels) <= 0.12


@pytest.mark.parametrize("name", ["horse_colic", "mice_protein", "pima"])
def test_a_table_with_gaps_of_its_own_is_clustered_as_it_is(shared_data, name):
    X, classes, k = load(shared_data, "missing", name)
    fit = odclust.cluster(X, k, missing="ignore", scale=True)
    filled = np.where(np.isnan(X), np.nanmedian(X, axis=0), X) / np.nanstd(X, axis=0)
    peer = KMeans(k, n_init=10, random_state=0).fit_predict(filled)
    assert adjusted_rand_score(classes, fit.labels) > adjusted_rand_score(classes, peer) - 0.05
    assert fit.outliers[np.isnan(X).any(axis=1)].mean() < 0.1


def test_sparse_texts_are_grouped_better_than_by_kmeans(shared_data):
    with gzip.open(shared_data / "real" / "embeddings" / "banking77.tsv.gz", "rt") as lines:
        intents, texts = zip(*(line.split("\t", 1) for line in lines), strict=True)
    X = TfidfVectorizer().fit_transform(texts)
    found, peer = odclust.cluster(X, 77, metric="cosine"), KMeans(77, random_state=0).fit(X)
    assert adjusted_rand_score(intents, found.labels) > adjusted_rand_score(intents, peer.labels_)
