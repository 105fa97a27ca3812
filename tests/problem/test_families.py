"""The vectorised loops of the built-in losses, against mpmath."""

import mpmath
import numpy as np
import pytest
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


@given(st.floats(-300, 300) | st.floats(-1e-6, 1e-6), st.sampled_from([0, 1e-30, 0.5, 3, 1e12]))
def test_a_count_keeps_its_digits_however_close_the_fit(excess, count):
    z = excess + np.log(count or 1)
    point = rcd.Poisson([[1.0], [0.0]], [count, 1], [3, 1]).inside.whole_at(np.array([z]))
    with mpmath.workdps(60):
        mean = mpmath.exp(z)
        loss = mean - count + (count * (mpmath.log(count) - z) if count else 0)
    moved = 4e-16 * (1 + abs(z) + abs(excess))  # of z, by the logarithm's rounding
    assert (
        abs(point.loss - 3 * loss) <= 3 * (abs(mean - count) + moved * mean) * moved + 1e-15 * loss
    )
    assert point.rows.curvature[0] == pytest.approx(float(3 * mean), rel=moved)


def test_a_mean_that_overflows_gives_inf_and_one_that_vanishes_does_not():
    f = rcd.Poisson([[1.0]], [2.0]).inside
    assert f.whole_at(np.array([800.0])).loss == np.inf
    assert f.whole_at(np.array([-800.0])).loss == pytest.approx(2 * (799 + np.log(2)))


@given(st.lists(st.floats(-300, 300) | st.floats(-2, 2), min_size=3, max_size=3))
def test_each_class_keeps_its_digits_however_sure_the_sample(scores):
    f = rcd.Multinomial([[1.0], [0.0], [0.0]], [0, 1, 2], [1, 1e-59, 1e-59]).inside
    point = f.whole_at(np.array(scores))
    with mpmath.workdps(400):
        powers = [mpmath.exp(z) for z in scores]
        chances = [power / sum(powers) for power in powers]
        slopes = [chances[0] - 1, *chances[1:]]
        loss = -mpmath.log(chances[0]) + 2e-59 * mpmath.log(3)
    np.testing.assert_allclose(point.rows.slope[::3], np.array(slopes, float), rtol=3e-13)
    assert point.loss == pytest.approx(float(loss), rel=3e-13, abs=0)
