"""A working-set proximal Newton method for a loss of Ax and a built-in penalty.

The Newton steps are those of glmnet and newGLMNET (Yuan, Ho and Lin, 2012). As in Blitz (Johnson
and Guestrin, 2015) and Celer (Massias et al., 2018), each duality gap also picks the next set.
"""

from collections.abc import Iterator
from math import inf, nan

import numpy as np

from rcd._auto.backends.backend import Subproblem
from rcd._auto.line_search import Move, search
from rcd._auto.policy import Policy
from rcd._auto.predictor import Prediction, Predictor
from rcd._auto.working_set import WorkingSet, select, strong_rule
from rcd._matrix.products import Products
from rcd._problem.certificate.certifier import Certificate, Certifier
from rcd._problem.losses.linear_function import LinearFunction, WholePoint
from rcd._problem.losses.loss import Function
from rcd._problem.penalties.psi import BuiltInPsi, Psi
from rcd._support.counts import Counts
from rcd._support.deadline import OutOfTime, out_of_time
from rcd._support.types import Vector


class PathSolver:
    """Serves any number of problems on one A. A lone solve is a path of one point."""

    point: WholePoint  # f at x, with Ax
    products: Products  # with A. It counts the passes of the present problem
    counts: Counts  # likewise
    certifier: Certifier
    _f: LinearFunction
    _policy: Policy
    _last: tuple[float, Certificate] | None  # the c and the certificate to resume from
    _stand_in: Certificate | None  # it proves nothing, and lasts until x moves
    _estimate: Certificate | None  # likewise, but for one step
    _prediction: Prediction | None  # for that step

    def __init__(self, tol: float, seed: int, threads: int) -> None:
        self.x = np.empty(0)
        self.certificate: Certificate | None = None  # the gap at x, however large, if it is known
        self._tol = tol
        self._seed = seed
        self._threads = threads
        self._c = nan
        self._grouped: bool | None = None

    def steps(self) -> Iterator[Move]:
        """Move x until it is certified, or no backend makes progress."""
        policy = self._policy
        ratio = self._c / self._last[0] if self._last else 0.0
        policy.begin(self._psi, 1 + self._remaining, ratio)
        self._predict()  # on a path, its estimate stands for the first certificate
        going = policy.after_certificate(self._estimate or self._judge())
        working_set = None
        while going and not out_of_time():
            working_set = working_set or self._select()  # a set may take several steps
            try:
                move = self._step(self._subproblem(working_set))
            except OutOfTime:
                return
            if policy.after_step(working_set, move.direction, move.alpha):
                working_set = None
                going = policy.after_certificate(self._judge())
            if move.direction.t is not None:
                yield move

    def begin(self, f: Function, psi: Psi, x: Vector, c: float = nan, remaining: int = 0) -> None:
        """Turn to a problem, with so many to follow. From its own x at a smaller c, it resumes."""
        assert isinstance(f, LinearFunction) and isinstance(psi, BuiltInPsi)
        grouped = psi.labels is not None
        if grouped != self._grouped:
            self.certificate = None
            self.products = f.products(self._threads)
            self._policy = Policy(f, grouped, self._tol, np.random.default_rng(self._seed))
        self.products.entries_read = 0
        self.counts = Counts()
        self.certifier = Certifier(f, psi)
        self._grouped = grouped
        self._psi = psi
        self._remaining = remaining
        x = psi.project(x)
        if self.certificate and x is self.x and f is self._f and c < self._c:
            self._last = self._c, self.certificate
            self.certificate = self._stand_in = None
        else:
            self._f = f
            with np.errstate(over="ignore", invalid="ignore"):  # a warm start may overflow
                self.restart(x)
                if not self.objective() < inf:
                    self._drop_bad_start()
        self._c = c

    def restart(self, x: Vector) -> None:
        """Take another x. What is known of A alone is kept."""
        self.x = x
        self.point = self._f.point_type(self._f, x, self.products)
        self.certificate = None
        self._last = None
        self._strong: float | None = None  # the strong rule's threshold, as a share of c
        self._estimate = self._prediction = self._stand_in = None
        self._predictor = Predictor()

    def certify(self) -> Certificate:
        """The duality gap at x, and with it the gradient."""
        if self.certificate is None:
            far = 0 < self._policy.increment < inf  # x solves a problem with a larger c
            self.certificate = self.certifier.judge(self.point, self._tol, self._policy.screen, far)
        return self.certificate

    def _judge(self) -> Certificate:
        """With no penalty a proof is dear, so a stand-in serves while the gradient is large."""
        if self._policy.unpenalised and self.certificate is None and self._stand_in is None:
            self._stand_in = self.certifier.unsettled(self.point, self._tol)
        return self._stand_in or self.certify()

    def objective(self) -> float:
        """F(x)."""
        if self.certificate:
            return self.certificate.objective
        return self.point.loss + self._psi.value(self.x)

    def _predict(self) -> None:
        """On a path, extrapolate the next solution, and estimate the certificate at the new c.

        x has not moved, so the last gradient still holds, and the error is about c's fall.
        """
        if self._last is None:
            self._drop_bad_start()
            return
        last_c, last = self._last
        self._last = None
        fall = 1 - self._c / last_c
        self._strong = strong_rule(fall)
        curved_groups = self._grouped and not self._f.phi.quadratic
        if self._policy.corrector or curved_groups:
            self._prediction = self._predictor.after(last_c, last, self._c)
        self._estimate = last._replace(error=fall, status=None) if fall > self._tol else None

    def _drop_bad_start(self) -> None:
        """Where F is higher than at the origin, φ″ may have vanished and Newton's steps fail."""
        objective = self.objective()
        if not objective <= self._f.value_at_origin:
            origin = self._psi.project(self._f.origin())
            if not objective <= self._f.whole_at(origin).value() + self._psi.value(origin):
                self.x[:] = origin
                self.restart(self.x)

    def _select(self) -> WorkingSet:
        policy = self._policy
        now = self._estimate or self._stand_in or self.certify()
        rule = (policy.corrector or policy.backend).rule
        strong = self._strong
        if policy.screen:  # it must show all that could violate after one more such fall of c
            policy.screen.show_above(strong**2 if strong else rule.near)
        if self._estimate and strong:
            rule = rule._replace(near=strong, settled=True)
            if self._prediction and self._grouped:
                # Groups' gradients lie so close together that by the last c's, most would violate.
                now = self._prediction.applied(now, self.products)
        return select(self._f, self._psi, now, rule, policy.increment, self._tol)

    def _subproblem(self, working_set: WorkingSet) -> Subproblem:
        """The model of F on the set. Its gradient is the certificate's, wherever that serves."""
        block = working_set.members
        x = start = self.x[block]
        now = self._estimate or self._stand_in or self.certificate
        exact = now and now.intercept_step == 0  # the certificate holds ∇f(x) itself
        if now and (exact or self._policy.corrector):  # the corrector needs only an estimate
            gradient = now.gradient[block]
        elif now and now.intercept_step and self._policy.backend.warm_starts:
            gradient = now.gradient[block]
            start = x.copy()
            start[-1] += now.intercept_step
        else:
            gradient = self.point.gradient(block)
        return Subproblem(
            working_set=working_set,
            point=self.point,
            block=block,
            psi=working_set.psi,
            x=x,
            start=start,
            gradient=gradient,
            resumed=self._estimate is not None,
            prediction=self._prediction,
            runs=1 + self._remaining,
            counts=self.counts,
        )

    def _step(self, model: Subproblem) -> Move:
        """Minimise the model and search the line, or let the corrector do so until it is done."""
        found = None
        if corrector := self._policy.corrector:
            move, found = corrector.correct(model)
        else:
            move = search(self._policy.backend.minimise(model), self.counts)
        self._estimate = self._prediction = None
        if move.alpha:  # it has written into self.x
            self.point = move.point
            self.certificate = found if found and found.status else None
            self._stand_in = None if self.certificate else found
        return move
