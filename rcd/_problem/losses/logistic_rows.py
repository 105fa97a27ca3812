"""The logistic loss on all rows at once, in loops that vectorise."""

from math import nan

from rcd._matrix.access import at
from rcd._problem.losses import families
from rcd._problem.losses.elementary import exp_and_expm1, log1p
from rcd._problem.losses.rows import Rows
from rcd._support.jit import vectorised
from rcd._support.types import Vector

SMALL_MARGIN = 10  # a longer move of a margin cancels little, and expm1 of it would lose digits


@vectorised
def evaluate(rows: Rows) -> float:
    """Fill in the slopes and curvatures at z, and return f."""
    return families.binomial(rows)


@vectorised
def change(rows: Rows, image: Vector, alpha: float) -> float:
    """f(z + α image) − f(z) without cancellation; NaN if a margin moves too far for that."""
    _, b, weights, slope, _ = rows
    total = 0.0
    for i in range(len(image)):
        weight = at(weights, i)
        loss = -b[i] * alpha * image[i]  # of margin
        _, growth = exp_and_expm1(loss)
        term = weight * log1p(-b[i] * slope[i] / weight * growth)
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
        term = (wrong + change) * log1p(change / wrong)
        term += (right - change) * log1p(-change / right)
        total += term if change != 0 else 0.0
    return total
