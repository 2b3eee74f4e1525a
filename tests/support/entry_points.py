"""Every way to hand rows to odclust, behind common signatures, so that one test serves them all.

An entry point whose extra is not installed skips the test that calls it.
"""

import contextlib
import csv
import io
import tempfile
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

import odclust
from odclust._cli import main

START = np.array([[1.0, 1.0], [19.0, 1.0], [1.0, 19.0]])
METHODS = ["predict", "predict_proba", "transform", "outlier_scores", "is_outlier", "explain"]


class Fitted(NamedTuple):
    model: odclust.Model
    centers: np.ndarray
    labels: np.ndarray
    outliers: np.ndarray


def by_estimator(X, k, **options):
    pytest.importorskip("sklearn")
    weights = options.pop("sample_weight", None)
    kmeans = odclust.RobustKMeans(k, **{"random_state": 0, **options})
    kmeans.fit(X, sample_weight=weights)
    assert np.isfinite(kmeans.inertia_)
    return Fitted(kmeans.model_, kmeans.cluster_centers_, kmeans.labels_, kmeans.outliers_)


def by_dask(X, k, **options):
    da = pytest.importorskip("dask.array")
    blocks = da.from_array(X, chunks=max(len(X) // 2 - 1, 2))
    fit = odclust.dask.cluster(blocks, k, **options)
    return Fitted(fit.model, fit.centers, *da.compute(fit.labels, fit.outliers))


def by_command(X, k, **options):
    """Go through CSV where it loses nothing. An error comes back as a ValueError."""
    pytest.importorskip("pyarrow")
    with tempfile.TemporaryDirectory() as folder:
        source, output, saved = (Path(folder, name) for name in ("in.npy", "out", "model"))
        if X.dtype == np.float64:
            np.savetxt(source := source.with_suffix(".csv"), X, delimiter=",")
        else:
            np.save(source, X)
        words = ["fit", source, "-k", k, "-o", output, "--save-model", saved]
        for name, value in options.items():
            words += ["--" + name.removeprefix("n_").replace("_", "-"), value]
        with contextlib.redirect_stderr(io.StringIO()) as said:
            if main(list(map(str, words))):
                raise ValueError(said.getvalue().splitlines()[-1])
        model, rows = odclust.load(saved), list(csv.DictReader(output.read_text().splitlines()))
    labels = np.array([int(row["cluster"]) for row in rows])
    flags = np.array([row["outlier"] == "true" for row in rows])
    return Fitted(model, model.centers, labels, flags)


# These take (X, k) and the keywords of `cluster`.
VARIANTS = {
    "spherical": odclust.cluster,
    "full": partial(odclust.cluster, covariance="full"),
    "scale": partial(odclust.cluster, scale=True),
    "full-scale": partial(odclust.cluster, covariance="full", scale=True),
}
LIBRARY_FITS = {**VARIANTS, "RobustKMeans": by_estimator, "dask": by_dask}
DEFAULT_FITS = {**LIBRARY_FITS, "command": by_command}

# These take (X, centers).
ITERATIONS = {"cod": odclust.cod, "lloyd": odclust.lloyd, "kmedians": odclust.kmedians}

# These take (X, k, start). Only the paper's iterations use the start.
FITS = {
    **{
        name: lambda X, k, start, fit=fit, **options: fit(X, k, **options)
        for name, fit in DEFAULT_FITS.items()
    },
    **{
        name: lambda X, k, start, fit=fit, **options: fit(X, start, **options)
        for name, fit in ITERATIONS.items()
    },
}

# These take rows and `n_threads`, and return lengths or places in the rows' units.
MEASURES = {
    "iod": lambda X, **options: odclust.iod(X, 2, m1=20, m=20, **options).centers,
    "kmeans_plusplus": partial(odclust.kmeans_plusplus, n_clusters=3),
    "random_centers": partial(odclust.random_centers, n_clusters=3),
    "pairwise_distances": odclust.pairwise_distances,
    "ordered_distances": partial(odclust.ordered_distances, rank=2),
    "high_density_point": lambda X, **options: odclust.high_density_point(X, 0.5, **options).radius,
    "trimmed_mean": odclust.trimmed_mean,
    "screened_mean": partial(odclust.trimmed_mean, method="screened"),
}

# These take two columns in any container, and return numbers.
CALLS = {
    **MEASURES,
    **{name: lambda X, fit=fit: fit(X, 3).centers for name, fit in VARIANTS.items()},
    **{name: lambda X, fit=fit: fit(X, START).centers for name, fit in ITERATIONS.items()},
    "choose_k": lambda X: odclust.choose_k(X, [2, 3, 4]).scores,
    **{
        name: lambda X, name=name: getattr(odclust.lloyd(START, START).model, name)(X)
        for name in METHODS
    },
}


def each(argument, table, *, but=()):
    """Run a test for each entry of `table`."""
    cases = [pytest.param(value, id=name) for name, value in table.items() if name not in but]
    return pytest.mark.parametrize(argument, cases)


def assert_same_fit(found, expected):
    assert found.model == expected.model
    np.testing.assert_array_equal(found.labels, expected.labels)
    np.testing.assert_array_equal(found.outliers, expected.outliers)
