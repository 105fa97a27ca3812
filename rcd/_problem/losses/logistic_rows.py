"""The logistic loss on all rows at once, in loops without calls or branches, which vectorise.

On tall data the library's `exp` and `log1p` would be most of a certificate's cost.
"""

from math import factorial, inf
from typing import Any

import numpy as np
from numba.extending import register_jitable

from rcd._matrix.access import at
from rcd._problem.losses.rows import Rows
from rcd._support.jit import vectorised
from rcd._support.types import Vector

_LOG2_E = 1.4426950408889634
_LN2_HIGH = 0.6931471803691238  # its last 20 bits are 0, so its multiples here are exact
_LN2_LOW = 1.9082149292705877e-10
_LEAST_EXPONENT = -708.0  # below it, exp is not a normal number
_BIAS = 2.0**52 + 1023  # added to k, it leaves the exponent of 2ᵏ in the last bits
_EXP_SERIES = tuple(1 / factorial(n) for n in range(13, -1, -1))  # to 4e-18 on ±ln 2/2
_ATANH_SERIES = tuple(1 / n for n in range(35, 0, -2))  # to 2e-19 on [0, ⅓]

_in_order = register_jitable(fastmath={"contract"}, forceinline=True, error_model="numpy")


@vectorised
def evaluate(rows: Rows) -> float:
    """Fill in the slopes and curvatures at z, and return f."""
    z, b, weights, slope, curvature = rows
    total = 0.0
    for i in range(len(z)):
        weight = at(weights, i)
        margin = b[i] * z[i]
        odds = _exp_of_negative(-abs(margin))
        larger = 1 / (1 + odds)
        slope[i] = -weight * b[i] * (odds if margin > 0 else 1.0) * larger
        curvature[i] = weight * odds * larger * larger
        total += weight * ((0.0 if margin > 0 else -margin) + _log1p_below_one(odds))
    return total


@vectorised
def gap_bound(rows: Rows, u: Vector, scale: float) -> float:
    """At least f(z) + f*(su) − ⟨su, z⟩, and about twice that where su is near φ′.

    Each row's term is a Kullback–Leibler divergence, which is at most the χ² divergence.
    """
    _, b, weights, slope, curvature = rows
    total = 0.0
    for i in range(len(u)):
        dual = scale * u[i]
        change = dual - slope[i]
        term = change * change / curvature[i] if change != 0 else 0.0
        inside = (-b[i] * dual >= 0) & (-b[i] * dual <= at(weights, i))
        total += term if inside else inf
    return total


@_in_order
def _exp_of_negative(x: float) -> float:
    """2ᵏeʳ, with r near 0."""
    k = np.floor(x * _LOG2_E + 0.5)
    r = (x - k * _LN2_HIGH) - k * _LN2_LOW
    bits: Any = np.float64(k + _BIAS).view(np.int64) << 52
    power = np.int64(bits).view(np.float64)
    return 0.0 if x < _LEAST_EXPONENT else _horner(_EXP_SERIES, r) * power


@_in_order
def _log1p_below_one(x: float) -> float:
    """2 atanh(x/(2 + x)), for x in [0, 1]."""
    s = x / (2 + x)
    return 2 * s * _horner(_ATANH_SERIES, s * s)


@_in_order
def _horner(coefficients: tuple[float, ...], x: float) -> float:
    total = 0.0
    for k in range(len(coefficients)):
        total = total * x + coefficients[k]
    return total
