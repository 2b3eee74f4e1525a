from fractions import Fraction

import pytest
import transcription as plain
from hypothesis import given
from hypothesis import strategies as st

from odclust import theory

# Round sizes make the products whole, which is where rounding error would show.
SIZES = st.integers(10, 10**6) | st.integers(1, 500).map(lambda n: 1600 * n)


@given(SIZES, st.integers(2, 10))
def test_iods_rules_match_exact_arithmetic(n, k):
    for percent in range(1, 100 // k + 1):
        alpha = Fraction(percent, 100)
        m1, m, beta = plain.iod_parameters(n, k, alpha)
        assert theory.iod_parameters(n, k, float(alpha)) == (m1, m, pytest.approx(beta))
        tolerated = n * alpha**2 // (32 if k == 2 else 64 * k)
        assert theory.iod_outlier_tolerance(n, k, float(alpha)) == tolerated


def test_whole_products_survive_rounding():
    assert theory.iod_parameters(10_000, 2, 0.28) == (700, 49, 0.07)
    assert theory.iod_outlier_tolerance(12_800, 2, 0.35) == 49
    assert theory.iod_outlier_tolerance(4096, 4, 0.25) == 1
    assert theory.iod_outlier_tolerance(4095, 4, 0.25) == 0


@pytest.mark.parametrize(
    ("share", "gamma", "delta"), [(0, 0.3, 1 / 2 - 1 / 24), (0.1, 0.3, 0.475), (0.1, 0.04, 0.49)]
)
def test_delta_follows_the_tighter_of_start_and_outliers(share, gamma, delta):
    assert theory.delta_from_outliers(share, 0.25, gamma) == pytest.approx(delta)


@pytest.mark.parametrize(
    ("rule", "arguments", "named"),
    [
        (theory.delta_from_gamma, (0.5,), "gamma"),
        (theory.delta_from_gamma, (float("nan"),), "gamma"),
        (theory.delta_from_outliers, (0.3, 0.3), "outlier_share"),
        (theory.delta_from_outliers, (0.1, 0), "alpha"),
        (theory.iod_parameters, (100, 3, 0.4), "alpha"),
        (theory.iod_outlier_tolerance, (100, 0, 0.1), "n_clusters"),
    ],
)
def test_values_outside_the_theorems_are_refused(rule, arguments, named):
    with pytest.raises(ValueError, match=f"^{named} must"):
        rule(*arguments)


def test_text_for_a_number_is_named():
    with pytest.raises(TypeError, match="alpha must be a number"):
        theory.iod_parameters(100, 2, "0.1")
