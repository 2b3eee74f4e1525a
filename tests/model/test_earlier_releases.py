"""What release 5c3d718 saved loads, and gives that release's answers.

`support/release_files.py` wrote the files. They stand for those that users have: never edit them.
"""

import io
import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from child import run_child
from numpy.testing import assert_allclose
from release_files import FITS, QUERIES, answers, as_input, attributes

import odclust

FOLDER = Path(__file__).parent / "saved" / "5c3d718"
EXPECTED = json.loads((FOLDER / "expected.json").read_text("utf-8"))

# scikit-learn warns of any estimator that another of its versions pickled.
pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")


def unpickle(name):
    return pickle.loads((FOLDER / f"{name}.pickle").read_bytes())


def assert_same_answers(thing, fit_name):
    expected = EXPECTED[f"{fit_name}-{type(thing).__name__}"]["answers"]
    # SIMD levels differ by rounding, in the type of the rows.
    tolerance = 100 * np.finfo(FITS[fit_name][1]).eps
    for method, found in answers(thing, fit_name).items():
        assert found["dtype"] == expected[method]["dtype"], method
        assert_allclose(found["values"], expected[method]["values"], tolerance, err_msg=method)


@pytest.mark.parametrize("name", EXPECTED)
def test_a_pickle_keeps_its_type_and_attributes(name):
    thing = unpickle(name)
    assert type(thing).__name__ == EXPECTED[name]["type"]
    assert attributes(thing) == EXPECTED[name]["attributes"]


@pytest.mark.parametrize("name", FITS)
def test_a_model_gives_the_same_answers_from_a_file_a_pickle_or_a_fit(name):
    from_file = odclust.load(FOLDER / f"{name}.json")
    for model in from_file, unpickle(f"{name}-Model"), unpickle(f"{name}-Fit").model:
        assert attributes(model) == EXPECTED[f"{name}-Model"]["attributes"]
        assert_same_answers(model, name)


@pytest.mark.parametrize("name", FITS)
def test_an_estimator_gives_the_same_answers(name):
    kmeans = unpickle(f"{name}-RobustKMeans")
    assert_same_answers(kmeans, name)
    assert_same_answers(kmeans.model_, name)


def test_an_estimator_still_checks_its_column_names():
    kmeans, frame = unpickle("named-RobustKMeans"), as_input(QUERIES, "named")
    assert list(kmeans.feature_names_in_) == list(frame.columns)
    with pytest.raises(ValueError, match="order"):
        kmeans.predict(frame[frame.columns[::-1]])


def test_a_new_process_loads_pickles_and_needs_scikit_learn_only_for_the_estimator():
    code = f"""
        import pathlib, pickle, sys
        for name in "full-Fit", "KChoice", "Mixture", "IodParameters", "full-RobustKMeans":
            thing = pickle.loads(pathlib.Path({str(FOLDER)!r}, name + ".pickle").read_bytes())
            print(type(thing).__name__, "sklearn" in sys.modules)
    """
    assert run_child(code).splitlines() == [
        "Fit False",
        "KChoice False",
        "Mixture False",
        "IodParameters False",
        "RobustKMeans True",
    ]


@pytest.mark.parametrize("name", EXPECTED)
def test_a_new_pickle_names_no_module_that_may_move(name):
    modules = set()

    class Recorder(pickle.Unpickler):
        def find_class(self, module, name):
            modules.add(module)
            return super().find_class(module, name)

    Recorder(io.BytesIO(pickle.dumps(unpickle(name)))).load()
    ours = {module for module in modules if module.startswith("odclust")}
    assert ours
    assert ours <= {"odclust", "odclust.datasets", "odclust.theory", "odclust._core"}
