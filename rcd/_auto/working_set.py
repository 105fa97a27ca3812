"""Blocks chosen by the gradient: the support, and the coordinates that most want to join it."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf

import numpy as np

from rcd._algorithm.model import Block, Model
from rcd._algorithm.part import Inexactness, Sampling
from rcd._algorithm.state import State
from rcd._matrix.access import at
from rcd._problem.l1 import L1L2
from rcd._problem.linear import LinearLoss
from rcd._support.types import Indices, Vector

BETA = 1e-100  # as β → 0, g becomes the least subgradient, which does not depend on the scale of x
_CHEAP = 0.02  # of A: fifty passes over a set this small cost one over all of it
_MAX_STEPS = 30  # in one set
_MAX_IDLE = 5  # sets without progress


@dataclass(frozen=True)
class WorkingSet(Sampling):
    """One full pass certifies x and picks a set; Newton steps then work inside that set.

    While the set cannot hold every violator, c carries a surcharge. This continuation keeps x
    sparse. The surcharge is in proportion to a column's norm, so that none gains by its units.
    """

    def blocks(self, state: State) -> Iterator[Block]:
        psi, loss, free = state.problem._psi, state.problem.loss, state.problem._free
        assert isinstance(psi, L1L2) and isinstance(loss, LinearLoss)
        free = np.arange(loss.n_features, loss.size) if free is None else free
        surcharge = least_error = least_objective = inf
        idle = 0
        while idle < _MAX_IDLE and (now := state._certify()).error > state.tol:
            if now.error < 0.9 * least_error or now.objective < least_objective:
                least_error = min(least_error, now.error)
                least_objective = min(least_objective, now.objective - 1e-14 * abs(now.objective))
                idle = 0
            else:  # drift in the running Ax, or the surcharge, may be what holds it back
                state._point.reset(state.x)
                idle, surcharge = idle + 1, 0

            support = np.union1d(np.flatnonzero(state.x != 0), free)
            newcomers, violators, worst_left_out = _newcomers(loss, psi, support, now.gradient)
            members = np.union1d(support, newcomers)
            surcharge = min(surcharge, worst_left_out) / 4
            extra = np.where(np.isin(members, free), 0, surcharge * loss._norms[members])
            penalty = psi.restrict(members)._with(_threshold=at(psi._threshold, members) + extra)
            # Accuracy is wasted until the support has settled; then go the whole way at once.
            settled = surcharge == 0 and violators <= 0.1 * len(support)
            reduction = max(0.2 * state.tol / now.error, 1e-8) if settled else 0.1
            gradient = state._point.gradient(members) if len(free) else now.gradient[members]
            yield from _work_within(state, members, penalty, gradient, reduction)


def _newcomers(
    loss: LinearLoss, psi: L1L2, support: Indices, gradient: Vector
) -> tuple[Indices, int, float]:
    """The zero coordinates to admit, the number of violators, and the worst violation left out."""
    pull = np.abs(gradient)
    pull[support] = 0
    near = np.flatnonzero(pull > 0.8 * psi._threshold)  # those just inside may cross soon
    violation = (pull[near] - at(psi._threshold, near)) / loss._norms[near]
    # The set doubles, or grows faster while its passes cost nothing beside a full one.
    doubling, cheap = max(len(support), 200), int(_CHEAP * loss.n_features)
    most = max(doubling, cheap) + 1
    order = np.argpartition(-violation, most)[:most] if len(near) > most else np.arange(len(near))
    order = order[np.argsort(-violation[order])]
    entries = np.cumsum(loss._matrix.sizes(near[order]))
    room = max(doubling, min(cheap, int(np.searchsorted(entries, _CHEAP * loss._matrix.nnz))))
    worst_left_out = violation[order[room:]].max(initial=0.0)
    return near[order[:room]], int(np.count_nonzero(violation > 0)), worst_left_out


def _work_within(
    state: State, members: Indices, penalty: L1L2, gradient: Vector, reduction: float
) -> Iterator[Block]:
    """Blocks of the members that can move, until their ‖g‖ has fallen by `reduction`."""
    # A quadratic model of least squares is exact, so it deserves a closer solve.
    exact = getattr(state.problem.loss, "_quadratic", False)
    least_eta, goal = 0.01 if exact else 0.1, None
    for _ in range(_MAX_STEPS):
        x = state.x[members]
        g = penalty._residual(x, gradient, BETA)
        size = float(np.linalg.norm(g))
        goal = reduction * size if goal is None else goal
        if size <= goal:
            return
        live = np.flatnonzero((g != 0) | (x != 0) | (penalty._threshold == 0))
        block = Block(state, members[live], penalty.restrict(live))
        block.gradient, eta = gradient[live], 0.7 * goal / size
        state.memory[Goal] = max(eta, least_eta)
        yield block
        if (exact and eta >= least_eta) or (state.x[members] == x).all():
            return
        gradient = state._point.gradient(members)


@dataclass(frozen=True)
class Goal(Inexactness):
    """The η with which `WorkingSet` expects to reach its goal for the set."""

    def forcing(self, model: Model) -> float:
        return model.block.state.memory[Goal]
