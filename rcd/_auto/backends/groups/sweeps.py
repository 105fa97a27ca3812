"""Sweeps over the groups of a subproblem, on any form of H."""

from collections.abc import Callable
from math import inf, sqrt
from typing import Any, NamedTuple

import numpy as np

from rcd._auto.anderson import History, extrapolate
from rcd._auto.backends.groups.eigenbases import (
    Groups,
    minimise_one,
    norm,
    penalty_change,
    places,
    unsettled,
)
from rcd._support.jit import helper, vectorised
from rcd._support.types import Vector

_INACTIVE_EVERY = (
    3  # sweeps from one look at the groups that are zero to the next: few of them move
)
_NEARLY = 2  # times the goal: the next sweep may be the last, so it looks at all


class GroupLasso(NamedTuple):
    """min over z of ⟨gradient, t⟩ + ½ tᵀHt − ½ ⟨coupling, t⟩² + Σ c‖z_g‖, with t = z − x.

    The third term is what an intercept takes up. Without it, sweeps would stagnate on features that
    are far from zero. Vectors go by place.
    """

    groups: Groups
    x: Vector
    gradient: Vector
    coupling: Vector
    z: Vector  # the iterate
    image: Vector  # what the form of H keeps of t, and last of all ⟨coupling, t⟩


def sweeper(form: Any, answer: Any, move: Any, rise: Any) -> Callable[..., tuple[float, int]]:
    """The kernel for one form of H: its type, and three functions of it and the image.

    `answer` is an entry of Ht. `move` adds a step at one place to the image. `rise` is what a step
    at all places adds to ½ tᵀHt.
    """

    @helper
    def sweep(
        H: Any, lasso: GroupLasso, thorough: bool, slope: Vector, new: Vector, moves: Vector
    ) -> float:
        """Minimise over each group in turn. Returns the least subgradient that it met."""
        groups, x, gradient, coupling, z, image = lasso
        last = len(image) - 1
        squares = 0.0
        for g in range(len(groups.c)):
            first, end = places(groups, g)
            for p in range(first, end):
                moves[p] = 0
            if not thorough and norm(z, first, end) == 0:
                continue
            for p in range(first, end):
                curved = answer(H, p, z[p] - x[p], image) - coupling[p] * image[last]
                slope[p] = gradient[p] + curved
            left = unsettled(groups, g, z, slope)
            if left == 0:
                continue
            squares += left
            minimise_one(groups, g, z, slope, new, moves)
            for p in range(first, end):
                step = new[p] - z[p]
                move(H, p, step, image)
                image[last] += coupling[p] * step
                moves[p] = groups.norms[p] * step
                z[p] = new[p]
        return sqrt(squares)

    @helper
    def take_if_lower(H: Any, lasso: GroupLasso, step: Vector, step_image: Vector) -> bool:
        groups, _, gradient, _, z, image = lasso
        change = rise(H, lasso, step, step_image)
        change -= step_image[-1] * (image[-1] + step_image[-1] / 2)
        for p in range(len(z)):
            change += gradient[p] * step[p]
        for g in range(len(groups.c)):
            change += penalty_change(groups, g, z, step)
        if not change < 0:
            return False
        for p in range(len(z)):
            z[p] += step[p]
        for i in range(len(image)):
            image[i] += step_image[i]
        return True

    @vectorised
    def descend(
        H: form, lasso: GroupLasso, history: History, most: int, goal: float
    ) -> tuple[float, int]:
        """Sweep until the least subgradient is down to the goal. Returns it, and the sweeps."""
        slope = np.empty(len(lasso.z))
        new = np.empty(len(lasso.z))
        step = np.empty(len(lasso.z))
        step_image = np.empty(len(lasso.image))
        n = 0
        residual = inf
        while True:
            thorough = n % _INACTIVE_EVERY == 0 or not residual > _NEARLY * goal
            residual = sweep(H, lasso, thorough, slope, new, step)
            if (thorough and not residual > goal) or n + 1 >= most:  # a sweep leaves exact zeros
                return (residual if thorough else inf), n + 1
            if extrapolate(history, n, lasso.z, lasso.image, step, step_image):
                take_if_lower(H, lasso, step, step_image)
            n += 1

    return descend


@vectorised
def least_subgradient(groups: Groups, z: Vector, slope: Vector) -> float:
    """Its norm, as a sweep measures it."""
    squares = 0.0
    for g in range(len(groups.c)):
        squares += unsettled(groups, g, z, slope)
    return sqrt(squares)
