"""The libraries that odclust is timed beside. Each fits, and labels every row."""

from typing import Any

import numpy as np

THREADS = 2


def kmeans(X: np.ndarray, k: int, **options: int) -> np.ndarray:
    from sklearn.cluster import KMeans

    return KMeans(k, random_state=0, **options).fit(X).labels_


def intel_kmeans(X: np.ndarray, k: int) -> np.ndarray:
    """The KMeans of scikit-learn-intelex, which exists only for x86 processors."""
    from sklearnex.cluster import KMeans

    return KMeans(k, random_state=0, n_jobs=THREADS).fit(X).labels_


def faiss_fit(X: np.ndarray, k: int, **options: int) -> tuple[np.ndarray, np.ndarray]:
    """The centres and the labels."""
    import faiss

    # This least number only decides whether faiss prints a warning.
    model = faiss.Kmeans(X.shape[1], k, min_points_per_centroid=1, **options)
    model.train(X)
    return model.centroids, model.assign(X)[1]


def faiss_kmeans(X: np.ndarray, k: int, **options: int) -> np.ndarray:
    return faiss_fit(X, k, **options)[1]


def super_fit(X: np.ndarray, k: int, **options: Any) -> tuple[np.ndarray, np.ndarray]:
    """The centres and the labels of superkmeans in its hierarchical mode, which is its fastest.

    Its labels come from its training, so a row's centre is not always the nearest one.
    """
    from superkmeans import SuperKMeans

    model = SuperKMeans(k, X.shape[1], hierarchical=True, n_threads=THREADS, **options)
    centers = model.train(X)
    return centers, model.assign_training_points(X, centers)


def super_kmeans(X: np.ndarray, k: int, **options: Any) -> np.ndarray:
    return super_fit(X, k, **options)[1]
