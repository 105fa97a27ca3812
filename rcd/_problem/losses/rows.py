"""Compiled loops over the rows of Σ wⱼφ((Ax)ⱼ, bⱼ), made from φ's scalar functions."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable

from rcd._matrix.access import at, row
from rcd._problem.losses.capabilities import Capabilities
from rcd._support.constants import Constants, with_constants
from rcd._support.jit import compiled, vectorised
from rcd._support.types import Indices, Vector

_CANCELLED = 1e-6  # a difference below this share of its terms has lost six of its digits


class Phi(NamedTuple):
    """One row's loss, as scalar functions that Numba can compile. `LinearLoss` describes each."""

    value: Callable[[float, float], float]
    derivatives: Callable[[float, float], tuple[float, float]]
    conjugate: Callable[[float, float], float]
    small_change: Callable[[float, float, float], float]
    quadratic: bool  # as in the capabilities; kernels are compiled for it
    capabilities: Capabilities
    constants: tuple[Constants, ...]  # of the first three; other values make other kernels

    @classmethod
    def coupled(cls, capabilities: Capabilities) -> "Phi":
        """For a loss that couples its rows, and so has capabilities but no scalar functions."""
        none: Any = None
        return cls(none, none, none, none, False, capabilities, ())

    def inlinable(self, function: Any) -> Any:
        """One of the functions, for a kernel to call."""
        known = dict(zip(self[:3], self.constants, strict=True))
        constants = known.get(function)
        return with_constants(function, constants) if constants else jitable(function)


class Rows(NamedTuple):
    """What is kept for each row, so that `exp` is paid per changed row and not per nonzero."""

    z: Vector  # Ax; not kept up to date for least squares, where the slope says it all
    b: Vector
    weight: Vector  # positive; one entry may stand for all
    slope: Vector  # wφ′
    curvature: Vector  # w max(φ″, 0)

    def on(self, part: slice) -> "Rows":
        """A view of some rows."""
        return Rows._make(field[part] if len(field) > 1 else field for field in self)


class RowKernels(NamedTuple):
    evaluate: Callable[..., None]  # fill in the slopes and curvatures at z
    advance: Callable[..., None]  # z ← z + α image
    change: Callable[..., float]  # what that would add to f
    value: Callable[..., float]  # f
    fenchel_gap: Callable[..., float]  # f(z) + f*(u) − ⟨u, z⟩
    steepest_outside: Callable[..., float]  # the largest |φ′| at which φ*(u) = inf, or −1


jitable = cache(register_jitable(forceinline=True))


@jitable
def refresh_row(derivatives: Any, rows: Rows, i: Any) -> None:
    """Bring row i's slope and curvature up to date with its z."""
    first, second = derivatives(rows.z[i], rows.b[i])
    rows.slope[i] = at(rows.weight, i) * first
    rows.curvature[i] = at(rows.weight, i) * max(second, 0.0)


@jitable
def advance_row(derivatives: Any, quadratic: bool, rows: Rows, i: Any, delta: float) -> None:
    """zᵢ ← zᵢ + δ."""
    if quadratic and len(rows.weight) < len(rows.z):  # no weights, so the caller's product fuses
        rows.slope[i] += delta
    elif quadratic:
        rows.slope[i] += rows.weight[i] * delta
    elif delta != 0:
        rows.z[i] += delta
        refresh_row(derivatives, rows, i)


@cache
def row_kernels(functions: Phi) -> RowKernels:
    """The loops for one φ."""
    phi = functions.inlinable(functions.value)
    derivatives = functions.inlinable(functions.derivatives)
    conjugate = functions.inlinable(functions.conjugate)
    small_change = functions.inlinable(functions.small_change)
    quadratic = functions.quadratic

    @compiled
    def evaluate(rows: Rows) -> None:
        for i in range(len(rows.z)):
            refresh_row(derivatives, rows, i)

    @compiled
    def advance(rows: Rows, touched: Indices | None, image: Vector, alpha: float) -> None:
        for k in range(len(image)):
            i = np.uint64(row(touched, k, 0))
            advance_row(derivatives, quadratic, rows, i, alpha * image[k])

    @vectorised
    def change(rows: Rows, touched: Indices | None, image: Vector, alpha: float) -> float:
        total = 0.0
        for k in range(len(image)):
            i = np.uint64(row(touched, k, 0))
            delta = alpha * image[k]
            weight = at(rows.weight, i)
            if quadratic:
                total += delta * (rows.slope[i] + weight * delta / 2)
            elif delta != 0:
                z, b = rows.z[i], rows.b[i]
                term = small_change(rows.slope[i] / weight, b, delta)
                if np.isnan(term):
                    before = phi(z, b)
                    term = phi(z + delta, b) - before
                    if abs(term) < _CANCELLED * abs(before):  # integrate φ′ instead
                        term = delta * derivatives(z + delta / 2, b)[0]
                total += weight * term
        return total

    @vectorised
    def value(rows: Rows) -> float:
        total = 0.0
        for i in range(len(rows.z)):
            weight = at(rows.weight, i)
            if quadratic:
                total += rows.slope[i] / weight * rows.slope[i] / 2
            else:
                total += weight * phi(rows.z[i], rows.b[i])
        return total

    @partial(compiled, reorder=quadratic)  # other terms cancel, so their order matters
    def fenchel_gap(rows: Rows, dual: Vector) -> float:
        total = 0.0
        for i in range(len(rows.z)):
            weight = at(rows.weight, i)
            if quadratic:
                total += (rows.slope[i] - dual[i]) / weight * (rows.slope[i] - dual[i]) / 2
            else:
                z, b = rows.z[i], rows.b[i]
                u = dual[i] / weight
                total += weight * (phi(z, b) + conjugate(u, b) - u * z)
        return total

    @compiled
    def steepest_outside(rows: Rows, dual: Vector) -> float:
        steepest = -1.0
        for i in range(len(rows.z)):
            weight = at(rows.weight, i)
            if conjugate(dual[i] / weight, rows.b[i]) == np.inf:
                steepest = max(steepest, abs(rows.slope[i]) / weight)
        return steepest

    return RowKernels(evaluate, advance, change, value, fenchel_gap, steepest_outside)
