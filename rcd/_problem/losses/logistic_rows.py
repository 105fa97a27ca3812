"""The logistic loss on all rows at once, in loops without calls or branches, which vectorise.

On tall data the library's `exp` and `log1p` would be most of a certificate's cost.
"""

from math import factorial, nan
from typing import Any, cast

import numpy as np
from numba.core import cgutils
from numba.extending import intrinsic

from rcd._matrix.access import at
from rcd._problem.losses.rows import Rows
from rcd._support.jit import vectorised
from rcd._support.subroutines import subroutine
from rcd._support.types import Vector

SMALL_MARGIN = 10  # a longer move of a margin cancels little, and expm1 of it would lose digits

_LOG2_E = 1.4426950408889634
_LN2_HIGH = 0.6931471803691238  # its last 20 bits are 0, so its multiples here are exact
_LN2_LOW = 1.9082149292705877e-10
_LEAST_EXPONENT = -708.0  # below it, exp is not a normal number
_BIAS = 2.0**52 + 1023  # added to k, it leaves the exponent of 2ᵏ in the last bits
_EXP_SERIES = tuple(1 / factorial(n) for n in range(14, 0, -1))  # (eʳ − 1)/r, to 3e-19 on ±ln 2/2
_ATANH_SERIES = tuple(1 / n for n in range(35, 0, -2))  # to 2e-19 on ±⅓
_ROUND_UP = 2**51  # added to a number's bits, it carries a mantissa of 1.5 or more
_HUGE = 1e300

_in_order = subroutine({"contract"}, inline=True)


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
        total += weight * ((0.0 if margin > 0 else -margin) + _small_log1p(odds))
    return total


@vectorised
def change(rows: Rows, image: Vector, alpha: float) -> float:
    """f(z + α image) − f(z) without cancellation; NaN if a margin moves too far for that."""
    _, b, weights, slope, _ = rows
    total = 0.0
    for i in range(len(image)):
        weight = at(weights, i)
        loss = -b[i] * alpha * image[i]  # of margin
        power, rest = _exp_in_parts(loss)
        term = weight * _log1p(-b[i] * slope[i] / weight * (power * rest + (power - 1)))
        total += term if abs(loss) < SMALL_MARGIN else nan
    return total


@vectorised
def fenchel_gap(rows: Rows, u: Vector) -> float:
    """f(z) + f*(u) − ⟨u, z⟩; NaN if u is outside the domain, or φ″ has underflowed where it counts.

    Each row's term is the Kullback–Leibler divergence between the chances that u and φ′ give.
    """
    _, b, weights, slope, curvature = rows
    total = 0.0
    for i in range(len(u)):
        wrong = -b[i] * slope[i]
        right = curvature[i] * at(weights, i) / wrong
        change = -b[i] * (u[i] - slope[i])
        term = (wrong + change) * _log1p(change / wrong)
        term += (right - change) * _log1p(-change / right)
        total += term if change != 0 else 0.0
    return total


@_in_order
def _exp_of_negative(x: float) -> float:
    power, rest = _exp_in_parts(x)
    return 0.0 if x < _LEAST_EXPONENT else (1 + rest) * power


@_in_order
def _exp_in_parts(x: float) -> tuple[float, float]:
    """2ᵏ and eʳ − 1, where x = k ln 2 + r with r near 0."""
    k = np.floor(x * _LOG2_E + 0.5)
    r = (x - k * _LN2_HIGH) - k * _LN2_LOW
    bits: Any = np.float64(k + _BIAS).view(np.int64) << 52
    return np.int64(bits).view(np.float64), r * _horner(_EXP_SERIES, r)


@_in_order
def _log1p(x: float) -> float:
    """By 1 + x = 2ᵏ(1 + r), with r near 0. It is finite at −1, and NaN below that or at inf."""
    whole = np.float64(1 + x).view(np.int64)
    exponent: Any = (whole + _ROUND_UP) >> 52
    mantissa = np.int64(whole - ((exponent - 1023) << 52)).view(np.float64)
    k = np.float64(np.int32(exponent - 1023))
    logarithm = k * _LN2_HIGH + (k * _LN2_LOW + _small_log1p(x if k == 0 else mantissa - 1))
    return logarithm if (x >= -1) & (x < _HUGE) else nan


@_in_order
def _small_log1p(x: float) -> float:
    """2 atanh(x/(2 + x)), for x in [−½, 1]."""
    s = x / (2 + x)
    return 2 * s * _horner(_ATANH_SERIES, s * s)


@cast(Any, intrinsic)
def _horner(_: Any, coefficients: Any, x: Any) -> Any:
    """A polynomial, written out: a loop here would keep the one around it from vectorising."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        total, *rest = cgutils.unpack_tuple(builder, args[0])
        for coefficient in rest:
            product = builder.fmul(total, args[1], flags=["contract"])
            total = builder.fadd(product, coefficient, flags=["contract"])
        return total

    return x(coefficients, x), emit
