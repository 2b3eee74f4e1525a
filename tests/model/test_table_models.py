"""Models with curves, categories and missing values, against the docs' formulas."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import multivariate_t

import odclust

TABLE = Path(__file__).parent / "saved" / "table-v5.json"
COMPONENTS = TABLE.with_name("components-v5.json")


def marginal(x, center, covariance, spread, dof):
    """The t density of a row's observed numbers, and their squared Mahalanobis distance."""
    seen = ~np.isnan(x)
    if not seen.any():
        return 1.0, 0.0
    offset, shape = (x - center)[seen], np.asarray(covariance)[np.ix_(seen, seen)]
    density = multivariate_t(None, spread**2 * shape, df=dof).pdf(offset)
    return density, offset @ np.linalg.solve(shape, offset)


@pytest.mark.parametrize("age", [31.0, 66.0, -999.0])
@pytest.mark.parametrize("spend", [12.0, np.inf])
@pytest.mark.parametrize(("plan", "level"), [(" Yearly", 1), ("weekly", 2), ("unknown", None)])
def test_a_version_5_file_keeps_its_meaning(age, spend, plan, level):
    model, row = odclust.load(TABLE), {"spend": spend, "plan": plan, "age": age}
    x = np.array([(age - 40) / 10, (np.arcsinh(spend / 5) - 3) / 0.5])
    x[[age == -999, spend == np.inf]] = np.nan
    n_observed = np.isfinite(x).sum() + (level is not None)
    if not n_observed:
        assert (model.predict(row), model.is_outlier(row)) == (0, True)
        assert_array_equal(model.predict_proba(row), [[0.5, 0.5]])
        return
    densities, distances = [], []
    for own in json.loads(TABLE.read_text())["clusters"]:
        density, squared = marginal(x, own["center"][:2], own["covariance"], 0.9, 10)
        likelihood = 1 if level is None else (own["center"][2 + level] / 2) ** 4
        densities.append(own["weight"] * density * likelihood)
        distances.append(np.sqrt((squared - 2 * 0.9**2 * np.log(likelihood)) * 3 / n_observed))
    assert_allclose(model.predict_proba(row)[0], np.divide(densities, sum(densities)), rtol=1e-3)
    assert_allclose(model.transform(row)[0], distances)
    label = np.argmax(densities)
    assert model.predict(row) == label
    if n_observed == 3:
        assert_allclose(model.outlier_scores(row), distances[label] / model.cutoffs[label])


def test_its_centres_are_in_the_tables_columns():
    model = odclust.load(TABLE)
    assert model.levels == (None, ("monthly", "yearly", "(other)"), None)
    assert_allclose(model.centers, [[30, 0, 5 * np.sinh(2.75)], [60, 1, 5 * np.sinh(3.5)]])


def test_a_version_5_file_with_components_keeps_its_meaning():
    model = odclust.load(COMPONENTS)
    assert_allclose(model.centers, [[1, 0], [13, 8]])
    assert_allclose(model.transform([[11, 5]]), [[7, 1.5]])
    # Each of three rounds adds the missing cell as the last round's coordinate would have it.
    coordinate = 4 * (1 + 0.36 + 0.36**2 + 0.36**3)
    assert_allclose(model.transform([[np.nan, 5]]), [[coordinate, (10 - coordinate) / 2]])


@pytest.mark.parametrize("source", [TABLE, COMPONENTS])
def test_it_is_written_back_as_it_was(source, tmp_path):
    odclust.load(source).save(tmp_path / "copy.json")
    assert json.loads((tmp_path / "copy.json").read_text()) == json.loads(source.read_text())


@pytest.mark.parametrize(
    ("source", "old", "new", "message"),
    [
        (TABLE, '"version": 5', '"version": 4', "before version 5"),
        (TABLE, '"unit": 10.0', '"unit": 0.0', "positive unit"),
        (TABLE, '"pools_others": true', '"pools_others": false', "a value for each feature"),
        (TABLE, '"weight": 2.0', '"weight": -2.0', "a weight from"),
        (TABLE, '"age", ', "", "one name for each"),
        (TABLE, '"variance_shares": [0.2, 0.2, 0.2, 0.2, 0.2],', "", "need variance_shares"),
        (TABLE, '"scale": null', '"scale": [1, 1, 1, 1, 1]', "columns goes with neither"),
        (COMPONENTS, "[[0.6, 0.8]]", "[[1.0]]", "each component needs"),
        (COMPONENTS, "[[0.6, 0.8]]", "[[6.0, 8.0]]", "each component needs"),
    ],
)
def test_an_inconsistent_file_is_refused(source, old, new, message, tmp_path):
    (path := tmp_path / "model.json").write_text(source.read_text().replace(old, new))
    with pytest.raises(ValueError, match=message):
        odclust.load(path)


def tilted(n_rows, n_clusters, missing_share):
    """Clusters in six closely correlated columns, their labels, and their covariance."""
    rng = np.random.default_rng(0)
    mixing, labels = np.eye(6) + 1, rng.integers(n_clusters, size=n_rows)
    X = 8 * rng.normal(size=(n_clusters, 6))[labels] + rng.normal(size=(n_rows, 6)) @ mixing
    return np.where(rng.random(X.shape) < missing_share, np.nan, X), labels, mixing @ mixing


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_incomplete_rows_get_the_marginal_densities(dtype, tmp_path):
    X = tilted(1500, 11, 0.4)[0].astype(dtype)
    model = odclust.cluster(X, 11, covariance="full", missing="ignore").model
    model.save(tmp_path / "model.json")
    file = json.loads((tmp_path / "model.json").read_text())
    assert file["version"] == 5
    rows = X[~np.isnan(X).all(axis=1)][:25]
    parts = list(zip(model.weights, model.centers, model.covariances, strict=True))
    densities = np.array(
        [[w * marginal(x, c, s, file["spread"], file["dof"])[0] for w, c, s in parts] for x in rows]
    )
    expected = densities / densities.sum(axis=1, keepdims=True)
    assert_allclose(model.predict_proba(rows), expected, atol=1e-3)
    assert_array_equal(model.explain(rows)[np.isnan(rows)], 0)


def test_em_over_the_observed_cells_recovers_the_covariance():
    X, labels, covariance = tilted(12_000, 2, 0.3)
    fit = odclust.cluster(X, 2, covariance="full", missing="ignore")
    assert odclust.mislabeling(labels, fit.labels) < 0.03
    assert fit.outliers.mean() < 0.01
    for found in fit.model.covariances:
        assert_allclose(np.linalg.eigvals(np.linalg.solve(covariance, found)).real, 1, atol=0.2)


def test_complete_rows_get_the_same_fit_from_either_kernel():
    X = tilted(6000, 3, 0)[0]
    fast, general = (
        odclust.cluster(X, 3, covariance="full", missing=x) for x in ("error", "ignore")
    )
    assert_array_equal(fast.labels, general.labels)
    assert_allclose(fast.model.covariances, general.model.covariances, rtol=1e-3)
    assert_allclose(
        fast.model.outlier_scores(X), fast.model.with_missing("ignore").outlier_scores(X)
    )
