"""Compiled loops over the rows of Σ wⱼφ((Ax)ⱼ, bⱼ), made from φ's scalar functions."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable

from rcd._matrix.access import at, row
from rcd._support.jit import compiled, vectorised
from rcd._support.types import Indices, Scale, Vector


class Rows(NamedTuple):
    """What is kept for each row, so that `exp` is paid per changed row and not per nonzero."""

    z: Vector  # Ax; not kept up to date for least squares, where the slope says it all
    b: Vector
    weight: Scale
    slope: Vector  # wφ′
    curvature: Vector  # w max(φ″, 0)


class RowKernels(NamedTuple):
    evaluate: Callable[..., None]
    advance: Callable[..., None]
    change: Callable[..., float]
    value: Callable[..., float]
    fenchel_gap: Callable[..., float]


jitable = cache(register_jitable(forceinline=True))


@jitable
def refresh_row(derivatives: Any, rows: Rows, i: Any) -> None:
    first, second = derivatives(rows.z[i], rows.b[i])
    rows.slope[i] = at(rows.weight, i) * first
    rows.curvature[i] = at(rows.weight, i) * max(second, 0.0)


@jitable
def advance_row(derivatives: Any, quadratic: bool, rows: Rows, i: Any, delta: float) -> None:
    if quadratic:
        rows.slope[i] += at(rows.weight, i) * delta
    elif delta != 0:
        rows.z[i] += delta
        refresh_row(derivatives, rows, i)


@cache
def row_kernels(loss: Any) -> RowKernels:
    """The kernels of a subclass of `LinearLoss`."""
    phi, derivatives, quadratic = jitable(loss.phi), jitable(loss.derivatives), loss._quadratic
    conjugate, exact = jitable(loss.conjugate), jitable(loss._small_change)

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
            i, delta = np.uint64(row(touched, k, 0)), alpha * image[k]
            weight = at(rows.weight, i)
            if quadratic:
                total += delta * (rows.slope[i] + weight * delta / 2)
            elif delta != 0 and weight != 0:
                z, b = rows.z[i], rows.b[i]
                term = exact(rows.slope[i] / weight, b, delta)
                if np.isnan(term):
                    before = phi(z, b)
                    term = phi(z + delta, b) - before
                    if abs(term) < 1e-6 * abs(before):  # it has cancelled: integrate φ′ instead
                        term = delta * derivatives(z + delta / 2, b)[0]
                total += weight * term
        return total

    @vectorised
    def value(rows: Rows) -> float:
        total = 0.0
        for i in range(len(rows.z)):
            weight = at(rows.weight, i)
            if quadratic and weight != 0:
                total += rows.slope[i] / weight * rows.slope[i] / 2
            elif weight != 0:
                total += weight * phi(rows.z[i], rows.b[i])
        return total

    @compiled
    def fenchel_gap(rows: Rows, dual: Vector) -> float:
        total = 0.0
        for i in range(len(rows.z)):
            weight = at(rows.weight, i)
            if weight != 0:
                z, b, u = rows.z[i], rows.b[i], dual[i] / weight
                total += weight * (phi(z, b) + conjugate(u, b) - u * z)
        return total

    return RowKernels(evaluate, advance, change, value, fenchel_gap)
