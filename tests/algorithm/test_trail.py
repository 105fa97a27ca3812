"""The line search takes Aᵢt from the inner solver (section 3.4.1), but only if it is that t."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import rcd
from rcd import parts
from tests.reference import LOSSES, Dense, data, steps_of


class Damped(parts.OWLQN):
    """Halves each iterate in place, after the solver has vouched for it."""

    def iterates(self, model):
        for t, Ht in super().iterates(model):
            t /= 2
            yield t, Ht / 2
            return


class Newton(parts.Solver):
    """Its last product with H is not with the t that it yields."""

    def iterates(self, model):
        H = np.array([model.H @ unit for unit in np.eye(len(model.x))])
        t = -np.linalg.solve(H, model.gradient)
        yield t, H @ t


def mixed_columns():
    """Some fill every row and some a few, so that an image may take either form."""
    A, b = data(200, 12, density=0.03)
    A[:, :2] = data(200, 2, seed=1)[0]
    return A, b


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize(
    "solver",
    [
        parts.OWLQN(),
        parts.OWLQN(preconditioned=False),
        parts.ProximalGradient(),
        Damped(),
        Newton(),
    ],
    ids=["owlqn", "plain", "fista", "damped", "newton"],
)
def test_the_line_search_measures_the_step_that_it_takes(loss, solver):
    dense = Dense(loss, *mixed_columns(), c=0.0 if isinstance(solver, Newton) else 0.2)
    method = rcd.RCD(parts.RandomSubset(4), parts.Hessian(), solver, parts.Constant(0.01))
    _, steps = steps_of(dense.problem(), method, max_iter=20)
    decreases = [dense.F(x) - dense.F(after) for x, _, after in steps]
    assert_allclose([step.decrease for _, step, _ in steps], decreases, atol=1e-10)
    assert sum(decreases) > 0


@pytest.mark.parametrize("eta", [0.9, 1e-6], ids=["one iterate", "several"])
def test_the_line_search_does_not_read_a_again(eta):
    before_the_search = []

    class Watched(parts.Constant):
        def accepts(self, model, t, Ht):
            before_the_search.append(model.block.state.passes)
            return super().accepts(model, t, Ht)

    method = rcd.RCD(parts.RandomSubset(6), parts.Hessian(), parts.OWLQN(), Watched(eta))
    result = rcd.solve(Dense("squared", *data()).problem(), method, tol=0, max_iter=1)
    assert (len(before_the_search) == 1) == (eta == 0.9)
    assert result.x.any()
    assert result.trace["passes"][-1] == before_the_search[-1]
