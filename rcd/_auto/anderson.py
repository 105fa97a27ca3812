"""Anderson's extrapolation: the mix of the last few sweeps' results whose moves cancel best."""

from typing import NamedTuple

import numpy as np

from rcd._support.jit import helper
from rcd._support.types import Table, Vector

DEPTH = 10  # sweeps that are remembered: each keeps a vector as long as the image
_SHIFT = 1e-10  # of the moves' Gram matrix, which is nearly singular when they do most good


class History(NamedTuple):
    """A row for each sweep. The newest takes the place of the oldest."""

    points: Table  # where it ended
    images: Table
    moves: Table  # in units in which all columns have norm 1
    products: Table  # of the moves with each other
    work: Table
    shares: Vector

    @classmethod
    def empty(cls, n_places: int, image_size: int) -> "History":
        points, moves = np.empty((2, DEPTH, n_places))
        products, work = np.empty((2, DEPTH, DEPTH))
        return cls(points, np.empty((DEPTH, image_size)), moves, products, work, np.empty(DEPTH))


@helper
def extrapolate(
    history: History, sweep: int, z: Vector, image: Vector, step: Vector, step_image: Vector
) -> bool:
    """Note a sweep, whose move is in `step`. If there is a step on from z, put it there."""
    points, images, moves, products, _, shares = history
    row = sweep % len(shares)
    depth = min(sweep + 1, len(shares))
    for p in range(len(z)):
        points[row, p] = z[p]
        moves[row, p] = step[p]
    for i in range(len(image)):
        images[row, i] = image[i]
    for other in range(depth):
        total = 0.0
        for p in range(len(z)):
            total += moves[other, p] * step[p]
        products[row, other] = products[other, row] = total
    if depth == 1 or not _find_shares(history, depth):
        return False
    _mix(points, shares, depth, z, step)
    _mix(images, shares, depth, image, step_image)
    return True


@helper
def _find_shares(history: History, depth: int) -> bool:
    """Solve products × shares = 1 by elimination, and scale them to a sum of 1."""
    _, _, _, products, work, shares = history
    for a in range(depth):
        for b in range(depth):
            work[a, b] = products[a, b]
        work[a, a] *= 1 + _SHIFT
        shares[a] = 1
    for a in range(depth):
        if not work[a, a] > 0:
            return False
        for b in range(depth):
            times = work[b, a] / work[a, a] * (b != a)
            for k in range(a, depth):
                work[b, k] -= times * work[a, k]
            shares[b] -= times * shares[a]
    total = 0.0
    for a in range(depth):
        shares[a] /= work[a, a]
        total += shares[a]
    for a in range(depth):
        shares[a] /= total
    return total > 0


@helper
def _mix(rows: np.ndarray, shares: Vector, depth: int, newest: Vector, out: Vector) -> None:
    """The step from the newest row to the mix of all."""
    for i in range(len(out)):
        out[i] = 0
    for row in range(depth):
        share = shares[row]
        for i in range(len(out)):
            out[i] += share * (rows[row, i] - newest[i])
