"""A method of the user's is measured truly, however it moves x."""

from itertools import count

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import rcd
from examples.methods import Fista
from tests.reference import soft_threshold

LASSO = rcd.datasets.nesterov(n_features=40, n_samples=200, density=0.3, n_nonzero=5)
A = LASSO.A.toarray()
PROBLEM = rcd.Problem(rcd.LeastSquares(LASSO.A, LASSO.b), rcd.L1(1.0))
SAFE_STEP = 1 / np.linalg.norm(A, 2) ** 2


def objective(x):
    return np.sum((A @ x - LASSO.b) ** 2) / 2 + np.abs(x).sum()


def write(state, new):
    state.x[:] = new


def reset(state, new):
    state.reset(new)


def move(state, new):
    state.move(np.arange(len(new)), new - state.x)


def reset_and_write(state, new):
    state.reset(new / 2)
    state.x[:] *= 2


MOVES = [write, reset, move, reset_and_write]


class Ista:
    """It reads A by itself."""

    def __init__(self, moves, step=SAFE_STEP, reports=False):
        self.moves = moves
        self.step = step
        self.reports = reports
        self.objectives = [objective(np.zeros(40))]

    def steps(self, state):
        x = np.zeros(40)
        for k in count():
            x = soft_threshold(x - self.step * A.T @ (A @ x - LASSO.b), self.step)
            self.objectives.append(objective(x))
            self.moves[k % len(self.moves)](state, x)
            if self.reports:
                state.passes += 2
            yield rcd.Step()


@settings(derandomize=True, deadline=None, max_examples=20)
@given(st.lists(st.sampled_from(MOVES), min_size=1, max_size=4), st.sampled_from([0, 1e-12]))
def test_the_trace_is_that_of_the_iterates(moves, tol):
    method = Ista(moves)
    result = rcd.solve(PROBLEM, method, tol=tol, max_iter=30)
    assert_allclose(
        result.trace["objective"], np.take(method.objectives, result.trace["iteration"])
    )
    assert result.objective == pytest.approx(objective(result.x))


def test_writing_into_x_beside_the_packages_steps_is_seen():
    seen = {}

    class Shrunk:
        def steps(self, state):
            for step in rcd.method("rcd-v1", tau=8).steps(state):
                state.x[:] *= 0.9
                yield step

    def note(state, step):
        seen[state.iteration] = objective(state.x)

    trace = rcd.solve(PROBLEM, Shrunk(), tol=0, max_iter=20, callback=note).trace
    assert_allclose(trace["objective"][1:], [seen[k] for k in trace["iteration"][1:]])


@pytest.mark.parametrize("how", MOVES)
def test_passes_are_unknown_unless_they_are_reported(how):
    silent = rcd.solve(PROBLEM, Ista([how]), tol=0, max_iter=50)
    assert np.isnan(silent.trace["passes"]).all() and "unknown passes" in repr(silent)
    passes = rcd.solve(PROBLEM, Ista([how], reports=True), tol=0, max_iter=50).trace["passes"][-1]
    assert passes == pytest.approx(100) if how is write else 100 < passes <= 150


def test_a_callback_that_reads_x_leaves_the_passes_known():
    plain = rcd.solve(PROBLEM, "ucdc-v1")
    watched = rcd.solve(PROBLEM, "ucdc-v1", callback=lambda state, step: state.x)
    assert watched.trace["passes"][-1] == plain.trace["passes"][-1] > 0


def test_a_coordinate_costs_its_own_column():
    class OneCoordinate:
        def steps(self, state):
            before = state.gradient([3])
            state.move([3], [0.5])
            assert_allclose(state.gradient([3]) - before, 0.5 * A[:, 3] @ A[:, 3])
            yield rcd.Step()

    result = rcd.solve(PROBLEM, OneCoordinate(), tol=0, max_iter=1)
    assert result.trace["passes"][-1] == pytest.approx(3 * np.count_nonzero(A[:, 3]) / LASSO.A.nnz)


@pytest.mark.parametrize("indices", [[2, 1], [40], [-1], [1, 1]])
def test_bad_indices_are_refused(indices):
    def look(state, step):
        state.gradient(indices)

    with pytest.raises(ValueError, match=r"ind(ex|ices)"):
        rcd.solve(PROBLEM, "rcd-v1", callback=look)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("tol", [0, 1e-6])
@pytest.mark.parametrize("scale", [3, 1e200, np.nan])
@pytest.mark.parametrize("how", MOVES)
def test_a_method_that_diverges_keeps_its_curve(how, scale, tol):
    method = Ista([how], scale * SAFE_STEP)
    result = rcd.solve(PROBLEM, method, tol=tol, max_iter=200)
    assert result.status == "diverged" and not result.x.any()
    assert result.objective == pytest.approx(method.objectives[0])
    assert_allclose(
        result.trace["objective"], np.take(method.objectives, result.trace["iteration"])
    )
    assert len(result.trace["objective"]) > (3 if scale == 3 else 0)


def test_leaving_the_penaltys_domain_is_not_divergence():
    class Infeasible:
        def steps(self, state):
            for value in -1e-3, 0:
                state.x[:] = value
                yield rcd.Step()

    problem = rcd.Problem(PROBLEM.loss, rcd.L1(1, positive=True))
    assert rcd.solve(problem, Infeasible(), tol=0, max_iter=2).status == "max_iter"


def test_the_example_reaches_the_known_optimum():
    result = rcd.solve(PROBLEM, Fista(), tol=1e-9)
    assert result.status == "converged"
    assert result.objective == pytest.approx(LASSO.f_star, rel=1e-9)


def test_fista_pays_for_its_gradients_and_its_step():
    passes = rcd.solve(PROBLEM, Fista(), tol=0, max_iter=100).trace["passes"][-1]
    assert 40 + 100 < passes <= 40 + 200  # Ax reads only the columns of x's support
