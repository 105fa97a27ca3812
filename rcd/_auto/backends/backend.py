"""What the solver asks of a backend, and what it gets."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from enum import Enum, auto
from functools import partial
from math import inf
from typing import NamedTuple

from rcd._auto.predictor import Prediction
from rcd._auto.working_set import Rule, WorkingSet
from rcd._problem.losses.linear_function import WholePoint
from rcd._problem.penalties.psi import BuiltInPsi
from rcd._support.counts import Counts
from rcd._support.types import Indices, Vector

LEAST_SUBGRADIENT = 1e-100  # as β, it makes the paper's g that, whatever the scale of x

Hessian = tuple[Vector, Callable[[Vector], Vector]]  # its diagonal, and its product


class Subproblem(NamedTuple):
    """min over z of ⟨gradient, z − start⟩ + ½‖z − start‖²_H + Ψ(z), on a block. H is about ∇²f."""

    working_set: WorkingSet
    point: WholePoint  # f at x
    block: Indices  # the set's members, or some of them
    psi: BuiltInPsi
    x: Vector
    start: Vector  # x, or with warm starts x after the certificate's step of the intercept
    gradient: Vector  # at `start`
    resumed: bool  # whether this is the first step from the last c's solution
    prediction: Prediction | None  # for that step
    runs: int  # the problems on this A that are still to be solved, this one included
    counts: Counts


class End(Enum):
    """Why a backend returned."""

    SOLVED = auto()  # as closely as this working set is worth
    UNFINISHED = auto()  # it asks for another Newton step on the same set
    STALLED = auto()  # it found no direction
    TOO_LARGE = auto()  # the set is past its limits, or would cost less elsewhere


class Direction(NamedTuple):
    end: End
    subproblem: Subproblem
    t: Vector | None = None  # from its x
    hessian: Callable[[], Hessian] | None = None  # only a callback asks for it
    smooth: bool = False  # whether Ψ is at most a ridge, so that the search may seek the best step


class Backend(ABC):
    """Minimises the subproblem on one working set after another, and keeps what serves the next."""

    rule: Rule  # for its working sets
    warm_starts = False  # whether it takes a prediction, and a `start` other than x
    fresh = True  # whether its H is that of the present x

    @abstractmethod
    def minimise(self, model: Subproblem) -> Direction: ...

    def review(self, contraction: float, stagnant: bool) -> None:  # noqa: B027 - it is optional
        """Take note of what the last set left of the error, to decide when H is refreshed."""


def exact_hessian(model: Subproblem) -> Hessian:
    """∇²f on the block."""
    _, diagonal = model.point.gradient_and_diagonal(model.block)
    return diagonal, partial(model.point.hessian_product, model.block)


def found(end: End, model: Subproblem, t: Vector, hessian: Callable[[], Hessian]) -> Direction:
    """The direction t, unless it is zero or not finite."""
    if 0 < t.dot(t) < inf:
        return Direction(end, model, t, hessian)
    return Direction(End.STALLED, model)
