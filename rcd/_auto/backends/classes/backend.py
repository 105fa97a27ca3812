"""The backend for ℓ1 on large working sets of many classes. It never builds H.

Sweeps find the signs, and conjugate gradients minimise on the support, as in Moré and Toraldo
(1991). Both see the whole Hessian, and not one class at a time as glmnet does.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from rcd._auto.backends.backend import (
    LEAST_SUBGRADIENT,
    Backend,
    Direction,
    End,
    Subproblem,
    exact_hessian,
    found,
)
from rcd._auto.backends.classes.blocks import ClassBlocks
from rcd._auto.backends.damping import SHARE, least_curvature
from rcd._auto.working_set import LARGE_SETS
from rcd._matrix.access import Stored, row, span
from rcd._problem.losses.softmax import SoftmaxPoint
from rcd._problem.penalties.l1 import shrink
from rcd._support.deadline import out_of_time
from rcd._support.jit import vectorised
from rcd._support.types import Indices, Mask, Table, Vector

_ETA = 0.1  # of the least subgradient: the model is only near f
_MAX_ROUNDS = 30  # past this, a fresh gradient and set are worth more
_ITERATIONS = 10  # of conjugate gradients, before the signs are looked at again
_MAX_HALVINGS = 10
# Of the gradient's size, as a damping that fades with it. Where the chance of a class is
# small, so is its curvature, and an undamped step would raise that score far too much.
_RESTRAINT = 0.1
_SHIFT = 1e-3  # of the preconditioner's diagonal: a block may be singular while the signs are wrong
_NEGLIGIBLE = 1e-3  # of the goal: a smaller threshold does not keep the solve from it
_RAW = 1e-5  # of the restraint and the shift, on large columns and the intercepts


class ClassBackend(Backend):
    rule = LARGE_SETS._replace(near=0.9, growth=1)

    def minimise(self, model: Subproblem) -> Direction:
        lasso = _ClassLasso(model)
        goal = _ETA * lasso.residual()
        for _ in range(_MAX_ROUNDS):
            lasso.sweep()
            if lasso.residual() <= goal or out_of_time():
                break
            kinked = lasso.kinked(goal)
            lasso.move_along(lasso.newton_step(goal, kinked), kinked)
        return found(End.SOLVED, model, lasso.z - model.x, partial(exact_hessian, model))


class _Terms(NamedTuple):
    """The subproblem's vectors, by member."""

    classes: Indices
    columns: Indices  # of [A 1]
    x: Vector
    gradient: Vector  # with the ridge's
    c: Vector
    ridge: Vector  # with the damping
    diagonal: Vector  # of H + ridge


class _ClassLasso:
    """min over z of ⟨gradient, z − x⟩ + ½‖z − x‖²_H + Ψ(z)."""

    def __init__(self, model: Subproblem) -> None:
        point, psi = model.point, model.psi
        assert isinstance(point, SoftmaxPoint)
        _, own = point.gradient_and_diagonal(model.block)
        norms = point.f.scales[model.block]
        least = psi.residual(model.x, model.gradient, LEAST_SUBGRADIENT) / norms
        restraint = _RESTRAINT * np.linalg.norm(least) / np.sqrt(len(point.rows.z))
        places = point.f.matrix.places(model.block)
        # A raw column may be nearly parallel to the intercept. Damping would drown what is left.
        damped = np.ones(len(own))
        self._large = np.zeros(len(own), bool)
        if len(point.f.large_columns):
            self._large = np.isin(model.block, point.f.large_columns)
            damped[self._large | (model.block >= point.f.matrix.n_columns)] = _RAW
        restraint *= damped
        ridge = psi.ridge + SHARE * own + (least_curvature(point) + restraint) * norms**2
        gradient = model.gradient + psi.ridge * model.x
        c = psi.threshold + np.zeros(len(own))
        self._terms = _Terms(*places, model.x, gradient, c, ridge, own + ridge)
        self._model = model
        self._point = point
        self._blocks = ClassBlocks(point, *places, ridge + _SHIFT * damped * own, own + ridge)
        self._image = np.zeros(len(point.rows.z))  # of z − x
        self._slope = gradient  # of the smooth part, at z
        self.z = model.x.copy()

    def residual(self) -> float:
        """The least subgradient's norm, where H has a unit diagonal."""
        model = self._model
        least = model.psi.residual(
            self.z, self._slope - model.psi.ridge * self.z, LEAST_SUBGRADIENT
        )
        return float(np.sqrt(least @ (least / self._terms.diagonal)))

    def sweep(self) -> None:
        point, terms = self._point, self._terms
        chances = point.chances
        image = self._image.reshape(chances.shape)
        means = np.einsum("kj,kj->j", chances, image)
        A = point.f.matrix.single.columns
        read = _sweep(A, terms, chances, chances * point.f.weight, self.z, image, means)
        point.products.entries_read += read
        curved = point.products.gather(self._model.block, point.curved(self._image))
        self._slope = terms.gradient + curved + terms.ridge * (self.z - terms.x)

    def kinked(self, goal: float) -> Mask:
        """Where the penalty shows. On a raw column it may not, and the sign is then mere noise."""
        terms = self._terms
        return terms.c > self._large * _NEGLIGIBLE * goal * np.sqrt(terms.diagonal)

    def newton_step(self, goal: float, kinked: Mask) -> Vector:
        """On the support, by a few steps of conjugate gradients."""
        terms = self._terms
        free: Mask = (self.z != 0) | ~kinked
        block = self._model.block[free]
        ridge, diagonal = terms.ridge[free], terms.diagonal[free]
        precondition = self._blocks.on(free)
        residual = -(self._slope + terms.c * np.sign(self.z))[free]
        t = np.zeros(len(block))
        direction = np.zeros(len(block))
        size = 1.0
        for _ in range(_ITERATIONS):
            scaled = precondition(residual)
            last = size
            size = float(residual @ scaled)
            direction = scaled + size / last * direction
            image = self._point.hessian_product(block, direction) + ridge * direction
            curvature = direction @ image
            if not (size > 0 and curvature > 0):
                break
            self._model.counts.inner_iterations += 1
            t += size / curvature * direction
            residual -= size / curvature * image
            if residual @ (residual / diagonal) <= goal**2 / 4:
                break
        step = np.zeros(len(free))
        step[free] = t
        return step

    def move_along(self, direction: Vector, kinked: Mask) -> None:
        """As far as the model falls, and with no kinked coordinate carried past zero."""
        point, terms, z = self._point, self._terms, self.z
        for halvings in range(_MAX_HALVINGS):
            step = 0.5**halvings * direction
            step = np.where(kinked & (z * (z + step) < 0), -z, step)
            image = point.products.scatter(self._model.block, step)
            change = step @ (self._slope + terms.ridge * step / 2)
            change += terms.c @ (np.abs(z + step) - np.abs(z))
            if change + image @ point.curved(image) / 2 < 0:
                self.z += step
                self._image += image
                return


@vectorised
def _sweep(
    A: Stored, terms: _Terms, chances: Table, weights: Table, z: Vector, image: Table, means: Vector
) -> int:
    """Minimise along each coordinate in turn. `means` is each sample's expected image."""
    read = 0
    for s in range(len(z)):
        k = np.uint64(terms.classes[s])
        intercept = terms.columns[s] == len(A.offsets) - 1
        start, stop = span(A, 0 if intercept else terms.columns[s])
        slope = terms.gradient[s] + terms.ridge[s] * (z[s] - terms.x[s])
        for i in range(len(means) if intercept else 0):
            slope += weights[k, i] * (image[k, i] - means[i])
        for p in range(start, start if intercept else stop):
            j = row(A.rows, p, start)
            slope += A.values[p] * weights[k, j] * (image[k, j] - means[j])
        new = shrink(z[s] - slope / terms.diagonal[s], 1 / terms.diagonal[s], terms.c[s], 0.0)
        step = new - z[s]
        z[s] = new
        read += int(stop - start) * (1 + (step != 0))
        for i in range(len(means) if intercept else 0):
            image[k, i] += step
            means[i] += step * chances[k, i]
        for p in range(start, start if intercept or step == 0 else stop):
            j = row(A.rows, p, start)
            image[k, j] += step * A.values[p]
            means[j] += step * A.values[p] * chances[k, j]
    return read
