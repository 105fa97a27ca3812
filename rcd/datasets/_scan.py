"""The compiled scanner of LIBSVM text. The text ends in LF, which stops every inner loop."""

from fractions import Fraction
from math import floor, log2
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from numba import types, uint64
from numba.cpython.unsafe.numbers import leading_zeros
from numba.extending import intrinsic
from numpy.typing import NDArray

from rcd._support.jit import compiled
from rcd._support.subroutines import subroutine
from rcd._support.types import Vector

TAB, LF, CR, SPACE, HASH, PLUS, MINUS, POINT, ZERO, NINE, COLON = b"\t\n\r #+-.09:"
E, Q, I, D = b"eqid"  # noqa: E741
LOWER_CASE = 32  # the bit that turns a capital into a small letter
HUGE = 2**40  # beyond any index or exponent, and far from overflow
FULL = 10**18  # from here on, one more digit might not fit in 64 bits

# 10^q = (SIGNIFICANDS[q - LOWEST] + ε) / 2^64 × SCALES[q - LOWEST], with 0 ≤ ε < 1.
# In this range of q, no 19-digit multiple of 10^q is subnormal or infinite.
LOWEST, HIGHEST = -307, 288
_POWERS = [(q, floor(q * log2(10)) + 1) for q in range(LOWEST, HIGHEST + 1)]
SIGNIFICANDS = np.array(
    [floor(Fraction(10) ** q * Fraction(2) ** (64 - e)) for q, e in _POWERS], np.uint64
)
SCALES = np.array([2.0**e for _, e in _POWERS])

_Triples = Annotated[NDArray[np.int32], lambda: [np.empty((2, 3), np.int32)]]
_exact = subroutine(set())


class Buffers(NamedTuple):
    """What `scan` fills."""

    labels: Vector  # for each row
    offsets: NDArray[np.int32]  # for each row, its first entry
    lines: NDArray[np.int32]  # for each row, its line in the block
    columns: NDArray[np.int32]  # for each entry
    values: Vector  # for each entry
    undecided: _Triples  # for each number left to `float`: its entry or −1 − row, start and stop

    @classmethod
    def for_text(cls, n_bytes: int) -> Self:
        """Room for the densest text. Untouched pages cost nothing."""
        n_numbers = n_bytes // len("1 ") + 1
        n_entries = n_bytes // len("1:1 ") + 1
        return cls(
            labels=np.empty(n_numbers),
            offsets=np.empty(n_numbers, np.int32),
            lines=np.empty(n_numbers, np.int32),
            columns=np.empty(n_entries, np.int32),
            values=np.empty(n_entries),
            undecided=np.empty((n_numbers, 3), np.int32),
        )


class Found(NamedTuple):
    """How far `scan` got."""

    n_rows: int
    nnz: int
    n_undecided: int
    n_lines: int
    bad: int  # the position of the first bad token, or −1


@intrinsic
def _pointer(typing: Any, array: Any) -> Any:
    """An array's data. To pass the array itself counts references, which halves the speed."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return context.make_array(array)(context, builder, arguments[0]).data

    return types.CPointer(array.dtype)(array), build


@_exact
def _nearest_float(digits: Any, power: int) -> float:
    """The double nearest to digits × 10^power, or NaN where 64 bits cannot tell.

    The idea is Eisel and Lemire's: bracket the product, and accept it if both ends round alike.
    """
    if digits == 0:
        return 0.0
    if not LOWEST <= power <= HIGHEST:
        return np.nan
    shift = uint64(leading_zeros(digits))  # type: ignore[call-arg]
    half = uint64(32)
    mask = uint64(2**32 - 1)
    x = digits << shift
    y = SIGNIFICANDS[power - LOWEST]
    # The top half of x × y. Each shift drops less than 1, as do the low halves' product and ε.
    low = (x >> half) * (y >> half)
    low += ((x >> half) * (y & mask) >> half) + ((x & mask) * (y >> half) >> half)
    slack = uint64(4 + 16 * (digits >= uint64(FULL)))  # later digits may have been dropped
    if float(low) != float(low + slack):
        return np.nan
    return float(low) / float(uint64(1) << shift) * SCALES[power - LOWEST]


@_exact
def _integer(text: Any, i: int) -> tuple[int, int]:
    """The digits at i, capped far beyond any limit, and where they stop."""
    value = 0
    while ZERO <= text[i] <= NINE:
        value = min(10 * value + (text[i] - ZERO), HUGE)
        i += 1
    return value, i


@_exact
def _decimal(text: Any, i: int) -> tuple[float, int]:
    """The number at i and where it stops; -1 for the latter if there is none."""
    sign = -1.0 if text[i] == MINUS else 1.0
    i += text[i] == MINUS or text[i] == PLUS
    start = i
    digits = uint64(0)
    power = 0
    fraction = 0  # 1 once the point is passed
    while True:
        if ZERO <= text[i] <= NINE:
            if digits < uint64(FULL):
                digits = uint64(10) * digits + uint64(text[i] - ZERO)
            else:
                power += 1
            power -= fraction
        elif text[i] == POINT and not fraction:
            fraction = 1
        else:
            break
        i += 1
    if i == start + fraction:
        return 0.0, -1
    if text[i] | LOWER_CASE == E:
        negative = text[i + 1] == MINUS
        start = i + 1 + (negative or text[i + 1] == PLUS)
        exponent, i = _integer(text, start)
        if i == start:
            return 0.0, -1
        power += -exponent if negative else exponent
    return sign * _nearest_float(digits, power), i


@compiled
def scan(block: NDArray[np.uint8], first: int, n_features: int, buffers: Buffers) -> Found:
    """Fill `buffers` from `block`, whose indices start at `first`. Stop at a bad token."""
    text: Any = _pointer(block)  # type: ignore[call-arg]
    labels, offsets, lines, columns, values, undecided = buffers
    i = 0
    n_rows = 0
    nnz = 0
    n_undecided = 0
    line = 0
    in_row = False
    bad = -1
    while i < len(block):
        token = i
        byte = text[i]
        if byte == SPACE or byte == TAB:  # noqa: SIM109
            i += 1
        elif byte == LF or byte == CR:  # noqa: SIM109
            i += 1 + (byte == CR and text[i + 1] == LF)
            line += 1
            in_row = False
        elif byte == HASH:
            while text[i] != LF and text[i] != CR:
                i += 1
        elif byte == 0xEF and not in_row and text[i + 1] == 0xBB and text[i + 2] == 0xBF:
            i += 3  # a byte-order mark; joined files have several
        else:
            bad = token  # until it has been read whole
            column = 0
            query = False
            if in_row:
                query = byte == Q and text[i + 1] == I and text[i + 2] == D
                index, i = _integer(text, i)
                column = index - first
                i += 3 * query  # past "qid"
                if text[i] != COLON or not (query or (i > token and 0 <= column < n_features)):
                    break
                i += 1
            start = i
            value, i = _decimal(text, start)
            if i < 0 or not (text[i] <= SPACE or text[i] == HASH):
                break
            bad = -1
            if query:
                continue
            if value != value:  # NaN
                undecided[n_undecided, 0] = nnz if in_row else -1 - n_rows
                undecided[n_undecided, 1] = start
                undecided[n_undecided, 2] = i
                n_undecided += 1
            if in_row:
                columns[nnz] = column
                values[nnz] = value
                nnz += 1
            else:
                labels[n_rows] = value
                offsets[n_rows] = nnz
                lines[n_rows] = line
                n_rows += 1
                in_row = True
    offsets[n_rows] = nnz
    return Found(n_rows, nnz, n_undecided, line, bad)
