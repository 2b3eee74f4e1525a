"""The public names are a promise: removing one breaks users, and adding one is for good."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
from child import run_child

import odclust

FUNCTIONS = """
    choose_k cluster cod high_density_point iod kmeans_plusplus kmedians lloyd load mislabeling
    ordered_distances pairwise_distances random_centers trimmed_mean
"""
CLASSES = """
    ConvergenceWarning EmptyClusterWarning Fit HighDensityPoint IodResult KChoice Model Progress
    ScaleWarning
"""
FIT = "centers converged labels model n_iter outliers"
MODEL = """
    centers covariances cutoffs feature_names is_outlier n_clusters n_features outlier_scores
    outlier_threshold predict predict_proba save scale transform weights
"""


def public_names(thing):
    return {name for name in dir(thing) if not name.startswith("_")}


def test_the_names_are_pinned(blobs):
    assert set(odclust.__all__) == {*FUNCTIONS.split(), *CLASSES.split()}
    assert public_names(odclust) - {"dask", "datasets", "plot", "theory"} == set(odclust.__all__)
    fit = odclust.cluster(blobs[0], 3)
    assert public_names(fit) == set(FIT.split())
    assert public_names(fit.model) == set(MODEL.split())


def test_importing_needs_only_numpy():
    code = (
        "import sys; print({'sklearn', 'scipy', 'pandas', 'matplotlib', 'dask'} & {*sys.modules})"
    )
    assert run_child(code) == "set()"


def test_a_missing_extra_is_named():
    code = """
        import sys
        sys.modules["sklearn"] = None
        try:
            odclust.RobustKMeans
        except ImportError as error:
            print(error)
    """
    assert 'pip install ".[sklearn]"' in run_child(code)


def test_results_stay_immutable_through_a_pickle(blobs):
    fit = odclust.cluster(blobs[0], 3)
    copy = pickle.loads(pickle.dumps(fit))
    assert copy.model == fit.model
    np.testing.assert_array_equal(copy.labels, fit.labels)
    for result in fit, copy:
        assert not any(x.flags.writeable for x in (result.centers, result.labels, result.outliers))
        with pytest.raises(AttributeError):
            result.n_iter = 0


def test_warnings_point_at_the_callers_line(blobs):
    with pytest.warns(odclust.EmptyClusterWarning) as empty:
        odclust.cod(blobs[0], [[0, 0], [1e6, 1e6]])
    with pytest.warns(odclust.ScaleWarning) as scale:
        odclust.cluster(np.random.default_rng(0).normal(size=(300, 2)) * [1, 1e6], 1)
    assert empty[0].filename == scale[0].filename == __file__


def test_the_stub_matches_the_binary(tmp_path):
    config = tmp_path / "mypy.ini"
    # Only the stub is under test here; `make lint` checks the rest.
    config.write_text(
        "[mypy]\nignore_missing_imports = True\n"
        "[mypy-odclust.dask,odclust.plot,odclust._sklearn]\nfollow_imports = skip\n"
    )
    command = [sys.executable, "-m", "mypy.stubtest", "odclust._core", "--mypy-config-file", config]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
