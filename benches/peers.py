"""The libraries that odclust is timed beside. Each fits at its defaults and labels every row."""

import numpy as np

THREADS = 2


def kmeans(X: np.ndarray, k: int, **options: int) -> np.ndarray:
    from sklearn.cluster import KMeans

    return KMeans(k, random_state=0, **options).fit(X).labels_


def faiss_kmeans(X: np.ndarray, k: int, **options: int) -> np.ndarray:
    import faiss

    model = faiss.Kmeans(X.shape[1], k, **options)
    model.train(X)
    return model.assign(X)[1]


def faiss_super_kmeans(X: np.ndarray, k: int) -> np.ndarray:
    import faiss

    model = faiss.SuperKmeans(X.shape[1], k)
    model.train(X)
    return model.assign(X)[1]


def super_kmeans(X: np.ndarray, k: int) -> np.ndarray:
    from superkmeans import SuperKMeans

    model = SuperKMeans(k, X.shape[1], n_threads=THREADS)
    return model.assign_training_points(X, model.train(X))
