"""Every function of the paper against its transcription, in both dtypes, at each SIMD level.

Rows lie on an integer grid. Squared distances are then exact in either dtype and in any order of
summation, so ties are real ties and the tie rules can be checked exactly.
"""

import math
import warnings
from functools import partial

import numpy as np
import pytest
import transcription
from hypothesis import assume, given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal

import odclust
from odclust import _core

pytestmark = pytest.mark.usefixtures("simd_level")

DTYPES = st.sampled_from([np.float32, np.float64])
DELTAS = st.sampled_from([0.0, 0.1, 0.25, 0.3, 0.48]) | st.floats(0, 0.499)
SEEDS = st.integers(0, 2**32 - 1)


@pytest.fixture(params=_core.simd_levels())
def simd_level(request, monkeypatch):
    monkeypatch.setenv("ODCLUST_SIMD", request.param)


@st.composite
def grids(draw, min_rows=1, max_rows=70, dtypes=DTYPES):
    """A narrow grid is full of ties, and drawing with replacement adds duplicate rows."""
    n_rows = draw(st.integers(min_rows, max_rows))
    n_features = draw(st.sampled_from([1, 2, 3, 5, 8, 17]))
    half_width = draw(st.sampled_from([1, 3, 8, 200]))
    rng = np.random.default_rng(draw(SEEDS))
    X = rng.integers(-half_width, half_width, (n_rows, n_features), endpoint=True)
    if draw(st.booleans()):
        X = X[rng.integers(n_rows, size=n_rows)]
    return X.astype(draw(dtypes))


def assert_close(found, expected, dtype):
    assert_allclose(found, expected, rtol=8 * np.finfo(dtype).eps)


@given(st.integers(0, 1000), st.integers(1, 10**6))
def test_rank_is_the_ceiling_of_the_exact_product(thousandths, count):
    for m in (count, 100, 1000):
        expected = max(1, -(-thousandths * m // 1000))
        for q in (thousandths / 1000, 1 - (1000 - thousandths) / 1000)[: 1 + (thousandths >= 500)]:
            assert _core.rank(q, m) == transcription.rank(q, m) == expected


@given(grids(min_rows=2), st.data())
def test_pairwise_distances(X, data):
    found = odclust.pairwise_distances(X)
    assert found.dtype == X.dtype
    assert_close(found, transcription.pairwise_distances(X), X.dtype)
    A, B = np.split(X, [data.draw(st.integers(1, len(X) - 1))])
    assert_close(odclust.pairwise_distances(A, B), transcription.pairwise_distances(A, B), X.dtype)


@given(grids(), st.data())
def test_ordered_distances(X, data):
    rank = data.draw(st.integers(1, len(X)))
    expected = transcription.ordered_distances(X, rank)
    assert_close(odclust.ordered_distances(X, rank), expected, X.dtype)


@given(grids(max_rows=150), st.floats(0.001, 1))
def test_high_density_point(X, q):
    index, radius = odclust.high_density_point(X, q)
    expected_index, expected_radius = transcription.high_density_point(X, q)
    assert index == expected_index
    assert_close(radius, expected_radius, X.dtype)


@given(grids(max_rows=150), DELTAS)
def test_trimmed_mean(X, delta):
    found = odclust.trimmed_mean(X, delta)
    assert found.dtype == X.dtype
    assert_close(found, transcription.trimmed_mean(X, delta), X.dtype)


def check_iod(X, k, m1, m, beta):
    cost, indices = transcription.iod(X, k, m1, m, beta)
    if math.isinf(cost):
        with pytest.raises(ValueError, match="needs at least"):
            odclust.iod(X, k, m1=m1, m=m, beta=beta)
        return
    found = odclust.iod(X, k, m1=m1, m=m, beta=beta)
    assert_array_equal(found.indices, indices)
    assert_array_equal(found.centers, X[indices])
    assert_close(found.total_distance, cost, X.dtype)


@pytest.mark.parametrize(("k", "max_rows"), [(1, 70), (2, 70), (3, 40), (4, 26)])
@given(data=st.data(), m1=st.integers(1, 6), m=st.integers(1, 6), beta=DELTAS)
def test_iod(k, max_rows, data, m1, m, beta):
    check_iod(data.draw(grids(3 * k - 2, max_rows)), k, m1, m, beta)


RULES = {
    "cod": (partial(odclust.cod, delta=0.3), partial(transcription.trimmed_mean, delta=0.3)),
    "lloyd": (odclust.lloyd, transcription.mean),
    "kmedians": (odclust.kmedians, transcription.median),
}


def rounding_decides(X, centers):
    """Whether a row is within rounding error of a tie between centres that are off the grid."""
    if np.array_equal(centers * 2, np.round(centers * 2)):
        return False
    distances = np.sort(transcription.pairwise_distances(X, np.unique(centers, axis=0)), axis=1)
    slack = 32 * np.finfo(X.dtype).eps
    return bool((distances[:, 1:2] <= distances[:, :1] * (1 + slack)).any())


def check_iteration(function, X, expected, **arguments):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = function(X, **arguments)
    assert_array_equal(fit.labels, expected.labels)
    assert_close(fit.centers, expected.steps[-1], X.dtype)
    assert (fit.n_iter, fit.converged) == (len(expected.steps), expected.converged)
    due = {
        odclust.EmptyClusterWarning: expected.emptied,
        odclust.ConvergenceWarning: not fit.converged,
    }
    assert {warning.category for warning in caught} == {kind for kind in due if due[kind]}


@st.composite
def loop_arguments(draw, X):
    k = draw(st.integers(1, 4))
    rng = np.random.default_rng(draw(SEEDS))
    if draw(st.booleans()):
        start = {"centers": X[rng.integers(len(X), size=k)]}
    else:
        start = {"labels": rng.permutation(len(X)) % k}
    # No mean squared move of grid rows is close to an irrational tolerance.
    tol = draw(st.sampled_from([0.0, math.pi / 10]))
    return {**start, "max_iter": draw(st.sampled_from([100, 3, 2, 1])), "tol": tol}


@pytest.mark.parametrize("name", RULES)
@given(X=grids(min_rows=4), data=st.data())
def test_iteration(name, X, data):
    function, rule = RULES[name]
    arguments = data.draw(loop_arguments(X))
    expected = transcription.iterate(X, rule, **arguments)
    assume(not any(rounding_decides(X, centers) for centers in expected.steps))
    check_iteration(function, X, expected, **arguments)


@given(grids(4, 12, st.just(np.float64)), DELTAS, st.data())
def test_cod_breaks_ties_by_index_when_every_mean_is_exact(X, delta, data):
    # Any mean of these rows is a whole number, so no example has to be set aside.
    X = X * math.lcm(*range(1, 13))
    arguments = data.draw(loop_arguments(X))
    rule = partial(transcription.trimmed_mean, delta=delta)
    expected = transcription.iterate(X, rule, **arguments)
    check_iteration(partial(odclust.cod, delta=delta), X, expected, **arguments)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_heavy_tailed_rows_that_span_many_blocks(dtype):
    X = odclust.datasets.make_mixture(700, 6, scale=5, noise="independent-t", dtype=dtype).X
    assert_close(odclust.pairwise_distances(X), transcription.pairwise_distances(X), dtype)
    assert_close(odclust.ordered_distances(X, 333), transcription.ordered_distances(X, 333), dtype)
    assert odclust.high_density_point(X, 0.2)[0] == transcription.high_density_point(X, 0.2)[0]
    assert_allclose(odclust.trimmed_mean(X), transcription.trimmed_mean(X, 0.3), rtol=1e-6)
    check_iod(X[:400], 2, 20, 10, 0.05)
    check_iod(X[:300], 3, 20, 25, 0.05)
    check_iod(X[:160], 4, 15, 15, 0.1)
    for function, rule in RULES.values():
        fit, expected = function(X, X[:3]), transcription.iterate(X, rule, X[:3])
        assert_array_equal(fit.labels, expected.labels)
        assert_allclose(fit.centers, expected.steps[-1], rtol=1e-6)


@given(arrays(int, (2, 25), elements=st.integers(0, 4), fill=st.nothing()))
def test_mislabeling(pair):
    true_labels, labels = pair[0] - 1, pair[1]
    assume(true_labels.max() >= 0)
    expected = transcription.mislabeling(true_labels, labels)
    assert odclust.mislabeling(true_labels, labels) == pytest.approx(expected)
