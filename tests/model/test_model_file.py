"""Saving and loading. The files in saved/ stand for those that users have: never edit them."""

import json
import os
import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse import csr_array
from scipy.stats import multivariate_t

import odclust

PRICES = Path(__file__).parent / "saved" / "prices-v6.json"
SPHERICAL = Path(__file__).parent / "saved" / "spherical-v1.json"
FULL = SPHERICAL.with_name("full-v1.json")
COSINE = SPHERICAL.with_name("cosine-v2.json")
GAPS = SPHERICAL.with_name("gaps-v3.json")
SPARSE = SPHERICAL.with_name("sparse-v3.json")
SCALED_COSINE = SPHERICAL.with_name("scaled-cosine-v4.json")
CONSTANT = SPHERICAL.with_name("constant-v4.json")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.json"


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("covariance", ["spherical", "full"])
@pytest.mark.parametrize("scale", [False, True])
def test_files_and_pickles_restore_every_bit(blobs, path, dtype, covariance, scale):
    X = (blobs[0] / 3e7).astype(dtype)
    model = odclust.cluster(X, 3, covariance=covariance, scale=scale).model
    model.save(path)
    pickles = (pickle.dumps(model, protocol) for protocol in range(pickle.HIGHEST_PROTOCOL + 1))
    for copy in (odclust.load(path), *map(pickle.loads, pickles)):
        assert copy == model
        assert copy.centers.dtype == dtype
        for method in ("predict", "predict_proba", "transform", "outlier_scores"):
            assert_array_equal(getattr(copy, method)(X), getattr(model, method)(X))


def test_a_pickle_of_the_first_release_opens():
    # It made the native model with NEWOBJ (0x81) from the text of the model's file.
    text = FULL.read_bytes()
    argument = b"X" + len(text).to_bytes(4, "little") + text
    pickled = b"\x80\x02codclust\nModel\ncodclust._core\nModel\n" + argument + b"\x85\x81\x85R."
    assert pickle.loads(pickled) == odclust.load(FULL)


def test_a_version_1_spherical_file_keeps_its_meaning():
    model, X = odclust.load(SPHERICAL), [[3, 40], [12, -40]]
    assert model.feature_names == ("width", "height")
    assert model.predict(X).tolist() == [0, 1]
    assert_allclose(model.outlier_scores(X), [5 / 4, 4 / 8])
    assert model.is_outlier(X).tolist() == [True, False]
    assert_allclose(model.predict_proba([[6, 5]]), [[0.5, 0.5]])


def test_a_version_1_full_file_keeps_its_meaning():
    model, X = odclust.load(FULL), np.linspace([-5, -3], [20, 9], 50)
    parts = zip(model.weights, model.centers, model.covariances, strict=True)
    densities = np.transpose([w * multivariate_t(c, 1.5**2 * s, df=4).pdf(X) for w, c, s in parts])
    assert_allclose(model.predict_proba(X), densities / densities.sum(axis=1, keepdims=True))
    assert_array_equal(model.predict(X), densities.argmax(axis=1))
    assert model.is_outlier([[12, 17], [12, 19]]).tolist() == [False, True]


def test_a_version_2_cosine_file_keeps_its_meaning():
    model, X = odclust.load(COSINE), [[40, 30], [-0.3, 0.4]]
    assert model.metric == "cosine"
    assert model.predict(X).tolist() == [0, 1]
    assert_allclose(model.transform(X), [[0.2, 0.4], [1.6, 0.2]])
    assert_allclose(model.outlier_scores(X), [0.2 / 0.1, 0.2 / 0.25])
    densities = (4 * 0.5**2 + 2 * model.transform(X)) ** -3
    assert_allclose(model.predict_proba(X), densities / densities.sum(axis=1, keepdims=True))


def test_a_version_3_file_for_missing_values_keeps_its_meaning():
    model, X = odclust.load(GAPS), [[3, 4], [10, np.nan], [np.nan, -3], [np.nan, np.nan]]
    assert model.missing == "ignore"
    assert model.predict(X).tolist() == [0, 1, 0, 0]
    assert_allclose(model.transform(X[1:3]), [[10 / 0.6, 2 / 0.6], [3 / 0.8, 9 / 0.8]])
    # The formula of docs/reference/model-file.md, for rows with one cell.
    of_tail, of_all, of_one = 2 / 36 - 2 / 216, 2 / 9 * (0.36**2 + 0.64**2), 2 / 9
    at_cutoff = 1 - of_all + 4 * np.sqrt(of_all + of_tail)
    roots = np.array([2 / 0.6 / 8, 3 / 0.8 / 4]) ** (2 / 3) * at_cutoff
    z = (roots - 1 + of_one) / np.sqrt(of_one + of_tail)
    scores = ((1 - of_all + z * np.sqrt(of_all + of_tail)) / at_cutoff) ** 1.5
    assert_allclose(model.outlier_scores(X), [5 / 4, *scores, np.finfo(float).max])


def test_a_version_3_sparse_file_keeps_its_meaning():
    model, X = odclust.load(SPARSE), np.array([[4.0, 0, 0, 3], [0, 0, 2, 0]])
    for rows in X, csr_array(X):
        assert_allclose(model.transform(rows), [[0.2, 1], [1, 0.2]])
        assert_allclose(model.outlier_scores(rows), [0.2 / 0.1, 0.2 / 0.25])


def test_a_version_4_file_with_cosine_and_scale_keeps_its_meaning():
    model, X = odclust.load(SCALED_COSINE), [[80, 3], [-6, 0.4]]
    assert_allclose(model.transform(X), [[0.2, 0.4], [1.6, 0.2]])
    assert_allclose(model.outlier_scores(X), [0.2 / 0.1, 0.2 / 0.25])


def test_a_version_6_file_with_prices_keeps_its_meaning():
    model = odclust.load(PRICES)
    # The border of the near rows is where x² / 4 + 10 = (x - 10)² / 4, which is at x = 3.
    rows = [[2.9, 0], [3.1, 0], [6, 0], [6, 40], [30, 40]]
    assert model.predict(rows).tolist() == [0, 1, 1, 0, 1]
    assert model.predict_proba(rows[:2]).argmax(axis=1).tolist() == [0, 1]
    assert model.outlier_scores(rows[:3]).tolist() == pytest.approx([2.9 / 4, 3.1 / 4, 0.5])


def test_a_version_4_file_with_a_constant_column_keeps_its_meaning():
    model, X = odclust.load(CONSTANT), [[3, 0], [3, 1e-9], [12, -500]]
    assert_allclose(model.transform(X)[:2, 0], [3, np.hypot(3, 40)])
    assert_allclose(model.outlier_scores(X)[2], 40 / 8)


@pytest.mark.parametrize(
    "source", [SPHERICAL, FULL, COSINE, GAPS, SPARSE, SCALED_COSINE, CONSTANT, PRICES]
)
def test_a_model_is_written_in_the_earliest_version_that_holds_it(source, path):
    odclust.load(source).save(path)
    assert json.loads(path.read_text()) == json.loads(source.read_text())


def test_a_file_cut_anywhere_says_so(path):
    text = FULL.read_text().rstrip()
    for length in range(len(text)):
        path.write_text(text[:length])
        with pytest.raises(ValueError, match="cut short"):
            odclust.load(path)


@pytest.mark.parametrize(
    ("source", "old", "new", "cause"),
    [
        (FULL, '"version": 1', '"version": 7, "novelty": 0', "version is 7"),
        (PRICES, '"version": 6', '"version": 5', "`prices` belongs in version 6"),
        (
            PRICES,
            '10.0,\n      0.0\n    ],\n    "far',
            '10.0], "far',
            "two finite numbers for each",
        ),
        (COSINE, '"version": 2', '"version": 3', "version 3 or later needs the field `sparse`"),
        (GAPS, '"version": 3', '"version": 2', "earlier ones have neither"),
        (GAPS, "[0.36, 0.64]", "[0.36, 0.6]", "a sum of 1"),
        (GAPS, "[0.36, 0.64]", "[0.0, 1.0]", "at least 1e-12"),
        (GAPS, "[0.36, 0.64]", "[1.0]", "for each feature"),
        (FULL, '"version": 1', '"version": 2', "`metric` belongs in version 2"),
        (COSINE, '"version": 2', '"version": 1', "`metric` belongs in version 2"),
        (COSINE, '"cosine"', '"angle"', "unknown variant `angle`"),
        (COSINE, "[0.0, 1.0]", "[0.0, 2.0]", "unit length"),
        (COSINE, '"scale": null', '"scale": [1, 2]', "neither a scale"),
        (CONSTANT, '"version": 4', '"version": 3', "`constants` belongs in version 4"),
        (CONSTANT, '"column": 1', '"column": 2', "each of constants needs a column"),
        (FULL, '"odclust"', '"other"', "format"),
        (FULL, "float64", "int8", "dtype"),
        (FULL, '"dof": 4.0,', "", "missing field `dof`"),
        (FULL, '"scale"', '"scales"', "unknown field `scales`"),
        (FULL, '"spread": 1.5', '"spread": 0', "spread"),
        (FULL, "[12.0, 0.0]", "[12.0]", "centers"),
        (FULL, "[12.0, 0.0]", "[1e999, 0.0]", "out of range"),
        (FULL, '"cutoff": 3.0', '"cutoff": -3.0', "cutoff"),
        (FULL, '"weight": 0.25', '"weight": 0', "weight"),
        (FULL, "[[1.0, 0.0], [0.0, 9.0]]", "null", "covariance"),
        (FULL, "[[1.0, 0.0], [0.0, 9.0]]", "[[1.0, 0.0, 0.0], [9.0]]", "square"),
        (FULL, "[[1.0, 0.0], [0.0, 9.0]]", "[[1.0, 0.5], [0.0, 9.0]]", "symmetric"),
        (FULL, "[[1.0, 0.0], [0.0, 9.0]]", "[[1.0, 4.0], [4.0, 9.0]]", "positive definite"),
        (SPHERICAL, "[1.0, 10.0]", "[1.0]", "scale"),
        (SPHERICAL, '"width", ', "", "feature_names"),
        (SPHERICAL, "[12.0, 0.0]", "[1e39, 0.0]", "range of float32"),
    ],
)
def test_an_inconsistent_file_names_the_cause(path, source, old, new, cause):
    path.write_text(source.read_text().replace(old, new))
    with pytest.raises(ValueError, match=cause):
        odclust.load(path)


@pytest.mark.parametrize(
    "contents", [b"\x80\x04\xff", b"x,y\n1,2\n", b"[" * 100_000, b"{}"], ids=len
)
def test_other_files_are_refused(path, contents):
    path.write_bytes(contents)
    with pytest.raises(ValueError, match="not a valid odclust model"):
        odclust.load(path)


def test_missing_files_and_folders_are_os_errors(path):
    with pytest.raises(FileNotFoundError, match=path.name):
        odclust.load(path)
    with pytest.raises(FileNotFoundError):
        odclust.load(FULL).save(path / "inner.json")


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX files")
class TestOnDisk:
    def test_a_file_over_the_limit_is_refused(self, path):
        path.touch()
        os.truncate(path, 2**31 + 1)
        with pytest.raises(ValueError, match="2 GiB"):
            odclust.load(path)

    def test_saving_replaces_the_file_in_one_step(self, path):
        odclust.load(SPHERICAL).save(path)
        before = path.read_bytes()
        with path.open("rb") as reader:
            odclust.load(FULL).save(path)
            assert reader.read() == before
        assert odclust.load(path) == odclust.load(FULL)
        assert list(path.parent.iterdir()) == [path]

    def test_a_failed_save_leaves_nothing_behind(self, path):
        path.mkdir()
        with pytest.raises(IsADirectoryError):
            odclust.load(FULL).save(path)
        assert list(path.parent.iterdir()) == [path]

    def test_permissions_and_links_are_as_for_any_file(self, path):
        model, plain, link = odclust.load(FULL), path.with_name("plain"), path.with_name("link")
        plain.touch()
        model.save(path)
        assert path.stat().st_mode == plain.stat().st_mode
        path.chmod(0o640)
        link.symlink_to(path)
        model.save(link)
        assert link.is_symlink()
        assert path.stat().st_mode & 0o777 == 0o640
