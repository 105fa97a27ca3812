"""The vectorised logistic loops, against mpmath."""

import mpmath
import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st

from rcd._problem.losses import logistic_rows
from rcd._problem.losses.rows import Rows


def rows_at(z):
    rows = Rows(np.array([z]), np.ones(1), 1.0, np.empty(1), np.empty(1))
    return rows, logistic_rows.evaluate(rows)


@given(st.floats(-700, 700) | st.floats(-2, 2))
@example(0.0)
def test_each_row_is_right_to_its_last_digits(z):
    rows, value = rows_at(z)
    with mpmath.workdps(40):
        p = 1 / (1 + mpmath.exp(z))
        expected = mpmath.log1p(mpmath.exp(-z)), -p, p / (1 + mpmath.exp(-z))
    found = value, rows.slope[0], rows.curvature[0]
    np.testing.assert_allclose(found, np.array(expected, float), rtol=8e-16)


@given(st.floats(710, 1e300))
def test_huge_margins_neither_overflow_nor_leave_a_trace(z):
    assert rows_at(z)[1] == 0 and rows_at(-z)[1] == z


@given(st.floats(-20, 20), st.floats(0, 0.999))
def test_the_bound_is_above_the_fenchel_gap(z, scale):
    rows, _ = rows_at(z)
    with mpmath.workdps(40):
        q = 1 / (1 + mpmath.exp(z))
        p = scale * q
        divergence = (p * mpmath.log(p / q) if p else 0) + (1 - p) * mpmath.log((1 - p) / (1 - q))
    assert logistic_rows.gap_bound(rows, rows.slope, scale) >= divergence * (1 - 1e-9)
    assert logistic_rows.gap_bound(rows, -rows.slope, 1.0) == np.inf
