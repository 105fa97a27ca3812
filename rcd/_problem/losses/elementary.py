"""exp and log without calls or branches, so that a loop around them vectorises.

On tall data the library's would be most of a certificate's cost.
"""

from math import factorial, nan
from typing import Any, cast

import numpy as np
from numba.core import cgutils
from numba.extending import intrinsic

from rcd._support.subroutines import subroutine

LEAST_EXPONENT = -708.0  # below it, exp is not a normal number

_LOG2_E = 1.4426950408889634
_LN2_HIGH = 0.6931471803691238  # its last 20 bits are 0, so its multiples here are exact
_LN2_LOW = 1.9082149292705877e-10
_BIAS = 2.0**52 + 1023  # added to k, it leaves the exponent of 2ᵏ in the last bits
_EXP_SERIES = tuple(1 / factorial(n) for n in range(14, 0, -1))  # (eʳ − 1)/r, to 3e-19 on ±ln 2/2
_ATANH_SERIES = tuple(1 / n for n in range(35, 0, -2))  # to 2e-19 on ±⅓
_ROUND_UP = 2**51  # added to a number's bits, it carries a mantissa of 1.5 or more
_HUGE = 1e300

in_order = subroutine({"contract"}, inline=True)  # for sums that must not be reordered


@in_order
def exp_of_negative(x: float) -> float:
    power, rest = _exp_in_parts(x)
    return 0.0 if x < LEAST_EXPONENT else (1 + rest) * power


@in_order
def exp_and_expm1(x: float) -> tuple[float, float]:
    """For |x| up to that of `LEAST_EXPONENT`."""
    power, rest = _exp_in_parts(x)
    return (1 + rest) * power, power * rest + (power - 1)


@in_order
def log(x: float) -> float:
    """Of a positive normal number."""
    k, mantissa = _log_in_parts(x)
    return k * _LN2_HIGH + (k * _LN2_LOW + small_log1p(mantissa - 1))


@in_order
def log1p(x: float) -> float:
    """It is finite at −1, and NaN below that or at inf."""
    k, mantissa = _log_in_parts(1 + x)
    logarithm = k * _LN2_HIGH + (k * _LN2_LOW + small_log1p(x if k == 0 else mantissa - 1))
    return logarithm if (x >= -1) & (x < _HUGE) else nan


@in_order
def small_log1p(x: float) -> float:
    """2 atanh(x/(2 + x)), for x in [−½, 1]."""
    s = x / (2 + x)
    return 2 * s * _horner(_ATANH_SERIES, s * s)


@in_order
def _exp_in_parts(x: float) -> tuple[float, float]:
    """2ᵏ and eʳ − 1, where x = k ln 2 + r with r near 0."""
    k = np.floor(x * _LOG2_E + 0.5)
    r = (x - k * _LN2_HIGH) - k * _LN2_LOW
    bits: Any = np.float64(k + _BIAS).view(np.int64) << 52
    return np.int64(bits).view(np.float64), r * _horner(_EXP_SERIES, r)


@in_order
def _log_in_parts(x: float) -> tuple[float, float]:
    """k and a mantissa near 1, where x = 2ᵏ × mantissa."""
    whole = np.float64(x).view(np.int64)
    exponent: Any = (whole + _ROUND_UP) >> 52
    mantissa = np.int64(whole - ((exponent - 1023) << 52)).view(np.float64)
    return np.float64(np.int32(exponent - 1023)), mantissa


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
