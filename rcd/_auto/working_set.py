"""Blocks chosen by the gradient: the support, and the coordinates that most want to join it."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

import numpy as np

from rcd._algorithm.model import Block, Model
from rcd._algorithm.part import Inexactness, Sampling
from rcd._algorithm.state import State
from rcd._matrix.access import at
from rcd._problem.certificate.certifier import Certificate
from rcd._problem.losses.linear_function import LinearFunction
from rcd._problem.penalties.l1 import L1Psi
from rcd._support.types import Indices, Vector

BETA = 1e-100  # as β → 0, g becomes the least subgradient, which does not depend on the scale of x

_NEAR = 0.8  # of c: a coordinate pulled so hard may cross soon, so it may join
_LEAST_ROOM = 200  # newcomers: fewer would not pay for the full pass that found them
_CHEAP = 0.02  # of A: fifty passes over a set this small cost one over all of it
_SURCHARGE_FALL = 4  # from set to set: few stages, yet each a good start for the next
_MOST_FALL = 10  # in a set wider than A is tall, where a leap would fill the support
_SETTLED = 0.1  # violators per member of a support that will change little
_STAGE_REDUCTION = 0.1  # of ‖g‖ in a set before then
_WIDE_REDUCTION = 1e-3  # in a wide set, where a rough solve leaves more nonzeros than rows
_AIM = 0.2  # of `tol`, since ‖g‖ is only roughly in proportion to the gap
_MOST_REDUCTION = 1e-8  # of ‖g‖ in one set: about what a float32 H can give
_ETA_MARGIN = 0.7  # below the η that would just reach the goal if the model were exact
_LEAST_ETA = 0.1  # a closer solve is wasted on a model that is only near f
_LEAST_EXACT_ETA = 0.01  # for least squares, whose model is exact
_MAX_STEPS = 30  # in one set
_MAX_IDLE = 5  # sets without progress
_PROGRESS = 0.9  # of the least error so far
_ROUNDING = 1e-14  # a smaller fall of F is no progress


@dataclass
class Goal(Inexactness):
    """The η with which `WorkingSet` expects to reach its goal for the set."""

    eta: float = _LEAST_ETA

    def forcing(self, model: Model) -> float:
        return self.eta


@dataclass(frozen=True)
class WorkingSet(Sampling):
    """One full pass certifies x and picks a set; Newton steps then work inside that set.

    While the set cannot hold every violator, c carries a surcharge. This continuation keeps x
    sparse. The surcharge is in proportion to a column's norm, so that none gains by its units.
    In a set with more columns than rows it stays until it has come down to c.
    """

    goal: Goal

    def blocks(self, state: State) -> Iterator[Block]:
        run = state.inside
        f, psi = state.problem.inside.f, run.psi
        assert isinstance(f, LinearFunction) and isinstance(psi, L1Psi)
        free = state.problem.inside.certifier.free
        progress = Progress()
        surcharge = inf
        while progress.goes_on(now := run.certify()):
            if progress.idle:  # drift in the running Ax, or the surcharge, may hold it back
                run.refresh()
                surcharge = 0

            support = support_of(state.x, free)
            admission = admit(f, psi, support, now.gradient)
            members = admission.members
            floor = 0.0
            if len(members) > f.matrix.n_rows:
                floor = min(surcharge, _far_beyond(f, psi, members, now.gradient)) / _MOST_FALL
            surcharge = max(min(surcharge, admission.worst_left_out) / _SURCHARGE_FALL, floor)
            extra = surcharge * f.norms[members]
            extra[np.searchsorted(members, free)] = 0
            stage = L1Psi(at(psi.threshold, members) + extra, at(psi.ridge, members))

            # Accuracy is wasted until the support has settled; then go the whole way at once.
            reduction = _WIDE_REDUCTION if floor else _STAGE_REDUCTION
            if surcharge == 0 and admission.violators <= _SETTLED * len(support):
                reduction = max(_AIM * state.tol / now.error, _MOST_REDUCTION)
            gradient = run.point.gradient(members) if len(free) else now.gradient[members]
            yield from self._within(state, members, stage, gradient, reduction, f.phi.quadratic)

    def _within(
        self,
        state: State,
        members: Indices,
        psi: L1Psi,
        gradient: Vector,
        reduction: float,
        exact: bool,
    ) -> Iterator[Block]:
        """Blocks of the members that can move, until their ‖g‖ has fallen by `reduction`."""
        least_eta = _LEAST_EXACT_ETA if exact else _LEAST_ETA
        target = None
        for _ in range(_MAX_STEPS):
            x = state.x[members]
            g = psi.residual(x, gradient, BETA)
            size = float(np.linalg.norm(g))
            target = reduction * size if target is None else target
            if size <= target:
                return
            live = np.flatnonzero((g != 0) | (x != 0) | (psi.threshold == 0))
            block = Block(state, members[live], psi.restrict(live))
            block.gradient = gradient[live]
            eta = _ETA_MARGIN * target / size
            self.goal.eta = max(eta, least_eta)
            yield block
            if (exact and eta >= least_eta) or (state.x[members] == x).all():
                return
            gradient = state.inside.point.gradient(members)


class Progress:
    """Counts the sets since the error or F last fell."""

    def __init__(self) -> None:
        self.idle = 0
        self._error = inf
        self._objective = inf

    def goes_on(self, now: Certificate) -> bool:
        """Take note of a certificate, and tell whether another set is worth trying."""
        if now.status or self.idle == _MAX_IDLE:
            return False
        if now.error < _PROGRESS * self._error or now.objective < self._objective:
            self._error = min(self._error, now.error)
            self._objective = min(self._objective, now.objective - _ROUNDING * abs(now.objective))
            self.idle = 0
        else:
            self.idle += 1
        return True


class Admission(NamedTuple):
    members: Indices  # the support and the newcomers, in order
    violators: int  # zero coordinates that are not optimal, admitted or not
    worst_left_out: float  # violation, over the column's norm


def support_of(x: Vector, free: Indices) -> Indices:
    """The nonzero and the unpenalised coordinates."""
    held = x != 0
    held[free] = True
    return np.flatnonzero(held)


def admit(f: LinearFunction, psi: L1Psi, support: Indices, gradient: Vector) -> Admission:
    """Choose the zero coordinates that join the set."""
    pull = np.abs(gradient)
    pull[support] = 0
    near = np.flatnonzero(pull > _NEAR * psi.threshold)
    violation = (pull[near] - at(psi.threshold, near)) / f.norms[near]
    # The set doubles, or grows faster while its passes cost nothing beside a full one.
    doubling = max(len(support), _LEAST_ROOM)
    cheap = int(_CHEAP * f.matrix.n_columns)
    order = _largest_first(violation, max(doubling, cheap) + 1)
    entries = np.cumsum(f.matrix.sizes(near[order]))
    room = max(doubling, min(cheap, int(np.searchsorted(entries, _CHEAP * f.matrix.nnz))))
    return Admission(
        members=np.sort(np.append(support, near[order[:room]])),
        violators=int(np.count_nonzero(violation > 0)),
        worst_left_out=violation[order[room:]].max(initial=0.0),
    )


def _far_beyond(f: LinearFunction, psi: L1Psi, block: Indices, gradient: Vector) -> float:
    """The strongest pull over the column's norm, among those that are many times their c."""
    c = at(psi.threshold, block)
    pull = np.abs(gradient[block])
    far = (pull > _MOST_FALL * c) & (c > 0)
    return float((pull / f.norms[block])[far].max(initial=0.0))


def _largest_first(values: Vector, most: int) -> Indices:
    """The places of the `most` largest values."""
    places = np.argpartition(-values, most)[:most] if len(values) > most else np.arange(len(values))
    return places[np.argsort(-values[places])]
