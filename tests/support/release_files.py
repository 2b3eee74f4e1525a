"""Record what a release saves and answers: ``python release_files.py FOLDER``.

Run it with that release installed, on the oldest supported Python, NumPy and scikit-learn, since
NumPy 1.23 cannot read the pickles of NumPy 2. Never edit or rewrite a folder that it has made.
"""

import json
import pickle
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

import odclust

# The settings, float type and column names of each fit.
FITS = {
    "spherical": ({}, "float64", None),
    "scaled": ({"scale": True, "outlier_threshold": 1.5}, "float64", None),
    "full": ({"covariance": "full"}, "float64", None),
    "float32": ({}, "float32", None),
    "named": ({"covariance": "full", "scale": True}, "float32", ["width", "höhe", "depth"]),
    "cosine": ({"metric": "cosine", "contamination": 0.05}, "float32", None),
    "incomplete": ({"missing": "ignore", "scale": True}, "float64", None),
    "sparse": ({"metric": "cosine"}, "float64", None),
}
# The fit that each stream is like, its half-life, and the number of rows that it has taken.
STREAMS = {
    "empty": ("spherical", None, 0),
    "young": ("float32", None, 30),
    "thinned": ("named", 500, 2010),
    "sparse": ("sparse", None, 670),
}
# Rows near each centre, between centres, at the edge of a cluster, and far from them all.
QUERIES = [[0, 1, 0], [19, 0, 1], [1, 31, -1], [9, 1, 0], [7, 14, 2], [0, 0, 7], [-900, 400, 50]]

ATTRIBUTES = {
    "Model": "n_clusters n_features feature_names centers cutoffs outlier_threshold weights scale "
    "covariances",
    "Fit": "centers labels outliers n_iter converged",
    "RobustKMeans": "n_clusters covariance scale outlier_threshold random_state cluster_centers_ "
    "labels_ outliers_ inertia_ n_iter_ n_features_in_",
    "Stream": "n_rows",
    "KChoice": "best candidates scores",
    "IodResult": "centers indices total_distance",
    "HighDensityPoint": "index radius",
    "Progress": "stage done total",
    "Mixture": "X labels centers",
    "IodParameters": "m1 m beta",
}
METHODS = {
    "Model": "predict predict_proba transform outlier_scores is_outlier",
    "RobustKMeans": "predict transform outlier_scores is_outlier score",
}


def describe(value):
    """A form that JSON holds exactly, with the type of an array's items."""
    return {"dtype": np.asarray(value).dtype.name, "values": np.asarray(value).tolist()}


def attributes(thing):
    names = ATTRIBUTES[type(thing).__name__].split()
    return {name: describe(getattr(thing, name)) for name in names}


def answers(thing, fit_name):
    rows = as_input(QUERIES, fit_name)
    names = METHODS[type(thing).__name__].split()
    return {name: describe(getattr(thing, name)(rows)) for name in names}


def as_input(rows, fit_name):
    _, dtype, columns = FITS[fit_name]
    rows = np.array(rows, dtype)
    if fit_name == "incomplete":
        rows[::4, 2] = np.nan
    if fit_name == "sparse":
        return sparse.hstack([sparse.csr_matrix(rows), sparse.csr_matrix((len(rows), 509))]).tocsr()
    return rows if columns is None else pd.DataFrame(rows, columns=columns)


def training_rows():
    """Three tilted, heavy-tailed clusters of unequal size, and two outliers."""
    centers = np.repeat([[0, 0, 0], [20, 0, 0], [0, 30, 0]], [30, 20, 15], axis=0)
    noise = np.random.default_rng(0).standard_t(5, centers.shape)
    tilt = [[1, 0.8, 0], [0, 1.5, 0], [0, 0, 0.7]]
    return np.vstack([centers + noise @ tilt, [[300, -200, 90], [-150, 80, -400]]])


def fed(take, fit_name, n_rows):
    """Give `take` so many rows, in batches that are noisy copies of the training rows."""
    X, rng = training_rows(), np.random.default_rng(n_rows)
    for first in range(0, n_rows, len(X)):
        take(as_input(rng.permutation(rng.normal(X, 0.3))[: n_rows - first], fit_name))


def other_results(X):
    events = []
    odclust.cluster(X, 3, progress=events.append)
    return [
        odclust.choose_k(X, range(1, 5)),
        odclust.iod(X, 3, alpha=0.2),
        odclust.high_density_point(X, 0.2),
        events[-1],
        odclust.datasets.make_mixture(6, 2, 2),
        odclust.theory.iod_parameters(1000, 3, 0.2),
    ]


def write(folder):
    folder.mkdir(parents=True)
    X, expected = training_rows(), {}

    def keep(name, thing, **more):
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(thing))
        expected[name] = {"type": type(thing).__name__, "attributes": attributes(thing), **more}

    for name, (settings, _, _) in FITS.items():
        rows = as_input(X, name)
        fit = odclust.cluster(rows, 3, **settings)
        kmeans = odclust.RobustKMeans(3, random_state=0, **settings).fit(rows)
        fit.model.save(folder / f"{name}.json")
        keep(f"{name}-Model", fit.model, answers=answers(fit.model, name))
        keep(f"{name}-Fit", fit)
        keep(f"{name}-RobustKMeans", kmeans, answers=answers(kmeans, name))
    for name, (fit_name, half_life, n_rows) in STREAMS.items():
        stream = odclust.Stream(3, half_life=half_life, sample_size=100, **FITS[fit_name][0])
        fed(stream.update, fit_name, n_rows)
        keep(f"{name}-Stream", stream, answers=answers(stream.model, fit_name) if n_rows else None)
    kmeans = odclust.RobustKMeans(3, random_state=0, sample_size=100)
    fed(kmeans.partial_fit, "spherical", 670)
    keep("streamed-RobustKMeans", kmeans, answers=answers(kmeans, "spherical"))
    for result in other_results(X):
        keep(type(result).__name__, result)
    lines = (f"{json.dumps(name)}: {json.dumps(record)}" for name, record in expected.items())
    (folder / "expected.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")


if __name__ == "__main__":
    write(Path(sys.argv[1]))
