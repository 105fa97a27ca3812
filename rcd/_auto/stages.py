"""The stages of a solve: a set of coordinates, a penalty on it, and how well to solve that.

While the set cannot hold every violator, c carries a surcharge. This continuation keeps x sparse.
The surcharge is in proportion to a column's norm, so that none gains by its units. In a set with
more columns than rows it stays until it has come down to c.
"""

from math import inf
from typing import NamedTuple

from rcd._algorithm.state import State
from rcd._auto.admission import Admission
from rcd._problem.certificate.certifier import Certificate
from rcd._problem.losses.linear_function import LinearFunction
from rcd._problem.penalties.psi import Sparse
from rcd._support.types import Indices, Vector

BETA = 1e-100  # as β → 0, g becomes the least subgradient, which does not depend on the scale of x
SMALL = 128  # coordinates: a lasso of so few in all is solved exactly, in about a millisecond

_SURCHARGE_FALL = 4  # from set to set: few stages, yet each a good start for the next
_MOST_FALL = 10  # in a set wider than A is tall, where a leap would fill the support
_SETTLED = 0.1  # violators per member of a support that will change little
_WIDE_REDUCTION = 1e-3  # of ‖g‖ in a wide set, where a rough solve leaves more nonzeros than rows
_AIM = 0.2  # of `tol`, since ‖g‖ is only roughly in proportion to the gap
_MOST_REDUCTION = 1e-8  # of ‖g‖ in one set: about what a float32 H can give
_MAX_IDLE = 5  # sets without progress
_PROGRESS = 0.9  # of the least error so far
_ROUNDING = 1e-14  # a smaller fall of F is no progress


class Stage(NamedTuple):
    members: Indices
    psi: Sparse  # on the members, with the surcharge
    surcharge: float
    reduction: float  # of ‖g‖


def next_stage(
    state: State, now: Certificate, admission: Admission, surcharge: float, predicted: bool = False
) -> Stage:
    """The stage that follows one with this surcharge. A `predicted` support counts as settled."""
    f, psi = state.problem.inside.f, state.inside.psi
    assert isinstance(f, LinearFunction) and isinstance(psi, Sparse)
    members = admission.members
    psi = psi.restrict(members)
    floor = 0.0
    wide = len(members) > f.matrix.n_rows and f.size > SMALL
    if surcharge and wide and admission.strongest > _MOST_FALL:
        farthest = _far_beyond(psi, now.gradient[members], f.norms[members])
        floor = min(surcharge, farthest) / _MOST_FALL
    surcharge = max(min(surcharge, admission.worst_left_out) / _SURCHARGE_FALL, floor)
    if surcharge:
        psi = psi.raised(surcharge * psi.norms(f.norms[members]))

    # Accuracy is wasted until the support has settled; then go the whole way at once.
    reduction = _WIDE_REDUCTION if floor else admission.reduction
    settled = admission.violators <= _SETTLED * admission.held or predicted
    if surcharge == 0 and settled:
        reduction = max(_AIM * state.tol / now.error, _MOST_REDUCTION)
    return Stage(members, psi, surcharge, reduction)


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


def _far_beyond(psi: Sparse, gradient: Vector, norms: Vector) -> float:
    """The strongest pull over the column's norm, among those that are many times their c."""
    pull = psi.norms(gradient)
    far = (pull > _MOST_FALL * psi.threshold) & (psi.threshold > 0)
    return float((pull / psi.norms(norms))[far].max(initial=0.0))
