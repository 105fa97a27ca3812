"""The vectorised logistic loops, against mpmath."""

import mpmath
import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st

import rcd
from rcd._problem.losses import logistic_rows
from rcd._problem.losses.rows import Rows


def rows_at(z):
    rows = Rows(np.array([z]), np.ones(1), np.ones(1), np.empty(1), np.empty(1))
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


@given(st.floats(-40, 40).map(lambda z: round(z, 9)), st.floats(0, 1) | st.floats(0.999, 1))
def test_the_fenchel_gap_is_right_near_the_slope_and_far_from_it(z, scale):
    point = rcd.Logistic([[z], [1.0]], [1, -1], [1, 3]).inside.whole_at(np.ones(1))
    with mpmath.workdps(60):
        expected = 0
        for margin, weight in (z, 1), (-1, 3):
            q = 1 / (1 + mpmath.exp(margin))
            p = scale * q
            wrong = p * mpmath.log(p / q) if p else 0
            expected += weight * (wrong + (1 - p) * mpmath.log((1 - p) / (1 - q)))
    found = point.fenchel_gap(scale * point.rows.slope)
    assert abs(found - expected) <= 2e-15 * point.value()
    assert point.fenchel_gap(-point.rows.slope) == np.inf


@given(st.floats(-40, 40), st.floats(-30, 30) | st.floats(-1e-9, 1e-9))
def test_a_change_is_right_however_small_or_large_the_move(z, delta):
    point = rcd.Logistic([[1.0], [0.0]], [1, -1], [3, 1]).inside.whole_at(np.array([z]))
    with mpmath.workdps(400):
        before, after = (mpmath.log1p(mpmath.exp(-mpmath.mpf(z) - move)) for move in (0, delta))
        expected = float(3 * (after - before))
    ray = point.ray(np.arange(1), np.array([2 * delta]))
    np.testing.assert_allclose(ray.change(0.5), expected, rtol=1e-11, atol=1e-300)
    ray.advance(0.5)
    np.testing.assert_allclose(point.value(), float(3 * after + mpmath.log(2)), rtol=1e-14)
