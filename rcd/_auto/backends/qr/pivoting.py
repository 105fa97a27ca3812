"""An exact solver for ℓ1 and for bounds, after Lawson and Hanson's nonnegative least squares.

Some coordinates move, and the rest are held. The movers go to their minimum, or until one reaches
zero or a bound and is held. Then the held coordinate that most wants to move joins them.
"""

import numpy as np
from scipy import linalg

from rcd._auto.backends.qr.factored import Factored, independent_columns, newton
from rcd._problem.penalties.box import BoxPsi
from rcd._problem.penalties.psi import BuiltInPsi
from rcd._support.deadline import out_of_time
from rcd._support.types import Vector

_NOISE = 2e-15  # of the residual's norm: a slope so small may be rounding
_JOINS_PER_COORDINATE = 5  # a cap against cycling; the next iteration goes on from there


def minimise(H: Factored, psi: BuiltInPsi, x: Vector) -> Vector:
    """The step to the subproblem's minimum."""
    face = _Face(H, psi, x)
    face.settle()
    for _ in range(_JOINS_PER_COORDINATE * len(x)):
        if out_of_time() or not face.join():
            break
        face.settle()
    return face.step()


class _Face:
    """min ½‖Rt + q‖² + Σ cⱼ|xⱼ + tⱼ| within bounds, and the QR factors of the movers' columns."""

    def __init__(self, H: Factored, psi: BuiltInPsi, x: Vector) -> None:
        self._H = H
        self._x = x
        self._c = psi.threshold / H.norms
        self._psi = psi
        # Steps are kept apart from x, beside which they may be too small to show.
        self._t = np.zeros(len(x))
        self._zero = -x * H.norms
        self._lowest = (psi.lower - x) * H.norms
        self._highest = (psi.upper - x) * H.norms
        self._sign = np.sign(x)
        self._residual = H.q.copy()
        self._refused = np.zeros(len(x), bool)
        inside = (self._lowest < 0) & (self._highest > 0)
        smooth = np.flatnonzero(inside & ((x != 0) | (self._c == 0)))
        self._Q, self._S, places = independent_columns(H.R[:, smooth])
        self._movers = smooth[places]

    def step(self) -> Vector:
        """t in the units of x, landing exactly on zeros and bounds."""
        t = np.where(self._t == self._zero, -self._x, self._t / self._H.norms)
        if not isinstance(self._psi, BoxPsi):
            return t
        high = self._t >= self._highest
        return np.where(high | (self._t <= self._lowest), self._psi.onto(self._x, high), t)

    def settle(self) -> None:
        """Take the movers to their minimum, holding each that meets a kink on the way."""
        while len(self._movers) and not out_of_time():
            movers = self._movers
            d, image = self._newton()
            t = self._t[movers]
            stop = np.where(d > 0, self._highest[movers], self._lowest[movers])
            to_zero = (self._c[movers] > 0) & (d * self._sign[movers] < 0)
            stop = np.where(to_zero, self._zero[movers], stop)
            ratios = np.divide(stop - t, d, out=np.full(len(d), np.inf), where=d != 0)
            first = int(ratios.argmin())
            alpha = min(max(ratios[first], 0.0), 1.0)
            self._t[movers] += alpha * d
            self._residual += alpha * image
            if ratios[first] > 1:
                return
            self._t[movers[first]] = stop[first]
            self._hold(first)

    def join(self) -> bool:
        """Let one more coordinate move, if any has a slope that is more than rounding."""
        slope = self._H.R.T @ self._residual
        side = np.sign(self._t - self._zero)
        up = -slope - self._c * np.where(side == 0, 1, side)
        down = slope + self._c * np.where(side == 0, -1, side)
        violation = np.maximum(up * (self._t < self._highest), down * (self._t > self._lowest))
        violation[self._movers] = 0
        violation[self._refused] = 0
        noise = _NOISE * self._H.size
        while violation[j := int(violation.argmax())] > noise:
            sign = 1.0 if violation[j] == up[j] else -1.0
            self._sign[j] = side[j] or sign
            self._free(j)
            d, _ = self._newton()
            # A column that repeats the movers' has a slope made of their rounding, and a huge d.
            if sign * d[-1] * violation[j] > noise * np.abs(d).sum():
                return True
            self._hold(len(d) - 1)
            self._refused[j] = True
            violation[j] = 0
        return False

    def _newton(self) -> tuple[Vector, Vector]:
        slope = self._c[self._movers] * self._sign[self._movers]
        return newton(self._Q, self._S, self._residual, slope)

    def _free(self, j: int) -> None:
        self._Q, self._S = linalg.qr_insert(
            self._Q, self._S, self._H.R[:, j], len(self._movers), "col", check_finite=False
        )
        self._movers = np.append(self._movers, j)

    def _hold(self, place: int) -> None:
        self._Q, self._S = linalg.qr_delete(
            self._Q, self._S, place, which="col", overwrite_qr=True, check_finite=False
        )
        self._movers = np.delete(self._movers, place)
