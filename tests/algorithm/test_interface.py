"""What `State` and `Block` offer a method, against dense NumPy."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.special import expit

import rcd
from rcd._solve.named import NAMES
from tests.reference import LOSSES, data, soft_threshold

X0 = np.random.default_rng(1).normal(size=9)
WEIGHT = np.arange(60.0) % 4
C, L2 = np.append(np.full(8, 0.3), 0), np.append(np.full(8, 0.2), 0)


class Case:
    """An elastic net with an intercept, an offset, and rows of weight 0."""

    def __init__(self, loss, density):
        A, b = data(60, 8, density=density)
        self.A = np.c_[A, np.ones(60)]
        self.logistic = loss == "logistic"
        self.b = np.sign(b)
        kind = rcd.Logistic if self.logistic else rcd.LeastSquares
        stored = A if density == 1 else sparse.csc_array(A)
        loss = kind(stored, self.b, WEIGHT, True, offset=np.ones(60))
        self.problem = rcd.Problem(loss, rcd.L1L2(0.3, 0.2))

    def slopes(self, x):
        z = self.A @ x + 1
        return WEIGHT * (-self.b * expit(-self.b * z) if self.logistic else z - self.b)

    def hessian(self, x):
        p = expit(self.A @ x + 1)
        return self.A.T * (WEIGHT * (p * (1 - p) if self.logistic else 1)) @ self.A


@pytest.fixture(scope="module", params=[(f, d) for f in LOSSES for d in (1, 0.3, 0.04)], ids=str)
def case(request):
    return Case(*request.param)


def within(problem, act, x0=X0):
    class Once:
        def steps(self, state):
            act(state)
            yield rcd.Step()

    return rcd.solve(problem, Once(), x0, tol=0, max_iter=1)


@settings(max_examples=8)
@given(order=st.lists(st.integers(0, 8), max_size=20), own_steps=st.booleans())
def test_a_sweep_takes_a_proximal_step_on_each_coordinate_in_turn(case, order, own_steps):
    L = (0.25 if case.logistic else 1) * WEIGHT @ case.A**2
    steps = np.full(9, 0.01) if own_steps else 1 / np.where(L > 0, L, 1)

    def act(state):
        assert_allclose(state.lipschitz_constants, L)
        state.sweep(order, steps if own_steps else None)

    x = X0.copy()
    for j in order:
        moved = x[j] - steps[j] * case.A[:, j] @ case.slopes(x)
        x[j] = soft_threshold(moved, steps[j] * C[j]) / (1 + steps[j] * L2[j])
    result = within(case.problem, act)
    assert_allclose(result.x, x, atol=1e-12)
    assert result.trace["passes"][-1] >= 2


@pytest.mark.parametrize("indices", [[], [8], [1, 4], range(9)], ids=str)
def test_the_slopes_the_hessian_and_the_ray(case, indices):
    def act(state):
        block = rcd.Block(state, indices)
        assert_allclose(state.slopes, case.slopes(X0), atol=1e-13)
        assert_allclose(block.hessian(), case.hessian(X0)[np.ix_(indices, indices)], atol=1e-12)
        t = np.ones(len(indices))
        before = state.objective()
        ray = block.ray(t)
        change = ray.change(0.5) + block.psi.change(block.x, t / 2)
        ray.advance(0.5)
        assert state.objective() == pytest.approx(before + change)

    assert_allclose(within(case.problem, act).x, X0 + np.isin(range(9), indices) / 2)


def test_a_fork_moves_by_itself_and_its_passes_count(case):
    def act(state):
        other = state.fork(np.zeros(9))
        other.move([8], [1.0])
        before = state.passes
        assert_allclose(other.gradient(), case.A.T @ case.slopes(np.eye(9)[8]), atol=1e-12)
        assert state.passes == pytest.approx(before + 1)
        state.fork().sweep([0, 1])
        assert_allclose(state.slopes, case.slopes(X0), atol=1e-13)

    assert_allclose(within(case.problem, act).x, X0)


SMOOTH = rcd.Smooth(2, lambda x: x @ x, lambda x: 2 * x)
SQUARES = rcd.LeastSquares(np.eye(2), [1, 2])


@pytest.mark.parametrize(
    ("loss", "penalty", "act", "reason"),
    [
        (SQUARES, rcd.L1(1), lambda state: state.sweep([2]), "between 0 and 1"),
        (SQUARES, rcd.L1(1), lambda state: state.sweep([0], [1.0]), "steps must"),
        (SQUARES, rcd.Box(0, 1), lambda state: state.sweep([0]), "needs L1 or L1L2"),
        (rcd.Poisson(np.eye(2), [1, 2]), rcd.L1(1), lambda s: s.sweep([0]), "max_curvature"),
        (SMOOTH, rcd.L1(1), lambda state: state.sweep([0], [1, 1]), "needs a LinearLoss"),
        (SMOOTH, rcd.L1(1), lambda state: state.slopes, "needs a LinearLoss"),
    ],
)
def test_what_cannot_be_served_is_refused(loss, penalty, act, reason):
    with pytest.raises(ValueError, match=reason):
        within(rcd.Problem(loss, penalty), act, None)


def test_each_method_has_the_name_of_its_file():
    assert tuple(rcd.method(name).name for name in NAMES) == NAMES


LOADED = """
import json, sys, rcd
rcd.solve(rcd.Problem(rcd.LeastSquares([[1.0]], [3.0]), rcd.L1(1.0)), "rcd-v2")
print(json.dumps({n: m.__file__ for n, m in sys.modules.items() if n.startswith("rcd.")}))
"""


def test_the_paper_stands_alone():
    files = json.loads(subprocess.check_output([sys.executable, "-c", LOADED]))
    others = "auto", "estimators", "cv", "validation", "datasets"
    assert [name for name in files if any(other in name for other in others)] == []
    sources = [Path(file).read_text(encoding="utf-8") for file in set(files.values())]
    assert sum(source.count("\n") for source in sources) < 8950
    root = Path(rcd.__file__).parent
    public = *root.glob("paper/**/*.py"), *root.glob("methods/*.py")
    assert not [file for file in public if ".inside" in file.read_text(encoding="utf-8")]
