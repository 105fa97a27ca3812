"""H = BᵀWB as kernels see it: one member at a time, for one output or for many classes.

For one output W is the identity. For many classes it couples each sample's scores. An image then
ends with each sample's expected score, so that a member still touches only its own rows.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rcd._matrix.access import Columns, Compact, Stored, at, column, dot, row, span
from rcd._support.jit import fused
from rcd._support.signatures import example_calls
from rcd._support.types import Indices, Scale, Table, Vector


class Coupling(NamedTuple):
    """A member's column is a span of A's entries plus a constant, in the rows of its class."""

    classes: Indices
    starts: NDArray[np.uint64]
    stops: NDArray[np.uint64]
    constants: Vector  # 1 for an intercept, whose span is empty; or else minus the mean
    chances: Table  # a row for each class
    curvature: Table  # W's diagonal
    weight: Scale  # of each sample


class Factors(NamedTuple):
    B: Columns
    W: Coupling | None


class _OneOutput(NamedTuple):
    B: Compact
    W: None


class _ManyClasses(NamedTuple):
    B: Stored
    W: Coupling


def _examples() -> list[Factors]:
    return [Factors(*both) for kind in (_OneOutput, _ManyClasses) for both in example_calls(kind)]


AnyFactors = Annotated[Factors, _examples]


@fused
def extent(B: Columns, W: Any, j: int) -> tuple[Any, Any]:
    """Where member j's stored entries start and stop."""
    if W is None:
        return span(B, j)
    return W.starts[j], W.stops[j]


@fused
def visit(B: Columns, W: Any, order: Indices, k: int) -> int:
    """The number of stored entries in member `order[k]`. A copy's later ones are prefetched."""
    start, stop = column(B, order, k) if W is None else extent(B, W, order[k])
    return int(stop - start)


@fused
def entry(B: Columns, W: Any, j: int, p: Any, start: Any) -> tuple[Any, float]:
    """The place in an image of member j's entry p, and W's diagonal there."""
    i = np.uint64(row(B.rows, p, start))
    if W is None:
        return i, 1.0
    k, own, _ = _places(W, j)
    return own + i, W.curvature[k, i]


@fused
def gather_one(B: Columns, W: Any, j: int, image: Vector) -> float:
    """Member j's entry of BᵀW image."""
    if W is None:
        start, stop = span(B, j)
        return dot(B, start, stop, image, None)
    k, own, expected = _places(W, j)
    within, apart = _constants(W, j)
    start = W.starts[j]
    total = 0.0
    for p in range(start, W.stops[j]):
        i = row(B.rows, p, start)
        change = W.chances[k, i] * (image[own + i] - image[expected + i])
        total += (B.values[p] + within) * at(W.weight, i) * change
    for i in range(np.uint64(W.chances.shape[1] if apart else 0)):
        change = W.chances[k, i] * (image[own + i] - image[expected + i])
        total += apart * at(W.weight, i) * change
    return total


@fused
def scatter_one(B: Columns, W: Any, j: int, step: float, image: Vector) -> None:
    """Add the image of a step in member j."""
    if W is None:
        start, stop = span(B, j)
        for p in range(start, stop):
            image[row(B.rows, p, start)] += B.values[p] * step
        return
    k, own, expected = _places(W, j)
    within, apart = _constants(W, j)
    start = W.starts[j]
    for p in range(start, W.stops[j]):
        i = row(B.rows, p, start)
        move = (B.values[p] + within) * step
        image[own + i] += move
        image[expected + i] += move * W.chances[k, i]
    for i in range(np.uint64(W.chances.shape[1] if apart else 0)):
        image[own + i] += apart * step
        image[expected + i] += apart * step * W.chances[k, i]


@fused
def _places(W: Coupling, j: int) -> tuple[Any, Any, Any]:
    """Member j's class, and where that class's scores and the expected ones start in an image."""
    k = W.classes[j]
    return np.uint64(k), np.uint64(k * W.chances.shape[1]), np.uint64(W.chances.size)


@fused
def _constants(W: Coupling, j: int) -> tuple[float, float]:
    """Its constant: first if its entries cover every row, and second if it needs its own loop."""
    covered = W.stops[j] - W.starts[j] == W.chances.shape[1]
    return (W.constants[j], 0.0) if covered else (0.0, W.constants[j])
