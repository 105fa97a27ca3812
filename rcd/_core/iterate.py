"""The inside of a `State`: f at x, the work done, and what is proven."""

from dataclasses import dataclass
from functools import cached_property
from math import nan

import numpy as np

from rcd._problem.certificate.certifier import Certificate
from rcd._problem.losses.linear import LinearLoss
from rcd._problem.losses.linear_function import LinearPoint
from rcd._problem.losses.loss import Point
from rcd._problem.problem import Problem
from rcd._support.types import Indices, Vector

_BLOW_UP = 1e10  # times the first objective: no method that converges overshoots so far


class Diverged(ArithmeticError):
    """A method of the user's has left the finite numbers, or is on its way there."""


@dataclass
class Access:
    """What a method of the user's has done through `State`, which decides what can be trusted."""

    exposed: bool = False  # it holds x, and may write into it
    steered: bool = False  # it has called `reset` or `move`
    reported: bool = False  # it has asked for a gradient, or added passes
    stepped: bool = False  # x has moved with the run's knowledge

    @property
    def passes_known(self) -> bool:
        """A method that moves x, and neither asks nor tells, has read A out of our sight."""
        return self.reported or not (self.steered or (self.exposed and not self.stepped))


class Iterate:
    """x with its running Ax. Whatever moves x tells it, so that no stale certificate is used."""

    def __init__(self, problem: Problem, x: Vector, tol: float, threads: int) -> None:
        self.x = x
        self.psi = problem.psi
        self.forks: list[Iterate] = []  # whose work counts as this one's
        self.certificate: Certificate | None = None  # of the present x, if there is one
        self.last_certificate: Certificate | None = None
        self.access = Access()
        self.first_objective = nan
        self._problem = problem
        self._tol = tol
        self._threads = threads
        self._measured: Point | None = None
        self._measured_x: Vector | None = None  # a copy, where x is exposed
        self._other_passes = 0.0

    @cached_property
    def point(self) -> Point:
        """Made on first use: a method that works from certificates alone never pays for it."""
        return self._problem.loss.inside.at(self.x, self._threads)

    @property
    def passes(self) -> float:
        """The method's and the certificates' together."""
        own = self._other_passes + (self.point.passes if "point" in self.__dict__ else 0.0)
        return own + sum(fork.passes for fork in self.forks) if self.forks else own

    def count(self, passes: float) -> None:
        """Add work that was not done through `point`."""
        self._other_passes += passes

    @property
    def linear_point(self) -> LinearPoint:
        """`point`, for what only a `LinearLoss` has."""
        if not isinstance(self._problem.loss, LinearLoss):
            raise ValueError(f"this needs a LinearLoss, not {self._problem.loss!r}")
        assert isinstance(self.point, LinearPoint)
        return self.point

    def objective(self) -> float:
        """F(x), by the certificate if there is one."""
        if self.certificate is not None:
            return self.certificate.objective
        if self.access.exposed:  # the running Ax may not be that of x
            point = self._problem.loss.inside.at(self._finite_x())
        else:
            point = self._measured or self.point
        self._require_bounded(point)
        return point.value() + self.psi.value(self.x)

    def _finite_x(self) -> Vector:
        if self.access.exposed and not np.isfinite(self.x).all():
            raise Diverged
        return self.x

    def _require_bounded(self, point: Point) -> None:
        """Only f is tested, since a method may well leave Ψ's domain for a while."""
        by_user = self.access.exposed or self.access.steered  # our own methods never raise F
        if by_user and not point.value() <= _BLOW_UP * max(1.0, abs(self.first_objective)):
            raise Diverged

    def n_nonzero(self) -> int:
        """Of x's coefficients, by its support if that is known."""
        n = self._problem.loss.n_features * self._problem.loss.n_outputs
        if isinstance(self._measured, LinearPoint):
            return int(self._measured.support.searchsorted(n))
        return int(np.count_nonzero(self.x[:n] != 0))

    def _measure(self) -> Point:
        """f at x, from scratch."""
        if self._measured is None:
            self._measured = self._problem.loss.inside.whole_at(self._finite_x(), self._threads)
            self._measured_x = self.x.copy() if self.access.exposed else None
            self.count(self._measured.passes)
            self._require_bounded(self._measured)
        return self._measured

    def certify(self) -> Certificate:
        """The certificate of x, computed at most once."""
        if self.certificate is None:
            point = self._measure()
            before = point.passes
            self.certificate = self._problem.inside.certifier.judge(point, self._tol)
            self.last_certificate = self.certificate
            self.count(point.passes - before)
        return self.certificate

    def forget_certificate(self) -> None:
        """Call this whenever x moves."""
        self.certificate = self._measured = None
        self.access.stepped = True

    def notice_writes(self) -> None:
        """Drop what was measured of x, if the method has written into x since."""
        if self._measured_x is None or not np.array_equal(self.x, self._measured_x):
            self.certificate = self._measured = self._measured_x = None

    def abandon(self) -> None:
        """After divergence, go back to a point that can be certified."""
        self.access.exposed = self.access.steered = False
        self.restart(self._problem.inside.origin())

    def place(self, block: Indices, values: Vector) -> None:
        """Set x on a block. The caller advances the point's ray to match."""
        self.forget_certificate()
        self.x[block] = values

    def adopt(self, point: Point, certificate: Certificate | None) -> None:
        """Go to where a method with a point of its own has measured f from scratch."""
        self.forget_certificate()
        if "point" in self.__dict__:  # it is made again if it is needed
            self.count(self.point.passes)
            del self.point
        self.x = point.x
        self._measured = point
        self._measured_x = self.x.copy() if self.access.exposed else None
        self.certificate = certificate
        self.last_certificate = certificate or self.last_certificate

    def is_at(self, point: Point) -> bool:
        """Whether x has stayed at a point that was adopted."""
        if self.access.exposed:
            self.notice_writes()
        return self._measured is point

    def restart(self, x: Vector) -> None:
        """Take another x."""
        self.forget_certificate()
        self.x = x
        self.refresh()

    def refresh(self) -> None:
        """Compute Ax afresh, which clears the drift of its running updates."""
        if "point" in self.__dict__:
            self.point.reset(self.x)
