"""`auto` under the driver, where callbacks and other methods see it, and may move its x."""

import numpy as np
import pytest

import rcd
from rcd._auto import solver
from tests.backends import backends
from tests.reference import data


def logistic(intercept=True):
    A, b = data(60, 200, density=1)
    return rcd.Logistic(A, b > np.median(b), intercept=intercept)


@pytest.mark.parametrize("most_gram", [0, np.inf])
@pytest.mark.parametrize("max_iter", [None, 0, 1])
def test_watching_a_path_changes_nothing(most_gram, max_iter):
    def read(state, step):
        step.model.H @ step.direction
        state.gradient()

    with backends(most_gram):
        plain = list(rcd.path(logistic(), max_iter=max_iter))
        watched = list(rcd.path(logistic(), max_iter=max_iter, callback=read))
    for (_, one), (_, other) in zip(plain, watched, strict=True):
        np.testing.assert_array_equal(one.x, other.x)
        assert (one.status, one.n_iter, one.gap) == (other.status, other.n_iter, other.gap)
        assert list(one.trace) == list(other.trace)
        for name in one.trace.keys() - {"time", "passes"}:
            assert one.trace[name].dtype == other.trace[name].dtype
            assert one.trace[name][-1] == other.trace[name][-1], name


@pytest.mark.parametrize("max_iter", [None, 1])
@pytest.mark.parametrize("how", ["reset", "move"])
def test_a_callback_that_moves_x_leaves_no_stale_certificate(how, max_iter):
    def disturb(state, step):
        if state.iteration == 1 and how == "reset":
            state.reset(1.5 * state.x)
        elif state.iteration == 1:
            state.move([3], [0.2])

    loss = logistic()
    for c, result in rcd.path(loss, n_points=5, max_iter=max_iter, callback=disturb):
        problem = rcd.Problem(loss, rcd.L1(c))
        assert result.objective == pytest.approx(problem.objective(result.x), rel=1e-12)
        assert result.gap == pytest.approx(problem.gap(result.x), rel=1e-3, abs=1e-12)
        assert result.status == "converged" or max_iter


def test_a_method_of_ones_own_can_wrap_it_and_write_into_x():
    class Shaken:
        def steps(self, state):
            for step in rcd.method("auto").steps(state):
                assert step.model.stationarity > 0
                if state.iteration in (1, 3):
                    state.x[0] += 0.3
                yield step

    problem = rcd.Problem(logistic(), rcd.L1(1.0))
    result = rcd.solve(problem, Shaken())
    assert result.status == "converged"
    assert result.objective == pytest.approx(rcd.solve(problem).objective, rel=1e-6)


def test_ctrl_c_in_a_line_search_of_a_path_keeps_a_true_result(monkeypatch):
    loss = logistic()
    points = rcd.path(loss, [5, 1])
    next(points)
    search = solver.search

    def cut_short(*args):
        search(*args)
        raise KeyboardInterrupt

    monkeypatch.setattr(solver, "search", cut_short)
    with pytest.raises(rcd.Interrupted) as stop:
        next(points)
    result = stop.value.result
    assert result.objective == pytest.approx(rcd.Problem(loss, rcd.L1(1)).objective(result.x))
    assert result.trace["objective"][-1] == result.objective
