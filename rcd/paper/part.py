"""The five choices that Algorithm 1 leaves open. Each is one method of a small class."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import ClassVar, Literal, Protocol

from rcd import Block, Problem, State
from rcd._support.types import Vector
from rcd.paper.model import Line, Model, Operator

Iterate = tuple[Vector, Vector | None]  # t and Ht; None for Ht says that t is exact


class Composition(Protocol):
    """What a part may see of the method that it is in."""

    @property
    def curvature(self) -> "Curvature": ...

    @property
    def step_rule(self) -> "StepRule": ...


class Part:
    def check(self, method: Composition, problem: Problem) -> None:
        """Raise ValueError, before any work, if this part does not fit the rest or the problem."""


class Sampling(Part, ABC):
    """The choice of blocks. It must give every coordinate a chance, again and again.

    Examples
    --------
    >>> class Everything(parts.Sampling):
    ...     def blocks(self, state):
    ...         while True:
    ...             yield parts.Block(state, range(len(state.x)))
    >>> method = rcd.RCD(Everything(), parts.Diagonal(), parts.ClosedForm())
    """

    scans: ClassVar[bool] = False  # it reads every coordinate to choose a block: an epoch's work

    @abstractmethod
    def blocks(self, state: State) -> Iterator[Block]:
        """Steps 2 and 4: the blocks to work on, one an iteration."""


class Curvature(Part, ABC):
    """The choice of H. Setting `form` to "scalar" or "diagonal" allows `ClosedForm`.

    Examples
    --------
    >>> class Twice(parts.Curvature):
    ...     form = "scalar"
    ...     def operator(self, block):
    ...         return parts.Operator(2.0)
    >>> method = rcd.RCD(parts.RandomSubset(2), Twice(), parts.ClosedForm())
    """

    form: ClassVar[Literal["scalar", "diagonal", "full"]] = "full"

    @abstractmethod
    def operator(self, block: Block) -> Operator:
        """Step 5's positive definite H."""


class Solver(Part, ABC):
    """A solver of a block's subproblem. It yields pairs (t, Ht), or (t, None) for an exact t.

    Examples
    --------
    >>> class OneStep(parts.Solver):
    ...     def iterates(self, model):
    ...         yield model.penalty.prox(model.x - model.gradient, 1.0) - model.x, None
    >>> method = rcd.RCD(parts.RandomSubset(2), parts.Diagonal(), OneStep())
    """

    preconditioned: bool = True  # it reads `H.diagonal`; if not, that need not be computed

    @abstractmethod
    def iterates(self, model: Model) -> Iterator[Iterate]:
        """Step 5: ever better minimisers of the model, until the solver's own cap."""


class Inexactness(Part, ABC):
    """How closely each subproblem is solved.

    Examples
    --------
    >>> class Half(parts.Inexactness):
    ...     def forcing(self, model):
    ...         return 0.5
    >>> method = rcd.RCD(parts.RandomSubset(2), parts.Diagonal(),
    ...                  parts.ProximalGradient(), Half())
    """

    xi: float = 0.0

    @abstractmethod
    def forcing(self, model: Model) -> float:
        """Step 5's η, in [0, 1)."""

    def accepts(self, model: Model, t: Vector, Ht: Vector) -> bool:
        """Step 5's stopping conditions: Q(x; Uᵢt) < Q(x; 0), and ‖gᵢ(x; t)‖ ≤ η‖gᵢ(x; 0)‖.

        With ξ > 0 the first is section 5's stronger one: Q falls by ξ times the fall of ℓ.
        """
        linear = model.linear_change(t)
        quadratic = linear + float(t @ Ht) / 2
        if not (quadratic < 0 and quadratic <= self.xi * linear):  # first: the model falls
            return False
        return model.residual(t, Ht) <= self.forcing(model) * model.stationarity  # second


class StepRule(Part, ABC):
    """How far to go along a direction.

    Examples
    --------
    >>> class Half(parts.StepRule):
    ...     def step(self, line):
    ...         return 0.5, line.decreases(0.5)[0]
    >>> method = rcd.RCD(parts.RandomSubset(2), parts.Diagonal(),
    ...                  parts.ClosedForm(), step_rule=Half())
    """

    @abstractmethod
    def step(self, line: Line) -> tuple[float, float]:
        """Step 6: α, or 0 to stay; and the decrease of F, or 0 if it was not measured."""
