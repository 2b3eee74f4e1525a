"""A summary shows no value that a cluster lacks, and its medians are those of all the rows."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import odclust
from odclust._summary.report import render_report
from odclust._summary.tally import Tally

NAMES = ["age", "income", "home"]
HOME = 2


def households(seed, n_young_owners=0):
    """Three groups of 300, youngest first. Only so many of the youngest have a home value."""
    means = np.repeat([[24, 25e3, 9e4], [45, 90e3, 45e4], [70, 45e3, 25e4]], 300, axis=0)
    X = np.random.default_rng(seed).normal(means, [3, 5e3, 2e4])
    X[n_young_owners:300, HOME] = np.nan
    return X


def fit_of(X):
    return odclust.cluster(X, 3, missing="ignore", scale=True)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("n_young_owners", [0, 1, 12])
def test_a_column_that_a_cluster_almost_never_has_is_blank(seed, n_young_owners):
    X = households(seed, n_young_owners)
    fit = fit_of(X)
    young, middle, old = fit.labels[[299, 599, 899]]
    found = odclust.summary(X, fit, feature_names=NAMES)
    frame = found.to_frame()
    assert frame.isna().sum().sum() == 1
    assert np.isnan(frame.home[young])
    assert "home" not in frame.set_apart_by[young]
    assert frame.home[[middle, old]].tolist() == pytest.approx([45e4, 25e4], rel=0.03)
    assert np.isnan(found.quartiles[:, young, HOME]).all()
    assert found.contrasts[[young, middle, old], HOME].tolist() == [0, 1, -1]
    assert np.array_equal(found.centers, fit.centers)
    *_, table, footnote = found.to_text(100).split("\n\n")
    assert table.splitlines()[2 + young].split()[1 + HOME] == "-"
    assert "few or no values" in footnote


def test_no_page_shows_the_value_that_the_model_borrowed():
    X = households(0)
    model = fit_of(X).model
    X = np.vstack([X, [24, 25e3, 9e6]])
    # A model may place this row anywhere, so it is put among the youngest here.
    labels = model.predict(X)
    labels[-1] = young = labels[0]
    tally = Tally(model, feature_names=NAMES)
    tally.add(X, labels, model.outlier_scores(X), np.arange(len(X)))
    report = render_report(tally, title="households", command="odclust")
    assert "where its cluster has few or no values" in report
    for page in report, tally.summary()._repr_html_():
        shown = [f"{value:.0f}" in page for value in model.centers[:, HOME].tolist()]
        assert shown == [cluster != young for cluster in range(3)]


def test_a_small_sample_makes_no_blank():
    X = households(0, n_young_owners=60)
    frame = odclust.summary(X, fit_of(X), sample_size=1).to_frame()
    assert not frame.isna().any().any()


def test_a_survey_in_which_everyone_answers_little_has_no_blank():
    rng = np.random.default_rng(0)
    X = rng.normal(np.repeat([[0] * 40, [20] * 40], 600, axis=0))
    model = odclust.cluster(X, 2, missing="ignore").model
    X[rng.random(X.shape).argsort(axis=1) >= 2] = np.nan
    assert not odclust.summary(X, model).to_frame().isna().any().any()


def test_a_cluster_without_rows_keeps_its_centre(blobs):
    model = odclust.cluster(blobs[0], 3).model
    frame = odclust.summary(blobs[0][:100], model).to_frame()
    assert np.array_equal(frame.iloc[:, 3:], model.centers)


@pytest.mark.parametrize("form", [np.asarray, pd.DataFrame, sparse.csr_array])
@pytest.mark.parametrize("n_rows", [3000, 20_001])
def test_the_medians_of_skewed_counts_are_exact(form, n_rows):
    X = np.random.default_rng(0).lognormal(4, 1.8, (n_rows, 3)).round()
    found = odclust.summary(form(X), odclust.cluster(X, 1, contamination=0.25))
    assert found.medians.tolist() == np.median(X, axis=0).tolist()
    assert "medians are of a sample" not in found.to_text(200)


def test_sampled_medians_are_stated_and_count_the_outliers():
    X = np.random.default_rng(0).lognormal(4, 1.8, (9000, 3))
    found = odclust.summary(X, odclust.cluster(X, 1, contamination=0.25), sample_size=3000)
    assert "The medians are of a sample of 3,000 rows." in found.to_text(200)
    assert found.medians == pytest.approx(np.median(X, axis=0), rel=0.12)


def test_a_summary_pickled_without_blanks_still_opens(blobs):
    found = odclust.summary(blobs[0], odclust.cluster(blobs[0], 3))
    rebuild, fields = found.__reduce__()
    # Earlier releases pickled the first twelve fields.
    earlier = rebuild(*fields[:12])
    assert earlier.to_frame().equals(found.to_frame())
    assert str(earlier) == str(found).replace("all rows", "all clusters")
