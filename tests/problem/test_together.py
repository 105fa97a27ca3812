"""The gap of many targets at once, against the certificate of each alone."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import rcd
from rcd._problem.certificate.together import gaps_together


@given(
    seed=st.integers(0, 10**6),
    intercept=st.booleans(),
    l2=st.sampled_from([0.0, 2.0]),
    off=st.sampled_from([1e-8, 1e-3, 1.0]),
    form=st.sampled_from([np.asarray, sparse.csc_array]),
)
def test_it_is_never_below_the_gap_of_each_and_seldom_far_above(seed, intercept, l2, off, form):
    rng = np.random.default_rng(seed)
    A = form(rng.normal(1, 1, (20, 5)))
    B = rng.normal(3, 2, (3, 20))
    weight = rng.random(20) + 0.1
    problems = [rcd.Problem(rcd.LeastSquares(A, b, weight, intercept), rcd.L1L2(1, l2)) for b in B]
    X = np.array([rcd.solve(problem, tol=1e-12).x for problem in problems])
    X *= 1 + off * rng.normal(size=X.shape)
    objectives, gaps = gaps_together(problems[0].inside.f, problems[0].inside.psi, X, B)
    for problem, x, objective, gap in zip(problems, X, objectives, gaps, strict=True):
        assert objective == pytest.approx(problem.objective(x), rel=1e-13)
        assert problem.gap(x) - 1e-13 * objective <= gap <= 4 * problem.gap(x) + 1e-13 * objective
