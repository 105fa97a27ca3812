"""The matrix-free solver for groups: sweeps over them, with Anderson's extrapolation."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from rcd._algorithm.model import Model
from rcd._algorithm.part import Iterate, Solver
from rcd._auto.groups import Groups, minimise_one
from rcd._auto.packed import Packed
from rcd._matrix.access import Columns, dot, row, span
from rcd._problem.penalties.group import GroupPsi
from rcd._support.jit import vectorised
from rcd._support.types import Vector

_SWEEPS = 5  # behind each extrapolation
_MAX_ROUNDS = 100  # past this, a fresh gradient and set are worth more
_SHIFT = 1e-12  # of the moves' Gram matrix, which is nearly singular when they do most good


class _GroupLasso(NamedTuple):
    """min over z of ⟨g, z − x⟩ + ½‖B u‖² + ½ Σ dampingⱼuⱼ² + Ψ(z), with u = norms × (z − x).

    Its vectors go by place in the groups' order.
    """

    B: Columns
    norms: Vector
    damping: Vector
    x: Vector
    g: Vector
    z: Vector
    image: Vector  # Bu, by row


@dataclass(frozen=True)
class GroupSweeps(Solver):
    def iterates(self, model: Model) -> Iterator[Iterate]:
        H, psi = model.H, model.psi
        assert isinstance(H, Packed) and isinstance(psi, GroupPsi)
        groups = Groups.of(psi)
        order = groups.order
        places = np.argsort(order)
        x = model.x[order]
        g = (H.gradient_in_u(model.gradient) * H.norms)[order]
        image = np.zeros(H.n_rows)
        lasso = _GroupLasso(H.B, H.norms[order], H.damping[order], x, g, x.copy(), image)
        _fill_squares(lasso, groups)
        groups.diagonalise()

        def value(z: Vector, image: Vector) -> float:
            t = z - x
            curved = image @ image + lasso.damping @ (t * lasso.norms) ** 2
            return float(g @ t + curved / 2) + psi.change(model.x, t[places])

        points = np.empty((_SWEEPS + 1, len(x)))
        images = np.empty((_SWEEPS + 1, len(image)))
        for _ in range(_MAX_ROUNDS):
            points[0] = lasso.z
            for k in range(1, _SWEEPS + 1):
                H.products.entries_read += _sweep(lasso, groups)
                points[k] = lasso.z
                images[k] = image
            z = lasso.z[places]
            u = (z - model.x) * H.norms
            t = np.where((z == 0) & (psi.threshold > 0), -model.x, H.step_in_x(u))
            yield t, H.gradient_in_x(H.gather(image) + H.damping * u)

            shares = _anderson(np.diff(points, axis=0) * lasso.norms)
            if shares is None:
                return
            ahead = shares @ points[1:], shares @ images[1:]
            if value(*ahead) < value(lasso.z, image):
                lasso.z[:], image[:] = ahead


def _anderson(moves: np.ndarray) -> Vector | None:
    """The shares, summing to 1, in which the moves cancel best; None if nothing moved."""
    gram = moves @ moves.T
    gram += _SHIFT * gram.trace() * np.eye(len(gram))
    _, shares, failed = lapack.dposv(gram, np.ones(len(gram)))
    return None if failed or not 0 < shares.sum() < np.inf else shares / shares.sum()


@vectorised
def _fill_squares(lasso: _GroupLasso, groups: Groups) -> None:
    B, norms = lasso.B, lasso.norms
    spread = np.zeros(len(lasso.image))
    for g in range(len(groups.c)):
        first, end = groups.starts[g], groups.starts[g + 1]
        size = end - first
        for a in range(size):
            start, stop = span(B, groups.order[first + a])
            for p in range(start, stop):
                spread[row(B.rows, p, start)] = B.values[p]
            for b in range(a + 1):
                other_start, other_stop = span(B, groups.order[first + b])
                entry = dot(B, other_start, other_stop, spread)
                entry += lasso.damping[first + a] * (a == b)
                entry *= norms[first + a] * norms[first + b]
                groups.squares[groups.offsets[g] + a * size + b] = entry
                groups.squares[groups.offsets[g] + b * size + a] = entry
            for p in range(start, stop):
                spread[row(B.rows, p, start)] = 0


@vectorised
def _sweep(lasso: _GroupLasso, groups: Groups) -> int:
    """Minimise over each group in turn. Returns the number of entries read."""
    B, norms, damping, x, gradient, z, image = lasso
    slope = np.empty(len(z))
    new = np.empty(len(z))
    work = np.empty(len(z))
    read = 0
    for g in range(len(groups.c)):
        first, end = groups.starts[g], groups.starts[g + 1]
        for k in range(first, end):
            start, stop = span(B, groups.order[k])
            curved = dot(B, start, stop, image) + damping[k] * norms[k] * (z[k] - x[k])
            slope[k] = gradient[k] + norms[k] * curved
            read += int(stop - start)
        if not minimise_one(groups, g, z, slope, new, work):
            continue
        for k in range(first, end):
            start, stop = span(B, groups.order[k])
            step = (new[k] - z[k]) * norms[k]
            z[k] = new[k]
            for p in range(start, stop):
                image[row(B.rows, p, start)] += B.values[p] * step
            read += int(stop - start)
    return read
