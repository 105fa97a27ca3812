"""The backend of last resort. It solves each subproblem exactly, however its columns lie."""

from rcd._auto import costs
from rcd._auto.backends.backend import Backend, Direction, End, Subproblem, found
from rcd._auto.backends.qr import barrier, pivoting
from rcd._auto.backends.qr.factored import Factored, Form, weighted_columns
from rcd._auto.working_set import LARGE_SETS
from rcd._matrix.copies import fits_densely
from rcd._problem.losses.linear_function import LinearFunction
from rcd._problem.penalties.group import GroupPsi

_FEW = 400  # coordinates: so few are all taken, since rounding may hide which of them violate


class QrBackend(Backend):
    rule = LARGE_SETS._replace(continuation=False, all_up_to=_FEW)

    def __init__(self, f: LinearFunction, form: Form = weighted_columns) -> None:
        self._f = f
        self._form = form

    def order(self, members: int) -> int:
        """The columns that it would take, where another backend has so many."""
        return self._f.size if self._f.size <= self.rule.all_up_to else members

    def fits(self, order: int) -> bool:
        return 0 < order <= costs.MAX_FACTORED and fits_densely(self._f.matrix.n_rows, order)

    def minimise(self, model: Subproblem) -> Direction:
        if not self.fits(len(model.block)):
            return Direction(End.TOO_LARGE, model)
        H = Factored(model, self._form)
        if isinstance(model.psi, GroupPsi):
            t = barrier.minimise(H, model.psi, model.x)
        else:
            t = pivoting.minimise(H, model.psi, model.x)
        model.counts.inner_iterations += 1
        return found(End.SOLVED, model, t, H.hessian)
