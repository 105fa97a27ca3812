"""Which backend takes the next working set, and when the solver has stalled.

The backends are tried from the quickest to the most robust. One gives way when the set is too large
for it, when it stalls, or when the iterative ones have cost as much as a QR factorisation would.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from rcd._auto import costs
from rcd._auto.backends.backend import Backend, Direction, End, Subproblem
from rcd._auto.backends.choice import backends_for
from rcd._auto.backends.gram.backend import GramBackend
from rcd._auto.backends.qr.backend import QrBackend
from rcd._auto.corrector.corrector import Corrector
from rcd._auto.working_set import WorkingSet, is_smooth
from rcd._problem.certificate.certifier import Certificate
from rcd._problem.certificate.screen import Screen
from rcd._problem.losses.linear_function import LinearFunction
from rcd._problem.penalties.psi import LEFT_OUT, BuiltInPsi


class _Progress(NamedTuple):
    """What a working set must achieve, one or the other."""

    contraction: float  # of the error
    gain: float  # the fall of F, over the gap


_BEFORE_ITERATIVE = _Progress(0.5, 1e-2)  # the next backend costs little to try
_BEFORE_QR = _Progress(0.9, 1e-4)
_ANY = _Progress(0.9, 0.0)
_PATIENCE = 5  # sets in a row without progress: that is a stall
_ROUNDING = 1e-14  # of F: a smaller fall is none


class Policy:
    """It goes by counts of work and never by time, so one seed gives one result."""

    backend: Backend
    corrector: Corrector | None  # on a path it goes before the backends, until it stalls
    screen: Screen | None = None
    unpenalised: bool  # whether the problem is
    increment: float  # of c in the last set, for continuation
    _stagnant: int  # sets in a row without progress
    _error: float  # as of the last progress
    _objective: float  # likewise

    def __init__(
        self, f: LinearFunction, grouped: bool, tol: float, rng: np.random.Generator
    ) -> None:
        backends = backends_for(f, grouped, rng)
        first = backends.iterative[0]
        self._corrector = None
        if isinstance(first, GramBackend):
            self._corrector = Corrector(f, first.gram, backends.screen, tol)
        self._iterative = backends.iterative
        self._newton = backends.smooth
        self._dual = backends.dual
        self._qr = backends.qr
        self._screen = backends.screen
        self._f = f
        self._grouped = grouped
        self._is_wide = False  # whether the dual has paid. Supports grow, so it then goes on paying

    def begin(self, psi: BuiltInPsi, runs: int, ratio: float) -> None:
        """Each problem starts with the quickest backend. Its c is this share of the last one's."""
        corrector = self._corrector
        self.corrector = corrector if corrector and corrector.begin(psi, ratio) else None
        self._order = 0  # of the last subproblem
        self._qr_refused = False
        self.increment = inf
        first = psi.threshold.flat[0] if isinstance(psi.threshold, np.ndarray) else psi.threshold
        smooth = not 0 < first < LEFT_OUT and is_smooth(psi)  # one threshold mostly settles it
        self.screen = None if smooth else self._screen
        self.unpenalised = smooth and not np.count_nonzero(psi.ridge)
        self._smooth = smooth
        self._runs = runs
        ridge = psi.ridge.flat[0] if isinstance(psi.ridge, np.ndarray) else psi.ridge
        self._has_ridge = ridge > 0  # the dual checks the other coordinates
        if self._dual and smooth and self._has_ridge and not self._is_wide:
            self._is_wide = self._dual_price(self._f.size) == 0
        if self._dual and self._has_ridge and self._is_wide:
            self._change_to(self._dual)
        else:
            self._change_to(self._newton if smooth else self._iterative[0])

    def after_certificate(self, now: Certificate) -> bool:
        """Change the backend if it has stalled. Returns whether another set is worth trying."""
        if self.corrector:
            return not now.status
        if self._error == inf == self._objective:
            self._error = now.error
            self._objective = now.objective
            return not now.status
        stagnant = not (now.status or self._has_progressed(now))
        if not self._f.phi.quadratic:  # or else H never changes
            self.backend.review(now.error / self._error if self._error else 1.0, stagnant)
        if stagnant:
            self._stagnant += self.backend.fresh  # a stale H is refreshed first
            self.increment = 0.0
        else:
            self._stagnant = 0
            self._error = min(self._error, now.error)
            self._objective = min(self._objective, now.objective)
        if self._stagnant < _PATIENCE:
            return not now.status
        successor = self._successor()
        if successor is None:
            return False
        self._change_to(successor)
        return self.after_certificate(now)

    def after_step(self, working_set: WorkingSet, direction: Direction, alpha: float) -> bool:
        """Change the backend if it has failed or is too dear. Returns whether the set is done."""
        if self.corrector:
            return self._after_corrector(direction)
        backend, qr = self.backend, self._qr
        model = direction.subproblem
        if direction.end is not End.TOO_LARGE:
            self.increment = working_set.increment
        self._order = len(model.block)
        failed = direction.end is End.STALLED or (direction.t is not None and alpha == 0)
        may_be_wide = self._has_ridge and not self._is_wide and self._order > self._f.matrix.n_rows
        if direction.end is End.TOO_LARGE:
            self._drop_backend()
        elif failed and backend.fresh and not (self.increment or model.resumed):
            if successor := self._successor():
                self._change_to(successor)
            elif backend is self._qr:  # it would only fail again
                self._stagnant = _PATIENCE
        elif self._dual and may_be_wide and self._dual_pays(model):
            self._is_wide = True
            self.increment = 0.0
            self._change_to(self._dual)
        elif qr and backend is not qr and not model.resumed and self._qr_is_cheaper(qr, model):
            self._change_to(qr)
        return direction.end is not End.UNFINISHED or alpha == 0 or self.backend is not backend

    def _after_corrector(self, direction: Direction) -> bool:
        model = direction.subproblem
        if direction.end is End.STALLED:
            self.corrector = None
        slow = model.counts.inner_iterations > costs.SURE_ITERATIONS
        if slow and self._dual and self._has_ridge and self._dual_pays(model):
            self._is_wide = True  # from the next problem on
            self._corrector = None
        return direction.end is not End.UNFINISHED

    def _has_progressed(self, now: Certificate) -> bool:
        """The less there is to turn to, the less progress is asked for."""
        successor = self._successor()
        wanted = _BEFORE_QR if successor is self._qr else _BEFORE_ITERATIVE
        if successor is None or self.increment:  # continuation lowers another objective
            wanted = _ANY
        enough = wanted.gain * min(now.objective, now.gap) + _ROUNDING * abs(now.objective)
        fell = self._objective - now.objective > enough
        return fell or now.error < wanted.contraction * self._error

    def _change_to(self, backend: Backend) -> None:
        self.backend = backend
        self._stagnant = 0
        self._error = self._objective = inf

    def _drop_backend(self) -> None:
        if self.backend is self._qr:
            self._qr_refused = True
        elif self.backend is self._dual:
            self._dual = None
            if self._smooth:
                self._change_to(self._newton)
                return
        else:  # supports grow along a path, so it would not pay again
            self._iterative.remove(self.backend)
        self._change_to(self._iterative[-1])

    def _successor(self) -> Backend | None:
        if self.backend is self._qr:
            return None
        if self.backend is not self._iterative[-1]:
            return self._iterative[-1]
        return self._qr if self._qr_fits() else None

    def _qr_fits(self) -> bool:
        qr = None if self._qr_refused else self._qr
        return qr is not None and qr.fits(qr.order(self._order))

    def _dual_price(self, support: int) -> float:
        return costs.dual_newton_price(self._f.matrix, support, self._f.phi.quadratic, self._runs)

    def _dual_pays(self, model: Subproblem) -> bool:
        read = costs.reading_cost(self._f.matrix, model.point.products.entries_read)
        spent = costs.iterative_cost(read, model.counts)
        return spent > self._dual_price(int(np.count_nonzero(model.point.x)))

    def _qr_is_cheaper(self, qr: QrBackend, model: Subproblem) -> bool:
        spent = costs.iterative_cost(model.point.products.entries_read, model.counts)
        f = self._f
        order = qr.order(self._order)
        price = costs.qr_cost(f.matrix.n_rows, order, f.phi.quadratic, self._grouped)
        return spent > price and self._qr_fits()
