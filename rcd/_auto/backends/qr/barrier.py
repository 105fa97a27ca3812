"""An exact solver for groups: Newton's method on a smoothed norm, whose smoothing falls to zero.

The smoothed c‖x‖ is min over s of cs − μ log(s² − ‖x‖²), the barrier of the second-order cone.
Newton's method on it does not depend on how the columns are conditioned
(Boyd and Vandenberghe, 2004).
"""

import numpy as np

from rcd._auto.backends.qr.factored import Factored, independent_columns, newton
from rcd._problem.penalties.group import GroupPsi
from rcd._support.deadline import check_time
from rcd._support.types import Mask, Vector

_FALL = 30  # of μ between centring steps: each then takes about five of Newton's
_LAST_SHARE = 1e-13  # of the model's value: the last μ, and the price of a group that should be 0
_ZERO = 1e4  # times μ: a group whose penalty is less is taken to be 0
_MAX_CENTRINGS = 40  # reached only if the model's value falls to 0 along with μ
_MAX_STEPS = 40  # in a centring step
_CENTRED = 0.05  # of μ: a step that promises less ends the centring step
_STEP_SIZES = 0.5 ** np.arange(60)
_ARMIJO = 0.01


def minimise(H: Factored, psi: GroupPsi, x: Vector) -> Vector:
    """The step to the subproblem's minimum."""
    path = _CentralPath(H, psi, x)
    everything = np.ones(len(x), bool)
    mu = path.value()
    for _ in range(_MAX_CENTRINGS):
        mu /= _FALL
        path.centre(everything, mu)
        if mu <= _LAST_SHARE * path.value():
            break
    return path.finish(mu)


class _CentralPath:
    """min ½‖Rt + q‖² + Ψ(x + t)."""

    def __init__(self, H: Factored, psi: GroupPsi, x: Vector) -> None:
        self._H = H
        self._psi = psi
        self._x = x
        self._t = np.zeros(len(x))
        self._residual = H.q.copy()
        self._outside = max(H.size**2 - H.q @ H.q, 0.0)  # no t changes this part
        self._shares = 1 / np.bincount(psi.labels)[psi.labels]

    def value(self) -> float:
        squares = self._residual @ self._residual + self._outside
        return float(squares / 2 + self._psi.value(self._x + self._t))

    def centre(self, moving: Mask, mu: float) -> None:
        """Minimise the smoothed objective over some groups."""
        for _ in range(_MAX_STEPS):
            check_time()
            d, image, promised = self._direction(moving, mu)
            enough = (
                a for a in _STEP_SIZES if self._fall(a * d, a * image, mu) > _ARMIJO * a * promised
            )
            alpha = next(enough, 0.0)
            self._t = self._t + alpha * d
            self._residual = self._residual + alpha * image
            if alpha == 0 or promised < _CENTRED * mu:
                return

    def finish(self, mu: float) -> Vector:
        """The step, with the groups that are nearly 0 made exactly so, if that costs nothing."""
        smooth = self._t
        before = self.value()
        z = self._x + self._t
        c = self._psi.threshold
        zero = (c > 0) & (c * self._psi.norms(z) < _ZERO * mu)
        # A group whose c is negligible has a small penalty too, but its columns tell it apart.
        zero &= self._psi.norms(z * self._H.norms) ** 2 < _ZERO * mu
        self._residual = self._residual - self._H.R @ (z * zero * self._H.norms)
        self._t = np.where(zero, -self._x, self._t)
        if not zero.all():
            self.centre(~zero, mu / _ZERO)
        return self._t if self.value() <= before + _ZERO * mu else smooth

    def _direction(self, moving: Mask, mu: float) -> tuple[Vector, Vector, float]:
        """Newton's step, its image under R, and its decrement."""
        z = self._x + self._t
        c = self._psi.threshold
        norms = self._psi.norms(z)
        hypotenuse = np.hypot(mu, c * norms)
        across = c**2 / (mu + hypotenuse)  # the curvature; along z it is μ/hypotenuse of that
        unit = z / np.where(norms > 0, norms, 1)
        together = self._psi.labels[:, None] == self._psi.labels
        along = together * np.outer(unit * (1 - np.sqrt(mu / hypotenuse)), unit)
        root = np.sqrt(across)[:, None] * (np.eye(len(z)) - along)

        columns = np.vstack([self._H.R * self._H.norms, root])[:, moving]
        scales = np.linalg.norm(columns, axis=0)
        Q, S, places = independent_columns(columns / scales)
        slope = ((across * z)[moving] / scales)[places]
        step, image = newton(Q, S, np.append(self._residual, np.zeros(len(z))), slope)
        d = np.zeros(len(z))
        d[np.flatnonzero(moving)[places]] = step / scales[places]
        return d, image[: len(z)], float(image @ image)

    def _fall(self, d: Vector, image: Vector, mu: float) -> float:
        """How far the smoothed objective falls over the step d, without cancellation."""
        z = self._x + self._t
        c = self._psi.threshold
        before = np.hypot(mu, c * self._psi.norms(z))
        after = np.hypot(mu, c * self._psi.norms(z + d))
        squares = np.bincount(self._psi.labels, c * d * c * (2 * z + d))[self._psi.labels]
        growth = squares / (before + after)
        rise = growth - mu * np.log((mu + after) / (mu + before))
        return -float(image @ (self._residual + image / 2) + self._shares @ rise)
