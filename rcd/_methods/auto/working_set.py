"""Blocks chosen by the gradient: the support, and the coordinates that most want to join it."""

from collections.abc import Generator, Iterator
from dataclasses import dataclass
from math import inf

import numpy as np

from rcd._checks import Indices, Vector
from rcd._matrix.access import at
from rcd._methods.model import Block, Model
from rcd._methods.part import Inexactness, Sampling
from rcd._methods.state import State
from rcd._problem.linear import LinearLoss
from rcd._problem.penalties import L1L2

P = dict(
    fall=0.5, loose=0.2, share=0.02, v=0, eta=0.1, etaq=0.01, tight=0.1, grow=1, near=0.8, aim=0.2
)

BETA = 1e-100  # as β → 0, g becomes the least subgradient, which does not depend on the scale of x
_STEPS_PER_SET = 30
_IDLE_SETS = 5


class WorkingSet(Sampling):
    """One full pass certifies x and picks a set; Newton steps then work inside that set.

    While the set cannot hold every violator, c is raised so that it nearly does. This
    continuation keeps x sparse. It is scaled by column norm, so that no column gains by its units.
    """

    def blocks(self, state: State) -> Iterator[Block]:
        psi, loss = state.problem._psi, state.problem.loss
        assert isinstance(psi, L1L2) and isinstance(loss, LinearLoss)
        surcharge = least_error = least_objective = inf
        idle, free = 0, state.problem._free
        free = np.arange(loss.n_features, loss.size) if free is None else free
        while idle < _IDLE_SETS and (certificate := state._certify()).error > state.tol:
            support = np.union1d(np.flatnonzero(state.x != 0), free)
            newcomers, violations, left_out = _newcomers(loss, psi, support, certificate.gradient)
            surcharge = P["fall"] * min(surcharge, left_out)
            members = np.union1d(support, newcomers)
            threshold = at(psi._threshold, members) + surcharge * loss._norms[members] * ~np.isin(
                members, free
            )
            # Accuracy is wasted until the support has settled; then go the whole way at once.
            settled = surcharge == 0 and violations <= P["tight"] * len(support)
            reduction = (
                max(P["aim"] * state.tol / certificate.error, 1e-8) if settled else P["loose"]
            )
            if P["v"]:
                print(
                    f"sur {surcharge:.3g} err {certificate.error:.2e} supp {len(support)} viol {violations} pool {len(members)} it {state.iteration} passes {state.passes:.1f} inner {state._counts.inner_iterations}"
                )
            penalty = psi.restrict(members)._with(_threshold=threshold)
            yield from _work_within(state, members, penalty, reduction)

            idle += 1
            if certificate.error < 0.9 * least_error or certificate.objective < least_objective:
                idle = 0
            least_error = min(least_error, certificate.error)
            least_objective = min(least_objective, certificate.objective * (1 - 1e-14))
            if idle:  # drift in the running Ax, or the surcharge, may be what holds it back
                state._point.reset(state.x)
                surcharge = 0


def _newcomers(
    loss: LinearLoss, psi: L1L2, support: Indices, gradient: Vector
) -> tuple[Indices, int, float]:
    """The zero coordinates to admit, the number of violators, and the worst violation left out."""
    pull = np.abs(gradient)
    pull[support] = 0
    near = np.flatnonzero(pull > P["near"] * psi._threshold)
    violation = (pull[near] - at(psi._threshold, near)) / loss._norms[near]
    # The set doubles. It grows faster while its passes cost nothing beside a full one.
    doubling, cheap = max(int(P["grow"] * len(support)), 100), int(P["share"] * loss.n_features)
    most = max(doubling, cheap) + 1
    order = np.argpartition(-violation, most)[:most] if len(near) > most else np.arange(len(near))
    order = order[np.argsort(-violation[order])]
    entries = np.cumsum(loss._matrix.sizes(near[order]))
    room = max(doubling, min(cheap, int(np.searchsorted(entries, P["share"] * loss._matrix.nnz))))
    left_out = violation[order[room:]].max(initial=0.0)
    return near[order[:room]], int(np.count_nonzero(violation > 0)), left_out


def _work_within(
    state: State, members: Indices, penalty: L1L2, reduction: float
) -> Generator[Block, None, None]:
    """Blocks of the members that can move, until their ‖g‖ has fallen by `reduction`."""
    goal, failures = None, state._counts.failed_searches
    for _ in range(_STEPS_PER_SET):
        x, gradient = state.x[members], state._point.gradient(members)
        g = penalty._residual(x, gradient, BETA)
        goal = state.memory[Goal] = reduction * np.linalg.norm(g) if goal is None else goal
        if np.linalg.norm(g) <= goal:
            return
        live = np.flatnonzero((g != 0) | (x != 0) | (penalty._threshold == 0))
        block = Block(state, members[live], penalty.restrict(live))
        block.gradient = gradient[live]
        yield block
        if state._counts.failed_searches > failures or (state.x[members] == x).all():
            return


@dataclass(frozen=True)
class Goal(Inexactness):
    """η small enough to reach the working set's goal, but no smaller than the model deserves."""

    def forcing(self, model: Model) -> float:
        state = model.block.state
        assert isinstance(state.problem.loss, LinearLoss)
        floor = P["etaq"] if state.problem.loss._quadratic else P["eta"]
        return max(floor, 0.7 * state.memory[Goal] / model.stationarity)
