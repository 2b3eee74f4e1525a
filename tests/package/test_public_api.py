"""The public names are a promise: removing one breaks users, and adding one is for good.

public_api.txt lists them, with their signatures. A line may gain a keyword, but never lose one.
`make docs` fails unless the reference, which is made from docstrings, has every name listed there.
"""

import argparse
import dataclasses
import inspect
import pickle
import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import odclust
from odclust._cli.arguments import build_parser

TESTS = Path(__file__).parents[1]
SUBMODULES = ["dask", "datasets", "plot", "theory"]
PUBLIC = {
    **{name: getattr(odclust, name) for name in [*odclust.__all__, "RobustKMeans"]},
    **{
        f"{module}.{name}": getattr(getattr(odclust, module), name)
        for module in SUBMODULES
        for name in getattr(odclust, module).__all__
    },
}
FUNCTIONS = {name: thing for name, thing in PUBLIC.items() if inspect.isfunction(thing)}


def public(names):
    return [name for name in names if not name.startswith("_")]


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    bare = [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
    return str(inspect.Signature(bare))


def members(kind):
    """Fields in their order, which unpacking relies on, and then what the class itself defines."""
    is_record = dataclasses.is_dataclass(kind) or issubclass(kind, tuple)
    fields = public(inspect.signature(kind).parameters) if is_record else []
    # scikit-learn adds these to its estimators, and its versions differ in them.
    own = [name for name in public(vars(kind)) if not name.startswith("set_")]
    return fields + sorted({*own} - {*fields})


def describe(name, thing):
    if not inspect.isclass(thing):
        yield name + signature(thing)
        return
    bases = ", ".join(public(base.__name__ for base in thing.__bases__ if base is not object))
    yield f"class {name}({bases})"
    if thing is odclust.RobustKMeans:
        yield name + signature(thing)
    for member in members(thing):
        value = getattr(thing, member, None)
        yield f"{name}.{member}" + (signature(value) if inspect.isfunction(value) else "")


def describe_commands():
    [commands] = (a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction))
    for command, parser in commands.choices.items():
        for action in parser._actions:
            if action.dest != "help":
                default = f" = {action.default}" if action.default not in (None, []) else ""
                words = " ".join(action.option_strings) or action.metavar
                yield f"odclust {command} {words}{default}"


def test_names_and_signatures_are_pinned():
    found = [line for name, thing in PUBLIC.items() for line in describe(name, thing)]
    found += describe_commands()
    assert found == (TESTS / "public_api.txt").read_text("utf-8").splitlines()


def test_the_estimators_fitted_attributes_are_pinned(blobs):
    kmeans = odclust.RobustKMeans(3).fit(blobs[0])
    pinned = "cluster_centers_ inertia_ labels_ model_ n_features_in_ n_iter_ outliers_"
    assert sorted({*public(vars(kmeans))} - {*kmeans.get_params()}) == pinned.split()


def test_nothing_else_looks_public():
    assert {*public(dir(odclust))} == {*odclust.__all__, *SUBMODULES}
    modules = (module.name for module in pkgutil.iter_modules(odclust.__path__))
    assert sorted(public(modules)) == SUBMODULES
    for module in (getattr(odclust, name) for name in SUBMODULES):
        assert public(dir(module)) == sorted(module.__all__)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_docstring_gives_the_real_parameters_and_an_example(name):
    function = FUNCTIONS[name]
    section = re.search(r"^Parameters\n-+\n(.*?)\n\n", inspect.getdoc(function), re.M | re.S)[1]
    headings = (line.partition(" : ")[0] for line in section.splitlines() if line[0] != " ")
    documented = re.findall(r"\w+", " ".join(headings))
    assert sorted(documented) == sorted(inspect.signature(function).parameters)
    assert ">>> " in function.__doc__


def test_results_stay_immutable_through_a_pickle(blobs):
    fit = odclust.cluster(blobs[0], 3)
    copy = pickle.loads(pickle.dumps(fit))
    assert copy.model == fit.model
    np.testing.assert_array_equal(copy.labels, fit.labels)
    for result in fit, copy:
        model = result.model
        for array in result.centers, result.labels, result.outliers, model.cutoffs, model.weights:
            assert not array.flags.writeable
        with pytest.raises(AttributeError):
            result.n_iter = 0


def test_warnings_point_at_the_callers_line(blobs):
    with pytest.warns(odclust.EmptyClusterWarning) as empty:
        odclust.cod(blobs[0], [[0, 0], [1e6, 1e6]])
    with pytest.warns(odclust.ScaleWarning) as scale:
        odclust.cluster(np.random.default_rng(0).normal(size=(300, 2)) * [1, 1e6], 1)
    with pytest.warns(odclust.ConvergenceWarning) as steps:
        odclust.RobustKMeans(3, init=blobs[2] + 4, max_iter=1).fit(blobs[0])
    assert empty[0].filename == scale[0].filename == steps[0].filename == __file__


def test_the_stub_matches_the_binary(tmp_path):
    config = tmp_path / "mypy.ini"
    # Only the stub is under test here; `make lint` checks the rest.
    config.write_text(
        "[mypy]\nignore_missing_imports = True\n"
        "[mypy-odclust.dask,odclust.plot,odclust._fit.estimator]\nfollow_imports = skip\n"
    )
    command = [sys.executable, "-m", "mypy.stubtest", "odclust._core", "--mypy-config-file", config]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
