"""Data that changes after a loss was made never gets the old problem's proof."""

import pickle
from types import ModuleType

import numba
import numpy as np
import pandas as pd
import pytest
from numba.extending import register_jitable
from scipy import sparse

import rcd

rng = np.random.default_rng(0)
A = rng.normal(size=(30, 4))
b = A[:, 1] + rng.normal(size=30)
FORMS = {
    "by columns": np.asfortranarray,
    "by rows": np.array,
    "strided": lambda A: np.repeat(A, 2, axis=1)[:, ::2],
    "csc": sparse.csc_array,
    "csr": sparse.csr_matrix,
    "coo": sparse.coo_array,
    "frame": pd.DataFrame,
}
QUESTIONS = {
    "solve": lambda problem: rcd.solve(problem, tol=1e-12).x,
    "objective": lambda problem: problem.objective(np.ones(4)),
    "gap": lambda problem: problem.gap(np.ones(4)),
    "c_max": lambda problem: problem.loss.c_max,
    "path": lambda problem: [result.x for _, result in rcd.path(problem.loss, n_points=3)],
    "cross_validate": lambda problem: rcd.cross_validate(problem.loss, folds=2).errors,
}


def triple_column(X):
    if sparse.issparse(X):
        X.data[X.tocoo().col == 1] *= 3
    elif isinstance(X, pd.DataFrame):
        X[1] *= 3
    else:
        X[:, 1] *= 3


@pytest.mark.parametrize("ask", QUESTIONS.values(), ids=QUESTIONS)
@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_a_matrix_that_changes_in_place_is_followed(form, ask):
    X = form(A.copy())
    problem = rcd.Problem(rcd.LeastSquares(X, b), rcd.L1(2.0))
    ask(problem)
    triple_column(X)
    fresh = rcd.Problem(rcd.LeastSquares(form(A * [1, 3, 1, 1]), b), rcd.L1(2.0))
    np.testing.assert_allclose(ask(problem), ask(fresh), rtol=1e-9)


@pytest.mark.parametrize("ask", QUESTIONS.values(), ids=QUESTIONS)
@pytest.mark.parametrize("name", ["b", "sample_weight", "offset"])
def test_other_changes_are_refused_by_name(name, ask):
    problem = rcd.Problem(rcd.LeastSquares(A, b, np.ones(30), offset=b / 2), rcd.L1(2.0))
    problem = pickle.loads(pickle.dumps(problem))
    ask(problem)
    getattr(problem.loss, name)[3] += 1
    with pytest.raises(ValueError, match=f"^{name} has changed"):
        ask(problem)


def test_a_loss_keeps_its_own_copies_of_the_vectors():
    given = b.copy()
    problem = rcd.Problem(rcd.LeastSquares(A, given), rcd.L1(2.0, np.ones(4)))
    given[:] = 0
    assert problem.objective(np.zeros(4)) == pytest.approx(b @ b / 2)
    with pytest.raises(ValueError, match="read-only"):
        problem.penalty.weights[0] = 0


def test_a_change_of_shape_or_within_a_path_is_refused():
    loss = rcd.LeastSquares(np.asfortranarray(A), b)
    points = rcd.path(loss)
    next(points)
    triple_column(loss.A)
    with pytest.raises(ValueError, match="since this path began"):
        next(points)
    loss.A = A[:5]
    with pytest.raises(ValueError, match="changed its shape"):
        rcd.path(loss)


NUMBER = 1.0
ARRAY = np.ones(1)
settings = ModuleType("settings")
settings.number = 1.0


@register_jitable
def from_a_helper():
    return NUMBER + settings.number


@numba.njit
def from_a_compiled_helper():
    return ARRAY[0]


def test_a_loss_of_ones_own_follows_every_value_that_it_reads(monkeypatch):
    enclosed = (np.ones(1), 1.0)

    def centre(default=np.ones(1)):  # noqa: B008
        helped = from_a_helper() + from_a_compiled_helper()
        return helped + enclosed[0][0] + Shifted.number + default[0]

    class Shifted(rcd.LinearLoss):
        number = 1.0

        @staticmethod
        def phi(z, b):
            return (z - centre()) ** 2 / 2

        @staticmethod
        def derivatives(z, b):
            return z - centre(), 1.0

    def problem():
        return rcd.Problem(Shifted([[1.0]], [0.0]), rcd.L1(1.0))

    first = problem()
    assert rcd.solve(first).x == pytest.approx([5.0])
    changes = {
        "NUMBER": lambda: monkeypatch.setitem(globals(), "NUMBER", 2.0),
        "settings.number": lambda: monkeypatch.setattr(settings, "number", 2.0),
        "ARRAY": lambda: ARRAY.fill(2),
        "enclosed": lambda: enclosed[0].fill(2),
        "Shifted.number": lambda: setattr(Shifted, "number", 2.0),
        "centre.0": lambda: centre.__defaults__[0].fill(2),
    }
    for name, change in changes.items():
        old = problem()
        change()
        with pytest.raises(ValueError, match=f"{name}.* has changed"):
            rcd.solve(old)
    assert rcd.solve(problem()).x == pytest.approx([11.0])


def test_a_penalty_of_ones_own_is_judged_as_it_now_stands():
    class Pull(rcd.Penalty):
        towards = 1e9

        def value(self, x):
            return (x - self.towards) @ (x - self.towards) / 2

        def prox(self, v, step):
            return (v + step * self.towards) / (1 + step)

    problem = rcd.Problem(rcd.LeastSquares(A, b), Pull())
    rcd.solve(problem)
    problem.penalty.towards = 0.0
    wanted = np.linalg.solve(A.T @ A + np.eye(4), A.T @ b)
    np.testing.assert_allclose(rcd.solve(problem).x, wanted, atol=1e-5)
