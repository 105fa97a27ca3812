"""Bounds on |Aⱼᵀu| that outlive one certificate, so that the next need not read every column.

For any α, |Aⱼᵀu| ≤ |α| |Aⱼᵀu′| + ‖Aⱼ‖ ‖u − αu′‖. A column that this keeps below its c, and whose
xⱼ is 0, adds nothing to the gap.
"""

from math import sqrt

import numpy as np

from rcd._matrix.access import at
from rcd._problem.losses.linear_function import LinearFunction
from rcd._support.jit import compiled, vectorised
from rcd._support.types import Indices, Scale, Vector

_READ_ABOVE = 0.9  # of c: the rest covers the bounds' rounding, and shows a solver what is near
_ROUNDING = 1e-15  # of ‖u‖, in ‖u − αu′‖


class Screen:
    """Serves one f, under any ℓ1 penalty."""

    def __init__(self, f: LinearFunction) -> None:
        self._reach = f.reach
        self._bounds = np.zeros(f.size)  # they hold at `_last`
        self._last = np.zeros(f.matrix.n_rows)

    def columns(self, u: Vector, error: float, x: Vector, threshold: Scale) -> Indices:
        """Move on to u, and list the columns that may count for any point within `error` of it."""
        return _advance(self._bounds, self._last, self._reach, u, error, x, threshold)

    def note(self, columns: Indices, v: Vector, noise: Vector) -> None:
        """Take in what those columns gave."""
        _tighten(self._bounds, columns, v, noise)


@vectorised
def _advance(
    bounds: Vector,
    last: Vector,
    reach: Vector,
    u: Vector,
    error: float,
    x: Vector,
    threshold: Scale,
) -> Indices:
    across = before = now = 0.0
    for i in range(len(u)):
        across += u[i] * last[i]
        before += last[i] * last[i]
        now += u[i] * u[i]
    alpha = across / before if before > 0 else 0.0
    squares = 0.0
    for i in range(len(u)):
        squares += (u[i] - alpha * last[i]) ** 2
        last[i] = u[i]
    moved = sqrt(squares) + _ROUNDING * sqrt(now)

    wanted = np.empty(len(x), np.uint8)
    count = 0
    for j in range(len(x)):
        bounds[j] = abs(alpha) * bounds[j] + moved * reach[j]
        below = bounds[j] + error * reach[j] < _READ_ABOVE * at(threshold, j)  # false for NaN
        wanted[j] = (not below) | (x[j] != 0)
        count += wanted[j]
    columns = np.empty(count + 1, np.intp)
    n = np.uint64(0)
    for j in range(len(x)):
        columns[n] = j
        n += wanted[j]  # a branch here would be mispredicted
    return columns[:count]


@compiled
def _tighten(bounds: Vector, columns: Indices, v: Vector, noise: Vector) -> None:
    for k in range(len(columns)):
        bounds[np.uint64(columns[k])] = abs(v[k]) + noise[k]
