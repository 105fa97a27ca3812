"""Ψ as the solvers see it: the inside of a built-in penalty, or a wrapper round a user's."""

from copy import copy
from dataclasses import replace
from functools import cached_property
from math import inf
from typing import Any, Self

import numpy as np

from rcd._problem.penalties.penalty import Penalty, nearest_finite
from rcd._support.types import Indices, Mask, Scale, Vector, as_vector

SLACK = 1 + 1e-14  # a vector scaled onto the edge of Ψ*'s domain may round to just outside
WRONG = 1e-6  # of its terms: a Fenchel gap so far below 0 is not rounding
INSIDE = 1 - 1e-15  # a scale that leaves it just inside
LEFT_OUT = 1e200  # as a threshold: no gradient reaches it, and unlike inf it can multiply 0


class Psi(Penalty):
    """All that a solver may ask of Ψ."""

    labels: Indices | None = None  # where Ψ couples coordinates, the number of each one's group

    @property
    def l1_terms(self) -> tuple[Scale, Scale] | None:
        """The threshold and the ridge, if Ψ is an elastic net and nothing more."""
        return None

    def restrict(self, block: Indices) -> Self:
        return self

    def require_whole_groups(self, block: Indices) -> None:
        """Refuse distinct coordinates on which Ψ has no terms of their own."""

    def bind(self, n_features: int, intercept: bool) -> Self:
        """Ψ on a problem's whole x, with sizes checked and the intercept left free."""
        return self

    def project(self, x: Vector) -> Vector:
        """The nearest point where Ψ is finite."""
        return nearest_finite(self, x)

    def residual(self, z: Vector, gradient: Vector, beta: Scale) -> Vector:
        """The paper's g, by Moreau's identity: zero just where −gradient ∈ ∂Ψ(z)."""
        return (z - self.prox(z - beta * gradient, beta)) / beta

    def unpenalised(self, size: int) -> Mask:
        """The coordinates on which Ψ is known not to depend."""
        return np.zeros(size, bool)

    def unbounded(self, x: Vector) -> Mask:
        """The coordinates of x that can grow for ever at no cost."""
        return self.unpenalised(len(x))

    def fenchel_gap(self, x: Vector, v: Vector, noise: Vector, scale: float) -> float:
        """The most that Ψ(x) + Ψ*(w) − ⟨w, x⟩ can be, for w = scale × (v ± noise)."""
        value = self.value(x)
        pairing = scale * float(v @ x)
        gap = value + self.conjugate(scale * v) - pairing
        if gap < -WRONG * (abs(value) + scale * float(np.abs(v) @ np.abs(x))):
            raise ValueError("the penalty's conjugate is wrong: it is below ⟨v, x⟩ − Ψ(x)")
        return gap

    def dual_scales(self, v: Vector, noise: Vector) -> tuple[float, ...]:
        """The scales that are worth trying. At the last, that is finite."""
        scale = self.dual_scale(v)
        return (1.0,) if scale == 1 else (1.0, scale)

    def smooth(self, x: Vector) -> Mask:
        """The coordinates at which Ψ has a derivative. Only built-in penalties are asked."""
        raise NotImplementedError

    def subgradient(self, x: Vector, v: Vector) -> Vector:
        """The point of ∂Ψ(x) that is nearest to v. Only built-in penalties are asked."""
        raise NotImplementedError

    def level(self, steps: Scale) -> Scale:
        """Steps no longer than these that `prox` accepts: equal within each group."""
        if self.labels is None or not isinstance(steps, np.ndarray):
            return steps
        least = np.full(self.labels.max() + 1, np.inf)
        np.minimum.at(least, self.labels, steps)
        return least[self.labels]


class BuiltInPsi(Psi):
    """A built-in Ψ: Σ threshold × norm + ridge x²/2, within bounds. Each kind uses a part."""

    threshold: Scale
    ridge: Scale = 0.0
    lower: Scale = -inf
    upper: Scale = inf

    def norms(self, x: Vector) -> Vector:
        """For each coordinate, the norm of its group. It may be a group of one."""
        return np.abs(x)

    def project(self, x: Vector) -> Vector:
        return x

    def times(self, c: float) -> Self:
        """cΨ, with the same bounds."""
        raise NotImplementedError

    def rescaled(self, units: Vector) -> Self:
        """x ↦ Ψ(units × x), for Ψ that is not bound to an intercept, nor made of groups."""
        raise NotImplementedError

    def raised(self, extra: Vector) -> Self:
        """With more on each threshold that holds anything."""
        held = ~self.unpenalised(len(extra))
        return replace(self, threshold=self.threshold + extra * held)  # type: ignore[type-var]


class Wrapper(Penalty):
    """A penalty that passes every question on to the one `inside` it."""

    inside: Penalty

    def value(self, x: Vector) -> float:
        return self.inside.value(x)

    def prox(self, v: Vector, step: Scale) -> Vector:
        return self.inside.prox(v, step)

    def conjugate(self, v: Vector) -> float:
        return self.inside.conjugate(v)

    def dual_scale(self, v: Vector) -> float:
        return self.inside.dual_scale(v)

    def change(self, x: Vector, t: Vector) -> float:
        return self.inside.change(x, t)

    def restrict(self, block: Indices) -> Self:
        return self.holding(self.inside.restrict(block))

    def holding(self, inside: Penalty) -> Self:
        """A copy with another inside."""
        if inside is self.inside:
            return self
        other = copy(self)
        vars(other)["inside"] = inside
        return other


class Custom(Wrapper, Psi):
    """A user's penalty. All that it does not give follows from its prox."""

    def __init__(self, inside: Penalty) -> None:
        self.inside = inside

    def bind(self, n_features: int, intercept: bool) -> Self:
        if intercept:
            name = type(self.inside).__name__
            raise ValueError(f"penalty {name} cannot leave an intercept unpenalised")
        return self


class BuiltIn(Wrapper):
    """The public face of one of our penalties. It checks its arguments, and never changes."""

    inside: Psi

    def __init_subclass__(cls) -> None:
        if vars(cls).keys() & {"value", "prox"}:
            # Compiled code and the conjugate would go on using the parent's formulas.
            raise TypeError(f"{cls.__name__} defines a new Ψ, so it must subclass rcd.Penalty")

    def __setattr__(self, name: str, value: Any) -> None:
        given = name in vars(self) or isinstance(getattr(type(self), name, None), cached_property)
        if given and not name.startswith("_"):  # the inside would not follow
            raise AttributeError(f"{name} cannot be changed; make a new {type(self).__name__}")
        if name == "weights" and value is not None:
            value.flags.writeable = False
        super().__setattr__(name, value)

    def lined_up(self, columns: Any) -> "BuiltIn":
        """With any arguments that came in a series put in the order of these labels."""
        return self


def on_columns(penalty: Penalty, columns: Any) -> Penalty:
    """The penalty for features that have these labels, or None."""
    return penalty.lined_up(columns) if isinstance(penalty, BuiltIn) else penalty


def psi_of(penalty: Penalty) -> Psi:
    """The solvers' view of a penalty."""
    if isinstance(penalty, Psi):
        return penalty
    return penalty.inside if isinstance(penalty, BuiltIn) else Custom(penalty)


def penalty_of(psi: Psi, given: Penalty) -> Penalty:
    """The user's view of `psi`, which is some part of the penalty that they have `given`."""
    if isinstance(psi, Custom):
        return psi.inside
    return given.holding(psi) if isinstance(given, BuiltIn) else psi


def fitting(x: Vector, *parameters: Scale) -> Vector:
    """x, if a kernel can read it beside these: kernels check no bounds."""
    for given in parameters:
        if isinstance(given, np.ndarray) and len(given) != len(x):
            raise ValueError(f"the penalty got {len(x)} entries where {len(given)} belong")
    x = as_vector(x)
    return x if x.flags.writeable else x.copy()  # or the kernel would be compiled again


def on_block(parameter: Scale, block: Indices) -> Scale:
    """A parameter that is one number, or one for every coordinate, on a block."""
    return parameter[block] if isinstance(parameter, np.ndarray) else parameter


def on_problem(name: str, parameter: Scale, free: float, n_features: int, intercept: bool) -> Scale:
    """Such a parameter on all of x. An intercept gets `free`, the value that means no penalty."""
    varies = isinstance(parameter, np.ndarray)
    if varies and np.shape(parameter) != (n_features,):
        raise ValueError(f"{name} has {np.size(parameter)} entries for {n_features} features")
    if not intercept or (not varies and parameter == free):
        return parameter
    whole = np.empty(n_features + 1)
    whole[:-1] = parameter
    whole[-1] = free
    return whole
