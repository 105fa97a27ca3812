"""UCDC v1 (section 6.1.2; Richtárik and Takáč, 2014): one uniform coordinate at a time."""

from collections.abc import Iterator
from dataclasses import dataclass

from rcd import Problem, State, Step
from rcd.paper.algorithm import RCD
from rcd.paper.curvature import Lipschitz
from rcd.paper.line_search import UnitStep
from rcd.paper.options import Composed
from rcd.paper.sampling import Coordinates, uniform_draws
from rcd.paper.subproblem import ClosedForm


@dataclass(frozen=True)
class UcdcV1(Composed):
    name = "ucdc-v1"

    def composed(self, problem: Problem) -> RCD:
        return RCD(Coordinates(), Lipschitz(), ClosedForm(), step_rule=UnitStep())

    def steps(self, state: State) -> Iterator[Step]:
        """With ℓ1 a sweep takes those same steps. From Python we would time the interpreter."""
        if not state.problem.psi.l1_terms:
            yield from super().steps(state)
        for draws in uniform_draws(state, state.problem.loss.size):
            for batch in state.batches(draws):
                state.sweep(batch)
                yield Step(len(batch), len(batch), size=1.0)
