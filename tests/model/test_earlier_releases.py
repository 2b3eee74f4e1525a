"""What each release saved loads, and gives that release's answers.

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
from release_files import FITS, QUERIES, STREAMS, answers, as_input, attributes, fed

import odclust

FOLDER = Path(__file__).parent / "saved"
# Each key is a release and a pickle's name, such as "5c3d718/full-Model".
EXPECTED = {
    f"{release}/{name}": record
    for release in ("5c3d718", "c030393")
    for name, record in json.loads((FOLDER / release / "expected.json").read_bytes()).items()
}
SAVED_FITS = [name.removesuffix("-Model") for name in EXPECTED if name.endswith("-Model")]

# scikit-learn warns of any estimator that another of its versions pickled.
pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")


def unpickle(name):
    return pickle.loads((FOLDER / f"{name}.pickle").read_bytes())


def assert_same_answers(thing, name, fit_name=None):
    record = name if fit_name else f"{name}-{type(thing).__name__}"
    expected, fit_name = EXPECTED[record]["answers"], fit_name or name.split("/")[1]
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


@pytest.mark.parametrize("name", SAVED_FITS)
def test_a_model_gives_the_same_answers_from_a_file_a_pickle_or_a_fit(name):
    from_file = odclust.load(FOLDER / f"{name}.json")
    for model in from_file, unpickle(f"{name}-Model"), unpickle(f"{name}-Fit").model:
        assert attributes(model) == EXPECTED[f"{name}-Model"]["attributes"]
        assert_same_answers(model, name)


@pytest.mark.parametrize("name", SAVED_FITS)
def test_an_estimator_gives_the_same_answers(name):
    kmeans = unpickle(f"{name}-RobustKMeans")
    assert_same_answers(kmeans, name)
    assert_same_answers(kmeans.model_, name)


@pytest.mark.parametrize("name", STREAMS)
def test_a_stream_gives_the_same_answers_and_resumes(name):
    record, (fit_name, _, n_rows) = f"c030393/{name}-Stream", STREAMS[name]
    stream, members = unpickle(record), as_input(QUERIES[1:3], fit_name)
    if n_rows:
        assert_same_answers(stream.model, record, fit_name)
        before = stream.model
    fed(stream.update, fit_name, 3000)
    assert stream.n_rows == n_rows + 3000
    assert len(set(stream.model.predict(members))) == 2
    if n_rows:
        assert stream.model != before
        assert stream.model.predict(members).tolist() == before.predict(members).tolist()


def test_an_estimator_goes_on_with_its_stream():
    record = "c030393/streamed-RobustKMeans"
    kmeans = unpickle(record)
    assert_same_answers(kmeans, record, "spherical")
    before = kmeans.cluster_centers_.copy()
    fed(kmeans.partial_fit, "spherical", 3000)
    assert 0 < abs(kmeans.cluster_centers_ - before).max() < 2


def test_an_estimator_still_checks_its_column_names():
    kmeans, frame = unpickle("5c3d718/named-RobustKMeans"), as_input(QUERIES, "named")
    assert list(kmeans.feature_names_in_) == list(frame.columns)
    with pytest.raises(ValueError, match="order"):
        kmeans.predict(frame[frame.columns[::-1]])


def test_a_new_process_loads_pickles_and_needs_scikit_learn_only_for_the_estimator():
    folder = str(FOLDER / "5c3d718")
    code = f"""
        import pathlib, pickle, sys
        for name in "full-Fit", "KChoice", "Mixture", "IodParameters", "full-RobustKMeans":
            thing = pickle.loads(pathlib.Path({folder!r}, name + ".pickle").read_bytes())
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
