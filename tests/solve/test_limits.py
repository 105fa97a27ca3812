"""`max_time` and Ctrl-C inside long computations. The clock is made up, so nothing is timed."""

import numpy as np
import pytest
from scipy import optimize

import rcd
from rcd._matrix import blocked
from rcd._problem.certificate.moments import Columns
from rcd._solve.named import NAMES
from rcd._support import deadline
from rcd._support.clock import Clock
from tests.reference import data


def nonnegative():
    A, b = data(120, 60)
    return rcd.Problem(rcd.LeastSquares(A, b), rcd.Box(0, np.inf)), optimize.nnls(A, b)[1] ** 2 / 2


def unpenalised():
    A, b = data(120, 30)
    least = np.linalg.lstsq(A, b)[1][0] / 2
    return rcd.Problem(rcd.LeastSquares(np.c_[A, 2 * A], b), rcd.L1(0)), least


def raw_powers():
    t = np.linspace(0, 20, 80)
    y = np.sin(t / 2) + 0.1 * np.random.default_rng(0).normal(size=80)
    least = np.sum((np.polynomial.Chebyshev.fit(t, y, 11)(t) - y) ** 2) / 2
    return rcd.Problem(
        rcd.LeastSquares(np.vander(t, 12), y), rcd.GroupL2(1e-14, [range(12)])
    ), least


@pytest.fixture
def blocks(monkeypatch):
    """Makes small problems take many blocks, and a second pass with each. Holds their count."""
    done = [0]

    def next_block():
        done[0] += 1
        deadline.check_time()

    monkeypatch.setattr(blocked, "_WORK", 2000)
    monkeypatch.setattr(blocked, "check_time", next_block)
    monkeypatch.setattr(Clock, "__call__", lambda clock: done[0])
    return done


def by_solve(problem, **options):
    return rcd.solve(problem, **options)


def by_path(problem, **options):
    options = {"max_time": 1e9} | options  # a limit rules out the moments
    return next(rcd.path(problem.loss, [1], penalty=lambda _: problem.penalty, **options))[1]


@pytest.mark.parametrize("run", [by_solve, by_path])
@pytest.mark.parametrize("make", [nonnegative, unpenalised, raw_powers])
def test_a_run_that_is_out_of_time_ends_within_a_few_blocks_with_a_true_bound(blocks, make, run):
    problem, least = make()
    assert run(problem).status == "converged"
    needed = blocks[0]
    assert needed > 20
    for seconds in 1, needed // 3, needed - 5:
        blocks[0] = 0
        result = run(make()[0], max_time=seconds)
        assert result.status == "max_time" and blocks[0] <= seconds + 3
        assert result.objective - least <= result.gap * (1 + 1e-9)


@pytest.mark.parametrize("run", [by_solve, by_path])
def test_after_ctrl_c_the_long_proof_is_not_begun_again(blocks, monkeypatch, run):
    next_block = blocked.check_time

    def press_once():
        next_block()
        if blocks[0] == 5:
            raise KeyboardInterrupt

    monkeypatch.setattr(blocked, "check_time", press_once)
    problem, least = nonnegative()
    with pytest.raises(rcd.Interrupted) as stop:
        run(problem)
    assert blocks[0] <= 6
    assert stop.value.result.objective - least <= stop.value.result.gap


def test_ctrl_c_while_a_path_takes_its_moments_gives_the_start(monkeypatch):
    def press(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(Columns, "moments", press)
    problem, least = nonnegative()
    with pytest.raises(rcd.Interrupted) as stop:
        next(rcd.path(problem.loss, [1], penalty=lambda _: problem.penalty))
    result = stop.value.result
    assert result.status == "interrupted" and not result.x.any()
    assert result.objective - least <= result.gap


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("n_steps", [0, 1])
def test_a_deadline_round_a_run_ends_it(name, n_steps):
    problem = rcd.Problem(rcd.LeastSquares(*data(120, 60)), rcd.L1(0.1))
    steps = []
    with deadline.deadline(lambda: len(steps) >= n_steps):
        result = rcd.solve(problem, name, tol=1e-12, callback=lambda _, step: steps.append(step))
    assert (result.status, len(steps)) == ("max_time", n_steps)


def test_time_can_run_out_within_a_blocks_hessian(blocks):
    class Forming:
        def steps(self, state):
            rcd.Block(state, range(60)).hessian()
            yield rcd.Step()

    problem = rcd.Problem(rcd.LeastSquares(*data(120, 60)), rcd.L1(0.1))
    result = rcd.solve(problem, Forming(), max_time=3)
    assert (result.status, result.n_iter) == ("max_time", 0)
