"""The backend for ℓ1 and bounds on small working sets. Each set gets one Newton step."""

from functools import partial

import numpy as np

from rcd._auto.backends.backend import Backend, Direction, End, Subproblem, found
from rcd._auto.backends.gram.lasso import GramLasso, minimise
from rcd._auto.backends.gram.matrix import Gram
from rcd._auto.costs import GramCosts
from rcd._auto.working_set import LARGE_SETS, Rule
from rcd._problem.losses.linear_function import LinearFunction
from rcd._problem.penalties.box import BoxPsi

_MOST_ETA = 0.01  # the inner solve is cheap beside a certificate
_LEAST_ETA = 0.003  # where the model is only near f
_FEW = 80  # members: the exact minimum of so few costs less than the Python around it
_EXACT_ETA = 1e-12
_NEARLY_SQUARE = 0.5  # members per row, from which H is too ill-conditioned to iterate on


def small_sets(f: LinearFunction) -> Rule:
    """Each member costs a row of H, so few enter ahead of need."""
    # On sparse data a full pass is dearer than a step, so sets are as few as they can be.
    cheap = LARGE_SETS.cheap if f.matrix.is_sparse else 0.0
    return Rule(near=0.96, least_quota=100, cheap=cheap)


def forcing_term(model: Subproblem) -> float:
    """η: how far one step lowers the least subgradient."""
    eta = min(model.working_set.reduction, _MOST_ETA)
    return eta if model.point.f.phi.quadratic else max(eta, _LEAST_ETA)


class GramBackend(Backend):
    """It refuses a set once the matrix-free backend is cheaper."""

    warm_starts = True

    def __init__(self, f: LinearFunction, gram: Gram) -> None:
        self.rule = small_sets(f)
        self._f = f
        self.gram = gram

    def minimise(self, model: Subproblem) -> Direction:
        gram, psi = self.gram, model.psi
        local = gram.hold(model.block, model.point, partial(self._pays, model))
        if local is None:
            return Direction(End.TOO_LARGE, model)
        self.fresh = gram.fresh
        lasso = GramLasso.of(gram, local, psi, model.start, model.gradient)
        if self._f.phi.quadratic and len(local) <= _FEW and not model.working_set.increment:
            eta = _EXACT_ETA
        else:
            eta = forcing_term(model)
        minimise(lasso, gram.factor, eta)
        model.counts.inner_iterations += 1
        z = lasso.z[local]
        t = z - model.x
        if isinstance(psi, BoxPsi):
            t = np.where(psi.smooth(z), t, psi.onto(model.x, z >= psi.upper))
        return found(End.SOLVED, model, t, partial(gram.hessian, local))

    def review(self, contraction: float, stagnant: bool) -> None:
        self.gram.age(contraction, stagnant)

    def _pays(self, model: Subproblem, costs: GramCosts) -> bool:
        if costs.pays(model.runs):
            return True
        # With bounds alone, the support is on its way to as many columns as there are rows.
        bounds_alone = not (np.any(model.psi.threshold) or np.any(model.psi.ridge))
        return bounds_alone and costs.quadratic and costs.k > _NEARLY_SQUARE * costs.m
