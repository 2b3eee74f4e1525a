"""R gives Python's results, and each applies the other's models. `make test-r` runs these tests."""

import os
import re
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from customers import customers
from numpy.testing import assert_array_equal
from scipy import sparse

import odclust

ROOT = Path(__file__).resolve().parents[2]
LIBRARY = os.environ.get("ODCLUST_TEST_R_LIBRARY")
needs_r = pytest.mark.skipif(not LIBRARY, reason="run by `make test-r`")

# Doubles go both ways as bytes or in hexadecimal, since R's decimal reader can be off by one bit.
PRELUDE = """
options(warn = 2, width = 90)
library(odclust)
doubles <- function(file) readBin(file, "double", 1e6)
put <- function(...) for (part in list(...)) cat(sprintf("%a", as.double(t(part))), "")
"""
TYPES = {
    "score": "outlier_scores",
    "outlier": "is_outlier",
    "probability": "predict_proba",
    "distance": "transform",
    "explanation": "explain",
}
PUT_PREDICTIONS = f"""
put(predict(model, x) - 1)
for (type in c({", ".join(map(repr, TYPES))})) put(predict(model, x, type))
"""


def run_r(code):
    Path("script.R").write_text(PRELUDE + code, "utf-8")
    environment = {**os.environ, "R_LIBS": LIBRARY, "LC_ALL": "C.UTF-8"}
    done = subprocess.run(["Rscript", "script.R"], capture_output=True, env=environment)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout.decode()


def assert_r_puts(code, *expected):
    found = list(map(float.fromhex, run_r(code).split()))
    assert_array_equal(found, np.hstack([np.ravel(part) for part in expected]))


def predictions(model, X):
    return [model.predict(X), *(getattr(model, method)(X) for method in TYPES.values())]


@pytest.fixture(autouse=True)
def folder(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def X(blobs):
    # These groups overlap, so that a fit depends on its seed and on every option.
    X = np.vstack([blobs[0] - 0.8 * blobs[2][blobs[1]], [1e3, 1e3]])
    X.tofile("x")
    return X


READ_X = 'x <- matrix(doubles("x"), ncol = 2, byrow = TRUE)\n'


def test_the_packages_version_is_the_crates():
    assert f"\nVersion: {odclust.__version__}\n" in (ROOT / "r/DESCRIPTION").read_text("utf-8")


@needs_r
@pytest.mark.parametrize(
    ("arguments", "keywords"),
    [
        ("", {}),
        ('scale = TRUE, covariance = "full"', {"scale": True, "covariance": "full"}),
        ('metric = "cosine", effort = "low"', {"metric": "cosine", "effort": "low"}),
        ("weights = 1:301 %% 3", {"sample_weight": np.arange(1, 302) % 3}),
        ("delta = 0.1, contamination = 0.2", {"delta": 0.1, "contamination": 0.2}),
        ("size_min = c(150, 0, 0), size_max = 160", {"size_min": [150, 0, 0], "size_max": 160}),
        ('method = "exact", min_cluster_size = 9', {"method": "exact", "min_cluster_size": 9}),
        (
            'init = "random", sample_size = 99, tol = 0.1, outlier_threshold = 0.5',
            {"init": "random", "sample_size": 99, "tol": 0.1, "outlier_threshold": 0.5},
        ),
    ],
)
def test_a_fit_is_pythons(X, arguments, keywords):
    fit = odclust.cluster(X, 3, random_state=7, **keywords)
    code = f"""{READ_X}fit <- odclust({", ".join(filter(None, ["x, 3, seed = 7", arguments]))})
        put(fit$cluster - 1, fit$outlier, fit$centers, fit$iter)
        save_model(model <- fit, "model.json"){PUT_PREDICTIONS}"""
    assert_r_puts(
        code, fit.labels, fit.outliers, fit.centers, fit.n_iter, *predictions(fit.model, X)
    )
    assert odclust.load("model.json") == fit.model


@needs_r
def test_sparse_rows_the_choice_of_k_and_the_papers_functions_are_pythons(X):
    code = f"""{READ_X}put(odclust(Matrix::Matrix(pmax(x, 0), sparse = TRUE), 3, seed = 1)$centers)
        put(choose_k(x, 1:4, seed = 1)$scores, trimmed_mean(x, 0.2))
        start <- iod(x, 3, m1 = 20, m = 10, beta = 0.05)
        put(start$indices - 1, start$total_distance, cod(x, start$centers)$centers)"""
    start = odclust.iod(X, 3, m1=20, m=10, beta=0.05)
    assert_r_puts(
        code,
        odclust.cluster(sparse.csr_array(X.clip(0)), 3, random_state=1).centers,
        odclust.choose_k(X, range(1, 5), random_state=1).scores,
        odclust.trimmed_mean(X, 0.2),
        start.indices,
        start.total_distance,
        odclust.cod(X, start.centers).centers,
    )


def write_table(table):
    """Return the R code that reads it into `x`."""
    table.to_csv("table.csv", index=False, float_format=lambda number: float(number).hex())
    return """x <- read.csv("table.csv", na.strings = "", encoding = "UTF-8")
        x$is_member <- x$is_member == "True"
        x$plan <- factor(x$plan)
        """


def messy_customers(seed):
    table = customers(150, seed)[0]
    table["town"] = np.array(["Århus", "Oslo", "oslo ", None])[np.arange(150) % 7 % 4]
    table.loc[::17, "age"], table.loc[3::31, "age"], table.loc[::19, "plan"] = np.nan, -999, None
    return table.astype({"plan": "category"})


@needs_r
@pytest.mark.parametrize(
    ("arguments", "keywords"),
    [
        ("candidates = 2:4", {"candidates": range(2, 5)}),
        (
            'k = 3, sample_size = 90, roles = c(spend = "number"), weights = c(age = 2), '
            'missing_values = list(town = "Oslo"), contamination = 0.1',
            {
                "n_clusters": 3,
                "sample_size": 90,
                "roles": {"spend": "number"},
                "weights": {"age": 2},
                "missing_values": {"town": ["Oslo"]},
                "contamination": 0.1,
            },
        ),
    ],
)
def test_segments_are_pythons_and_python_applies_their_model(arguments, keywords):
    table = messy_customers(0)
    ours = odclust.segment(table, n_resamples=2, random_state=7, **keywords)
    code = f"""{write_table(table)}fit <- segment(x, {arguments}, n_resamples = 2, seed = 7)
        put(fit$cluster - 1, fit$outlier, fit$stability, predict(fit, x, "score"))
        writeLines(c(fit$roles, fit$separation, fit$notes), "words.txt")
        save_model(fit, "model.json")"""
    assert_r_puts(
        code, ours.labels, ours.outliers, ours.stability, ours.model.outlier_scores(table)
    )
    words = Path("words.txt").read_text("utf-8").splitlines()
    assert words == [*ours.roles.values(), ours.separation, *ours.notes]
    later, theirs = messy_customers(1), odclust.load("model.json")
    for found, expected in zip(
        predictions(theirs, later), predictions(ours.model, later), strict=True
    ):
        assert_array_equal(found, expected)


@needs_r
def test_r_applies_and_refits_pythons_model_with_categories():
    model = odclust.segment(messy_customers(0), 3).model
    model.save("model.json")
    later = messy_customers(1).iloc[:, ::-1]
    later.loc[0, "town"] = "Unseen"
    refit = odclust.segment(later, init=model)
    code = f"""{write_table(later)}model <- load_model("model.json"){PUT_PREDICTIONS}
        put(segment(x, init = model, n_resamples = 0, seed = 0)$drift$moves)"""
    assert_r_puts(code, *predictions(model, later), refit.drift.moves)


@needs_r
def test_r_applies_a_float32_model_with_missing_values_and_names(X):
    X[::9, 0] = np.nan
    X.tofile("x")
    frame = pd.DataFrame(X, columns=["a", "b"])
    model = odclust.cluster(frame.astype(np.float32), 3, missing="ignore").model
    model.save("model.json")
    code = f"""{READ_X}x <- data.frame(b = x[, 2], a = x[, 1])
        model <- load_model("model.json"){PUT_PREDICTIONS}"""
    assert_r_puts(code, *predictions(model, frame))


@needs_r
def test_the_code_on_the_r_page_gives_the_results_shown():
    """UPDATE_DOCS=1 rewrites the output on the page instead of comparing with it."""
    page = ROOT / "docs/reference/r.md"
    text = page.read_text("utf-8")
    example = re.compile(r"^```r\n(.*?)^```\n(\n```text\n.*?^```\n)?", re.DOTALL | re.MULTILINE)
    printed = run_r("".join(f'{code}cat("\\f")\n' for code, _ in example.findall(text)))
    outputs = iter(re.sub(r" +$", "", printed, flags=re.MULTILINE).split("\f"))

    def with_output(match):
        output = next(outputs)
        return f"```r\n{match[1]}```\n" + (f"\n```text\n{output}```\n" if output else "")

    actual = example.sub(with_output, text)
    if os.environ.get("UPDATE_DOCS"):
        page.write_text(actual, "utf-8")
    else:
        assert actual == text
