"""The package with NumPy alone."""

import subprocess
import sys

import pytest
from child import run_child

OPTIONAL = ["sklearn", "scipy", "matplotlib", "pyarrow", "pandas", "polars", "dask"]


def with_only_numpy(code):
    hide = f"import sys; sys.modules.update(dict.fromkeys({OPTIONAL})); import odclust; "
    command = [sys.executable, "-c", hide + code]
    return subprocess.run(command, capture_output=True, text=True, timeout=60)


def test_importing_loads_no_extra():
    assert run_child(f"import sys; print(sys.modules.keys() & {OPTIONAL})") == "set()"


def test_a_fit_needs_only_numpy():
    code = "from odclust import *; print(cluster(odclust.datasets.make_mixture().X, 3).model)"
    assert with_only_numpy(code).stdout.startswith("Model(n_clusters=3")


@pytest.mark.parametrize(
    ("name", "extra"), [("RobustKMeans", "sklearn"), ("plot", "plot"), ("dask", "dask")]
)
def test_a_missing_extra_gives_the_install_command(name, extra):
    assert f'pip install ".[{extra}]"' in with_only_numpy(f"odclust.{name}").stderr


def test_the_command_says_it_in_one_line():
    done = with_only_numpy("from odclust._cli import main; sys.exit(main(['choose-k', 'a.csv']))")
    [line] = done.stderr.splitlines()
    assert done.returncode == 1
    assert 'pip install ".[cli]"' in line
