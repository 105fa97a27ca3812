"""The corrector of a predictor–corrector path, for a built-in loss and an elastic net."""

from functools import cached_property, partial
from math import nan

import numpy as np
from scipy.linalg import blas

from rcd._auto.backends.backend import Direction, End, Subproblem, exact_hessian
from rcd._auto.backends.gram.matrix import Gram
from rcd._auto.corrector.choice import Choice
from rcd._auto.corrector.newton import SOLVED, UNFINISHED, Glm, Outcome, Start, newton
from rcd._auto.line_search import Move
from rcd._auto.working_set import Rule
from rcd._matrix.per_class import PerClass
from rcd._problem.certificate.certifier import Certificate
from rcd._problem.certificate.other_columns import OnBlock, read_others
from rcd._problem.certificate.screen import Screen
from rcd._problem.losses.linear_function import LinearFunction, WholePoint
from rcd._problem.losses.softmax import SoftmaxPoint
from rcd._problem.penalties.l1 import L1Psi
from rcd._problem.penalties.psi import BuiltInPsi
from rcd._support.types import as_vector

_LEAST_RATIO = 0.5  # of c to the last: from further off, the steps need continuation
_LEAST_TOL = 1e-10  # its gap counts rounding too roughly for less
_MOST_CALLS = 20  # at one c: a cap against cycling
_MOST_STALLS = 2  # on a path, whose later points are seldom easier


class Corrector:
    """Takes a working set from the prediction to the certificate, or else says that it stalled."""

    rule = Rule(near=0.96, least_quota=100, cheap=0.0, continuation=False, all_up_to=32)
    _psi: L1Psi  # of the present problem
    _calls: int  # likewise

    def __init__(self, f: LinearFunction, gram: Gram, screen: Screen | None, tol: float) -> None:
        self._f = f
        self._A = (f.matrix.single if isinstance(f.matrix, PerClass) else f.matrix).columns
        self._screen = screen
        self._tol = tol
        self._choice = Choice(f, gram)
        self._stalls = 0

    def begin(self, psi: BuiltInPsi, ratio: float) -> bool:
        """Turn to a problem whose c is this share of the last one's. Returns whether it serves."""
        if ratio < _LEAST_RATIO or self._tol < _LEAST_TOL or self._stalls >= _MOST_STALLS:
            return False
        if self._f.phi.capabilities.family is None or not isinstance(psi, L1Psi):
            return False
        self._psi = psi
        self._calls = 0
        threshold = as_vector(psi.threshold)[: self._f.matrix.n_columns]
        return bool(threshold[threshold.argmin()] > 0)

    def correct(self, model: Subproblem) -> tuple[Move, Certificate | None]:
        """Move x in place. A certificate without a status proves nothing, but has the gradient."""
        prepared = self._choice.prepare(model, self._tol)
        if prepared is None:
            self._stalls = _MOST_STALLS
            return Move(Direction(End.STALLED, model), model.point), None
        start = self._start(model)
        outcome = Outcome(*newton(self._A, self._glm, start, *prepared))
        self._count(model, outcome)
        point = _reached(model.point, start, outcome)
        hessian = partial(exact_hessian, model)
        direction = Direction(self._end(outcome), model, start.x - model.x, hessian)
        move = Move(direction, point, 1.0, outcome.decrease)
        if outcome.end != SOLVED:
            return move, None

        known = OnBlock(start.block, start.u, start.gradient, outcome.error)
        gradient, columns, proven = read_others(point, self._psi, known, self._screen)
        gap, status = (outcome.gap, "converged") if proven else (nan, None)
        error = gap / outcome.objective if proven else 1.0
        read = gradient, columns, start.u
        return move, Certificate(outcome.objective, gap, error, status, point, *read, None)

    def _start(self, model: Subproblem) -> Start:
        point, psi, x, gradient = model.point, model.psi, model.x, model.gradient
        on_gram = self._choice.on_gram
        if model.prediction and not (on_gram and point.f.phi.quadratic):  # or one step is enough
            change, turn = model.prediction.changes(model.block, x, gradient, point.products)
            predicted = x + change, gradient + turn
        else:
            predicted = x.copy(), gradient.copy()
        rows = point.f.rows_at(np.empty(len(point.rows.z)))
        if not on_gram:
            rows.curvature[:] = point.rows.curvature
        chances = point.chances.copy() if isinstance(point, SoftmaxPoint) else rows.z[np.newaxis]
        terms = as_vector(psi.threshold), as_vector(psi.ridge)
        u = np.empty(len(rows.z))
        return Start(model.block, *terms, point.loss, x.copy(), *predicted, rows, chances, u)

    def _count(self, model: Subproblem, outcome: Outcome) -> None:
        model.point.products.entries_read += outcome.entries_read
        counts = model.counts
        counts.line_searches += outcome.steps
        counts.unit_steps += max(outcome.steps - outcome.backtracks, 0)
        counts.backtracks += outcome.backtracks
        counts.inner_iterations += outcome.sweeps or outcome.steps
        self._choice.charge(outcome.sweeps, outcome.waste, model.resumed)
        self._calls += 1

    def _end(self, outcome: Outcome) -> End:
        if self._calls < _MOST_CALLS:
            if outcome.end == SOLVED:
                return End.SOLVED
            if outcome.end == UNFINISHED or self._choice.renew():
                return End.UNFINISHED
        self._stalls += 1
        return End.STALLED

    @cached_property
    def _glm(self) -> Glm:
        f = self._f
        family = f.phi.capabilities.family
        assert family is not None
        offset = as_vector(0.0 if f.offset is None else f.offset)
        return Glm(family, f.n_intercepts, offset, blas.dnrm2(offset), f.column_norms)


def _reached(last: WholePoint, start: Start, outcome: Outcome) -> WholePoint:
    """The point at which the kernel ended. Every point shares its x."""
    last.x[start.block] = start.x
    return last.moved(
        support=start.block[start.x != 0],
        rows=start.rows,
        chances=start.chances,
        loss=outcome.loss,
        slope_norm=outcome.slope_norm,
        most_curvature=outcome.most_curvature,
    )
