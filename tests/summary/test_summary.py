"""What a summary takes, and how it reads."""

import pickle
import sys
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import polars as pl
import pytest

import odclust
from odclust._summary.cells import display_width
from odclust._summary.tally import Tally
from odclust.datasets import make_mixture

ODD_NAMES = ["red\x1b[31m\n\u202e", "<b>$x$ & y</b>", "体重" * 30, "", "e\u0301 " * 40]


def summary_of(n_features, n_clusters, **options):
    X, _, centers = make_mixture(8 * n_clusters, n_features, n_clusters)
    return odclust.summary(X, odclust.lloyd(X, centers), **options)


def test_the_mall_has_its_five_segments(shared_data):
    frame = pd.read_csv(shared_data / "files" / "mall-customers.csv").iloc[:, 3:]
    frame.columns = ["income", "spending"]
    found = odclust.summary(frame, odclust.cluster(frame, 5)).to_frame()
    corners = [(a, b) for a in ("high", "low") for b in ("high", "low")]
    expected = [[f"{a} income", f"{b} spending"] for a, b in corners]
    expected.append(["mid income", "mid spending"])
    assert sorted(sorted(line.split(", ")) for line in found.set_apart_by) == sorted(
        map(sorted, expected)
    )


def test_every_kind_of_fit_and_table_gives_the_same_text(blobs):
    frame = pd.DataFrame(blobs[0], columns=["width", "height"])
    kmeans = odclust.RobustKMeans(3, random_state=0).fit(frame)
    fit = odclust.cluster(frame, 3)
    found = odclust.summary(frame, fit)
    assert "high width" in str(found)
    for X, source in [(blobs[0], fit.model), (frame, kmeans), (pl.from_pandas(frame), fit)]:
        assert str(odclust.summary(X, source)) == str(found)
    copy = pickle.loads(pickle.dumps(found))
    assert str(copy) == str(found)
    assert not copy.contrasts.flags.writeable


@pytest.mark.parametrize(("n_features", "n_clusters"), [(5, 1), (5, 3), (13, 12), (1000, 101)])
def test_no_line_is_wider_than_the_terminal(n_features, n_clusters):
    names = [ODD_NAMES[at % 5] + str(at) for at in range(n_features)]
    found = summary_of(n_features, n_clusters, feature_names=names)
    for width in 20, 33, 62, 80, 200:
        lines = found.to_text(width).split("\n")
        assert max(map(display_width, lines)) <= width
        assert all(line.isprintable() for line in lines)
    assert len(lines) < 130
    assert ("The 100 largest clusters are shown." in lines) == (n_clusters > 100)


def test_wide_letters_keep_a_table_aligned():
    text = summary_of(2, 2, feature_names=["体重", "e\u0301"]).to_text(80)
    heading, *lines = text.split("\n")[-4:]
    # Two of the letters take two cells each, and the accent takes none.
    assert {*map(len, lines)} == {len(heading) + 2 - 1}


def test_print_follows_the_terminal(monkeypatch):
    found = summary_of(6, 3)
    monkeypatch.setenv("COLUMNS", "40")
    assert str(found) == found.to_text(40) != found.to_text(80)


def test_a_wide_table_shows_the_columns_that_differ():
    X = np.random.default_rng(0).normal(size=(100, 500))
    X[:50, 321] += 40
    text = odclust.summary(X, odclust.lloyd(X, X[[0, -1]])).to_text(80)
    assert "30 columns of 500 that differ most" in text
    assert "\nfeature 321 " in text


@pytest.mark.parametrize(
    ("offset", "unit"), [(40.7, 1e-4), (1.7e9, 60), (0, 1e-12), (0, 1e200), (-1e15, 100)]
)
def test_printed_centres_resolve_the_clusters_in_any_units(blobs, offset, unit):
    X = offset + unit * blobs[0]
    fit = odclust.cluster(X, 3)
    lines = odclust.summary(X, fit).to_text(80).split("\n")[-4:-1]
    printed = np.array([line.split()[1:] for line in lines], float)
    np.testing.assert_allclose(printed, fit.centers, rtol=0, atol=0.1 * unit)


def test_a_cluster_between_others_is_mid():
    X = np.random.default_rng(0).normal(size=(300, 3))
    X[:, 1] += np.repeat([0, 20, 40], 100)
    found = odclust.summary(X, odclust.lloyd(X, X[::100]), feature_names=["a", "b", "c"])
    assert found.to_frame().set_apart_by.tolist() == ["low b", "mid b", "high b"]


def test_a_cluster_without_traits_says_why(blobs):
    X = blobs[0]
    model = odclust.cluster(X, 3).model
    text = odclust.summary(X[:100], model).to_text(80)
    assert text.count("(no rows)") == 2
    assert "(no other cluster to compare with)" in text
    assert str(Tally(model).summary()).startswith("3 clusters of 0 rows")


def test_a_notebook_gets_names_as_text():
    page = ElementTree.fromstring(summary_of(5, 3, feature_names=ODD_NAMES)._repr_html_())
    headings = [cell.text for cell in page.iter("th")]
    assert ODD_NAMES[1] in headings
    assert r"red\x1b[31m\n\u202e" in headings
    assert not list(page.iter("b"))


def test_a_frame_has_every_centre_under_its_own_name():
    names = ["n_rows", "same", "same", *map(str, range(40))]
    found = summary_of(43, 120, feature_names=names)
    frame = found.to_frame()
    assert list(frame.columns) == ["n_rows_", "n_outliers", "set_apart_by", *names]
    assert np.array_equal(frame.iloc[:, 3:], found.centers)
    assert np.array_equal(frame.n_rows_, found.sizes)


def test_only_a_frame_needs_pandas(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    found = summary_of(2, 2)
    with pytest.raises(ImportError, match="to_frame needs pandas"):
        found.to_frame()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"feature_names": ["one"]}, "has 1 names, but the model has 2 columns"),
        ({"feature_names": "xy"}, "sequence of names"),
        ({"feature_names": {"y": 1, "x": 0}}, "in the columns' order"),
        ({"sample_size": 0}, "sample_size must be at least 1"),
        ({"sample_size": "every"}, "sample_size must be an integer"),
        ({"fit": [0, 1]}, "fit must be a Fit"),
        ({"fit": odclust.RobustKMeans()}, "fitted RobustKMeans"),
        ({"X": np.zeros((4, 3))}, "3"),
        ({"X": pd.DataFrame({"y": [1.0], "x": [2.0]})}, "their order must match"),
    ],
)
def test_bad_input_is_named(blobs, options, message):
    frame = pd.DataFrame(blobs[0], columns=["x", "y"])
    with pytest.raises((TypeError, ValueError), match=message):
        odclust.summary(**{"X": frame, "fit": odclust.cluster(frame, 3), **options})
