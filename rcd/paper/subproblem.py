"""Step 5's solvers for min Qᵢ(x; t) that need only the prox of Ψ."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rcd import Problem
from rcd._support.checks import integer
from rcd.paper.model import Model
from rcd.paper.part import Composition, Iterate, Solver

HALVINGS = 50  # of an inner step: nothing is left of it after so many
_ROUNDING = 1 + 1e-9  # lets FISTA accept the step that is exact for a diagonal H


@dataclass(frozen=True)
class ClosedForm(Solver):
    """t = prox(x − H⁻¹∇ᵢf, H⁻¹) − x, exact for a diagonal H. With groups, H must be scalar.

    Examples
    --------
    >>> method = rcd.RCD(parts.RandomSubset(2), parts.Diagonal(), parts.ClosedForm())
    """

    def iterates(self, model: Model) -> Iterator[Iterate]:
        step = 1 / model.H.diagonal
        yield model.psi.prox(model.x - step * model.gradient, step) - model.x, None

    def check(self, method: Composition, problem: Problem) -> None:
        form = method.curvature.form
        coupled = problem.psi.labels is not None
        if form == "full" or (form == "diagonal" and coupled):
            raise ValueError(
                f"there is no ClosedForm for curvature {type(method.curvature).__name__} "
                f"with {problem.penalty!r}; use the solver ProximalGradient"
            )


@dataclass(frozen=True)
class Iterative(Solver):
    """A solver that gives up after `max_iter` iterates."""

    max_iter: int = 100

    def __post_init__(self) -> None:
        integer("max_iter", self.max_iter, low=1)


@dataclass(frozen=True)
class ProximalGradient(Iterative):
    """FISTA scaled by diag H, with backtracking and restarts. It needs only the prox.

    Parameters
    ----------
    max_iter : int, default 100
        The most iterates for one subproblem.

    Examples
    --------
    >>> method = rcd.RCD(parts.RandomSubset(2), parts.Hessian(), parts.ProximalGradient())
    """

    def iterates(self, model: Model) -> Iterator[Iterate]:
        x = model.x
        step = model.psi.level(1 / model.H.diagonal)
        t = Ht = ahead = H_ahead = np.zeros_like(x)
        run = 0  # iterations since the last restart
        for _ in range(self.max_iter):
            for _ in range(HALVINGS):
                new = model.psi.prox(x + ahead - step * (model.gradient + H_ahead), step) - x
                s = new - ahead
                Hs = model.H @ s
                if s @ Hs <= _ROUNDING * (s @ (s / step)):
                    break
                step = step / 2
            if not (s.any() or run):
                return
            H_new = H_ahead + Hs
            run = run + 1 if s @ ((new - t) / step) > 0 else 0
            momentum = max(run - 1, 0) / (run + 2)
            ahead = new + momentum * (new - t)
            H_ahead = H_new + momentum * (H_new - Ht)
            t, Ht = new, H_new
            yield t, Ht
