"""What holds for the default fit on any input."""

import pickle
import re

import numpy as np
import pytest
from entry_points import VARIANTS
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_array_equal

import odclust
from odclust.datasets import add_outliers, make_mixture

pytestmark = pytest.mark.filterwarnings("ignore::odclust.ScaleWarning")

seeds = st.integers(0, 2**32 - 1)
covariances = st.sampled_from(["spherical", "full"])
variants = st.sampled_from(list(VARIANTS))
separated = st.builds(
    make_mixture,
    st.lists(st.integers(40, 120), min_size=2, max_size=6),
    st.integers(1, 8),
    separation=st.just(40),
    random_state=seeds,
)


@st.composite
def finite_tables(draw):
    width = draw(st.sampled_from([32, 64]))
    anything = st.floats(allow_nan=False, allow_infinity=False, width=width)
    ordinary = st.integers(-3, 3) | st.floats(-100, 100, width=width)
    elements = draw(st.sampled_from([anything, ordinary, ordinary | anything]))
    shape = draw(st.integers(1, 30)), draw(st.integers(1, 4))
    return draw(arrays(f"float{width}", shape, elements=elements))


@pytest.mark.filterwarnings("ignore::odclust.ConvergenceWarning")
@pytest.mark.filterwarnings("ignore::odclust.EmptyClusterWarning")
@pytest.mark.filterwarnings("ignore::odclust.RepeatedCodeWarning")
@pytest.mark.filterwarnings("ignore::odclust.RemoteClusterWarning")
@settings(max_examples=400)
@given(finite_tables(), st.integers(1, 5), covariances, st.booleans())
def test_finite_input_gives_a_valid_fit_or_a_clear_error(X, k, covariance, scale):
    try:
        fit = odclust.cluster(X, k, covariance=covariance, scale=scale)
    except ValueError as error:
        too_few = len(np.unique(X, axis=0)) < k
        extreme = abs(np.log10(abs(X[X != 0]))).max(initial=0) > 7
        counts_rows = re.search(r"(only|has) \d+ (distinct )?rows?", str(error))
        blames_range = re.search("too extreme|orders of magnitude", str(error))
        assert (too_few and counts_rows) or (extreme and blames_range)
        return
    model = fit.model
    assert fit.centers.shape == (k, X.shape[1])
    assert np.isfinite(fit.centers).all()
    assert set(fit.labels) <= set(range(k))
    assert_array_equal(model.predict(X), fit.labels)
    assert np.isfinite(model.outlier_scores(X)).all()
    assert_array_equal(model.outlier_scores(X) > 1, fit.outliers)
    assert abs(model.predict_proba(X).sum(axis=1) - 1).max() < 1e-5
    assert pickle.loads(pickle.dumps(model)) == model


@given(separated, st.floats(-100, 100), st.floats(-1e6, 1e6), seeds, variants)
def test_units_origin_and_row_order_keep_the_partition(mixture, power, shift, seed, variant):
    X, truth, centers = mixture
    order = np.random.default_rng(seed).permutation(len(X))
    fit = VARIANTS[variant]((X[order] + shift) * 10**power, len(centers))
    assert odclust.mislabeling(truth[order], fit.labels) == 0


@pytest.mark.filterwarnings("ignore::odclust.RepeatedCodeWarning")
@settings(max_examples=100)
@given(separated, st.sampled_from(["scattered", "far"]), seeds, variants)
def test_moving_outliers_further_never_drags_a_centre(mixture, kind, seed, variant):
    # The last reach overflows a square.
    for reach in (10, 1e3, 1e9, 1e20, 1e200):
        X, _, centers = add_outliers(mixture, 5, kind, reach=reach, random_state=seed)
        found = VARIANTS[variant](X, len(centers)).centers
        # Sampling noise is below this in each column, and the centres are 40 apart.
        assert abs(centers[:, None] - found).max(axis=2).min(axis=1).max() < 1.5
