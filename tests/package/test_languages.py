"""C and Rust give Python's results. `make test-c` builds what these tests need and runs them."""

import os
import shlex
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse

import odclust

ROOT = Path(__file__).resolve().parents[2]
PREFIX = Path(os.environ.get("ODCLUST_TEST_PREFIX", ""))
STRICT = ["-Wall", "-Wextra", "-Werror", "-pedantic"]
# The thread pool outlives main, so its stacks count as "possibly lost".
VALGRIND = [
    "valgrind",
    "--quiet",
    "--error-exitcode=99",
    "--leak-check=full",
    "--show-leak-kinds=definite,indirect",
    "--errors-for-leak-kinds=definite,indirect",
]

pytestmark = pytest.mark.skipif(not PREFIX.name, reason="run by `make test-c`")


def run(*command, status=0, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, timeout=120, **options)
    assert done.returncode == status, done.stderr.decode()
    return (done.stderr if status else done.stdout).decode()


def flags(*options):
    environment = {**os.environ, "PKG_CONFIG_PATH": str(PREFIX / "lib/pkgconfig")}
    return shlex.split(run("pkg-config", *options, "odclust", env=environment))


def compile_shared(compiler, source, program, *options):
    link = [*flags("--cflags", "--libs"), f"-Wl,-rpath,{PREFIX}/lib"]
    run(compiler, *STRICT, *options, source, "-o", program, *link)
    return program


@pytest.fixture(scope="module")
def examples(tmp_path_factory):
    folder, source = tmp_path_factory.mktemp("examples"), ROOT / "docs/examples/cluster.c"
    link = [flag for flag in flags("--cflags", "--libs", "--static") if flag != "-lodclust"]
    run("cc", source, PREFIX / "lib/libodclust.a", "-o", folder / "static", *link)
    return {
        "c": [*VALGRIND, compile_shared("cc", source, folder / "shared", "-std=c99")],
        "c-static": [folder / "static"],
        "rust": [PREFIX / "rust-example"],
    }


@pytest.fixture
def X(blobs, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    X = np.vstack([blobs[0], [1e4, 1e4]])
    np.savetxt("rows.txt", X)
    return X


def assert_prints_results_of(model, X, output):
    labels, scores = np.loadtxt(output.splitlines(), unpack=True)
    assert_array_equal(labels, model.predict(X))
    assert_array_equal(scores, model.outlier_scores(X))


@pytest.mark.parametrize(("writer", "reader"), [("c", "rust"), ("rust", "c-static")])
def test_example_fits_pythons_model_and_the_others_load_it(examples, X, writer, reader):
    model = odclust.cluster(X, 3).model
    assert_prints_results_of(model, X, run(*examples[writer], "rows.txt", 2, "model.json", 3))
    assert_prints_results_of(model, X, run(*examples[reader], "rows.txt", 2, "model.json"))
    assert_array_equal(odclust.load("model.json").centers, model.centers)


@pytest.mark.parametrize("reader", ["c-static", "rust"])
def test_example_loads_pythons_model(examples, X, reader):
    model = odclust.cluster(X, 3, covariance="full", scale=True).model
    model.save("model.json")
    assert_prints_results_of(model, X, run(*examples[reader], "rows.txt", 2, "model.json"))


@pytest.mark.parametrize("language", ["c", "rust"])
@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((2, "new.json", 302), "301"),
        ((2, "rows.txt"), "not a valid odclust model"),
        ((1, "model.json"), "columns"),
    ],
)
def test_example_reports_errors(examples, X, language, arguments, cause):
    odclust.cluster(X, 3).model.save("model.json")
    assert cause in run(*examples[language], "rows.txt", *arguments, status=1)


def test_header_serves_cpp(tmp_path):
    source = tmp_path / "version.cpp"
    source.write_text(
        "#include <odclust.h>\n#include <cstdio>\nint main() { std::puts(odclust_version()); }\n"
    )
    program = compile_shared("c++", source, tmp_path / "version", "-std=c++11")
    assert run(program).split() == flags("--modversion") == [odclust.__version__]


def assert_c_prints(name, X, expected):
    """Run a test program under valgrind. Each line that it prints is a name, then numbers."""
    program = compile_shared(
        "cc", ROOT / "tests/package" / name, Path.cwd() / "program", "-std=c99"
    )
    printed = {}
    for key, *numbers in map(str.split, run(*VALGRIND, program, input=X.tobytes()).splitlines()):
        printed.setdefault(key, []).extend(map(float, numbers))
    assert printed.keys() == expected.keys()
    for key, arrays in expected.items():
        assert_array_equal(printed[key], np.hstack([np.ravel(x) for x in arrays]), err_msg=key)


def test_c_survives_bad_calls_and_then_gives_pythons_results(X):
    Path("cut.json").write_text('{"format": ')

    def parts(fit):
        summary = [fit.n_iter, fit.converged, fit.model.outlier_threshold]
        return fit.centers, fit.labels, fit.outliers, summary

    start, row = [[1, 1], [19, 1], [1, 19]], np.arange(len(X))
    options = {"covariance": "full", "scale": True, "delta": 0.2, "outlier_threshold": 0.5}
    iod = odclust.iod(X, 3, m1=20, m=10, beta=0.05)
    tenth = odclust.cluster(X, 3, sample_weight=1 + row % 3, contamination=0.1)
    holed = np.where(np.arange(X.size).reshape(X.shape) % 11, X, np.nan)
    gapped = odclust.cluster(holed, 3, missing="ignore")
    limited = odclust.cluster(X, 3, size_max=[151, 90, 60])
    refit = odclust.cluster(X, 3, init=limited.model)
    drift = refit.drift
    expected = {
        "limits": parts(limited),
        "refit": parts(refit),
        "drift": [drift.moves, drift.has_moved, drift.old_shares, drift.shares, drift.kept_share],
        "gaps": [gapped.model.outlier_scores(holed), *parts(gapped)],
        "float32": parts(odclust.cluster(X.astype(np.float32), 3)),
        "options": parts(odclust.cluster(X, 3, init=start, sample_weight=1 + row % 3, **options)),
        "cosine": parts(odclust.cluster(X, 3, metric="cosine")),
        "contamination": parts(tenth),
        "explain": [tenth.model.explain(X)],
        "cod_centers": parts(odclust.cod(X, start)),
        "cod_labels": parts(odclust.cod(X, labels=row // 100 % 3)),
        "trimmed_mean": [odclust.trimmed_mean(X, 0.25)],
        "iod": [iod.centers, iod.indices, iod.total_distance],
    }
    assert_c_prints("capi.c", X, expected)


def test_c_gives_pythons_sparse_fit_choice_of_k_and_streams(X):
    rows = sparse.csr_array(X.clip(0))
    fit = odclust.cluster(rows, 3)
    model = fit.model
    tables = [model.predict_proba(rows), model.transform(rows), model.is_outlier(rows)]
    with pytest.warns(odclust.LastCandidateWarning):
        choice = odclust.choose_k(X, [1, 2, 3])
    stream = odclust.Stream(3, half_life=500).update(X[:250])
    drift = odclust.Stream(3, init=stream.model).update(X).drift()
    mean = odclust.trimmed_mean(X.clip(0))
    expected = {
        "sparse": [fit.labels, *tables, model.cutoffs, model.weights, mean],
        "choice": [choice.scores],
        "stream": [stream.update(X[250:]).model.centers, drift.shares],
    }
    assert_c_prints("capi_forms.c", X, expected)


def test_c_gives_pythons_segments(X):
    row = np.arange(61)
    plans = ["monthly", "yearly", "sénior"]
    table = {
        "id": [f"C{number}" for number in row],
        "x": np.where(row == 7, np.nan, X[::5, 0]),
        "y": X[::5, 1],
        "plan": pd.Series(pd.Categorical.from_codes(np.where(row == 8, -1, row // 20 % 3), plans)),
        "town": np.where(row == 9, None, np.where(row < 20, "North", "South")),
        "joined": np.datetime64("2020-01-01") + row,
    }
    found = odclust.segment(table, candidates=[2, 3], n_resamples=1)
    model = found.model
    parts = [found.labels, found.outliers, found.stability, found.choice.scores, model.covariances]
    expected = {
        "segment": [*parts, model.outlier_scores(table)],
        "refit": [odclust.segment(table, init=model).model.centers],
    }
    assert_c_prints("capi_tables.c", X, expected)
    assert odclust.load("segments.json") == model
