"""Algorithm 1 of Fountoulakis and Tappenden, "Robust Block Coordinate Descent" (2015)."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from rcd import Block, Problem, State, Step
from rcd._support.checks import number
from rcd._support.types import Vector
from rcd.paper.inexactness import Constant
from rcd.paper.line_search import Backtracking
from rcd.paper.model import Line, Model
from rcd.paper.part import Curvature, Inexactness, Sampling, Solver, StepRule

_PARTS = {
    "sampling": Sampling,
    "curvature": Curvature,
    "solver": Solver,
    "inexactness": Inexactness,
    "step_rule": StepRule,
}


@dataclass(frozen=True)
class RCD:
    """Algorithm 1, composed of parts from `rcd.parts` or of your own.

    `solve` refuses parts that do not fit each other or the problem, and says why.

    Parameters
    ----------
    sampling : Sampling
        Step 4: the blocks.
    curvature : Curvature
        Step 5's H.
    solver : Solver
        Step 5: the subproblem.
    inexactness : Inexactness, default Constant()
        Step 5's η.
    step_rule : StepRule, default Backtracking()
        Step 6.
    beta : float, default 1
        β in the measure of stationarity g.

    Examples
    --------
    >>> loss = rcd.LeastSquares(np.eye(2), [3.0, 0.5])
    >>> problem = rcd.Problem(loss, rcd.L1(1.0))
    >>> method = rcd.RCD(parts.RandomSubset(1), parts.Diagonal(), parts.ClosedForm())
    >>> rcd.solve(problem, method).x
    array([2., 0.])
    """

    sampling: Sampling
    curvature: Curvature
    solver: Solver
    inexactness: Inexactness = field(default_factory=Constant)
    step_rule: StepRule = field(default_factory=Backtracking)
    beta: float = 1.0

    def steps(self, state: State) -> Iterator[Step]:
        for block in self.sampling.blocks(state):  # step 4
            model = self._model(block)
            t = self._direction(model) if model.stationarity > 0 else None  # step 5
            alpha = decrease = 0.0
            if t is not None:
                line = Line(model, t)
                alpha, decrease = self.step_rule.step(line)  # step 6
                line.move(alpha)  # step 7
            visited = state.problem.loss.size if self.sampling.scans else len(block.indices)
            yield Step(1, visited, model, t, alpha, decrease)

    def _model(self, block: Block) -> Model:
        """Qᵢ, with the H that the curvature chooses."""
        if not isinstance(block, Block):
            raise TypeError(f"a sampling must yield rcd.parts.Block(state, indices), not {block!r}")
        H = self.curvature.operator(block)
        if self.solver.preconditioned:
            _ = H.diagonal  # if it is asked for before the gradient, one pass gives both
        return Model(block, H, self.beta)

    def _direction(self, model: Model) -> Vector | None:
        """The solver's first iterate that meets the stopping conditions (`Inexactness.accepts`)."""
        counts = model.block.state.counts
        last = None
        for t, Ht in self.solver.iterates(model):
            counts.inner_iterations += 1
            if Ht is None or self.inexactness.accepts(model, t, Ht):
                return t
            last = t, Ht
        counts.capped_solves += 1
        if last is None or not model.change(*last) < 0:
            return None
        return last[0]  # short of the conditions, but still a direction of descent

    def check(self, problem: Problem) -> None:
        """Refuse parts that do not fit each other or the problem."""
        for name in _PARTS:
            getattr(self, name).check(self, problem)

    def __post_init__(self) -> None:
        number("beta", self.beta, strict=True)
        for name, kind in _PARTS.items():
            part = getattr(self, name)
            if not isinstance(part, kind):
                raise TypeError(f"{name} must be an rcd.parts.{kind.__name__}, not {part!r}")
