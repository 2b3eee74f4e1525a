"""pandas and polars frames through every entry point."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pytest
from matplotlib.figure import Figure

import odclust

METHODS = ["predict", "predict_proba", "transform", "outlier_scores", "is_outlier"]
START = [[0, 0], [20, 0], [0, 20]]
FITS = {
    "cluster": lambda X: odclust.cluster(X, 3).model,
    "cod": lambda X: odclust.cod(X, START).model,
    "lloyd": lambda X: odclust.lloyd(X, START).model,
    "kmedians": lambda X: odclust.kmedians(X, START).model,
    "RobustKMeans": lambda X: odclust.RobustKMeans(3, random_state=0).fit(X).model_,
}
CALLS = {
    "pairwise_distances": lambda X: odclust.pairwise_distances(X, X),
    "ordered_distances": lambda X: odclust.ordered_distances(X, 5),
    "high_density_point": lambda X: odclust.high_density_point(X, 0.5),
    "trimmed_mean": odclust.trimmed_mean,
    "iod": lambda X: odclust.iod(X, 2).centers,
    "kmeans_plusplus": lambda X: odclust.kmeans_plusplus(X, 3),
    "random_centers": lambda X: odclust.random_centers(X, 3),
    "choose_k": lambda X: odclust.choose_k(X, [2, 3]).scores,
}


@pytest.fixture(params=[pd.DataFrame, pl.DataFrame], ids=["pandas", "polars"])
def make(request):
    return request.param


@pytest.fixture
def frame(make, blobs):
    return make({"x": blobs[0][:, 0], "y": blobs[0][:, 1]})


@pytest.mark.parametrize("name", CALLS)
def test_a_frame_gives_the_array_result(frame, blobs, name):
    assert np.array_equal(CALLS[name](frame), CALLS[name](blobs[0]))


@pytest.mark.parametrize("name", FITS)
def test_models_remember_their_columns(frame, blobs, name, tmp_path):
    FITS[name](frame).save(tmp_path / "model")
    model, plain = odclust.load(tmp_path / "model"), FITS[name](blobs[0])
    assert model.feature_names == ("x", "y")
    for method in METHODS:
        assert np.array_equal(getattr(model, method)(frame), getattr(plain, method)(blobs[0]))
        with pytest.raises(ValueError, match=r"\['y', 'x'\]"):
            getattr(model, method)(frame[["y", "x"]])


def test_other_names_are_refused(make, frame):
    other = make({"x": [1.0], "z": [2.0]})
    kmeans = odclust.RobustKMeans(3, random_state=0).fit(frame)
    for model in (kmeans, kmeans.model_):
        with pytest.raises(ValueError, match=r"\bz\b"):
            model.predict(other)


@pytest.mark.parametrize(
    "column", [["1", "2", "3"], [1.0, None, 3.0], [datetime.datetime(2020, 1, 1)] * 3]
)
def test_text_gaps_and_dates_are_refused(make, column):
    with pytest.raises((TypeError, ValueError), match="column"):
        odclust.cluster(make({"x": [1.0, 2.0, 4.0], "y": column}), 1)


def test_series_serve_as_weights_and_labels(make, frame, blobs):
    extra = make({"weight": np.arange(300) % 3, "label": blobs[1]})
    fit = odclust.cluster(frame, 3, sample_weight=extra["weight"])
    assert fit.model == odclust.cluster(frame, 3, sample_weight=np.arange(300) % 3).model
    assert odclust.mislabeling(extra["label"], fit.labels) == 0


def test_plots_use_the_names(frame):
    ax = odclust.plot.clusters(frame, odclust.cluster(frame, 3), ax=Figure().subplots())
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("x", "y")
