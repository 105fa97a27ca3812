"""Step 6: how far to go along the direction."""

from dataclasses import dataclass

from rcd import Problem
from rcd._support.checks import integer, number
from rcd.paper.curvature import Lipschitz
from rcd.paper.model import Line
from rcd.paper.part import Composition, StepRule


@dataclass(frozen=True)
class Backtracking(StepRule):
    """Halve α from 1 until F falls by θ times what its linear model promises.

    Parameters
    ----------
    theta : float, default 1e-3
        θ, in (0, ½).
    max_halvings : int, default 10
        After so many, x stays where it is.

    Examples
    --------
    >>> method = rcd.RCD(parts.RandomSubset(2), parts.Diagonal(),
    ...                  parts.ClosedForm(), step_rule=parts.Backtracking(0.1))
    """

    theta: float = 1e-3
    max_halvings: int = 10

    def step(self, line: Line) -> tuple[float, float]:
        counts = line.model.block.state.counts
        counts.line_searches += 1
        for halvings in range(self.max_halvings + 1):
            alpha = 0.5**halvings
            actual, promised = line.decreases(alpha)
            if actual >= self.theta * promised > 0:
                counts.unit_steps += halvings == 0
                counts.backtracks += halvings
                return alpha, actual
            if promised <= 0:  # only rounding is left of t, and no shorter step can help
                break
        counts.backtracks += halvings
        counts.failed_searches += 1
        return 0.0, 0.0

    def __post_init__(self) -> None:
        number("theta", self.theta, below=0.5, strict=True)
        integer("max_halvings", self.max_halvings)


@dataclass(frozen=True)
class UnitStep(StepRule):
    """α = 1 without a search, as in UCDC. It needs the curvature `Lipschitz`.

    Examples
    --------
    >>> method = rcd.RCD(parts.RandomSubset(2), parts.Lipschitz(),
    ...                  parts.ClosedForm(), step_rule=parts.UnitStep())
    """

    def step(self, line: Line) -> tuple[float, float]:
        return 1.0, 0.0

    def check(self, method: Composition, problem: Problem) -> None:
        if not isinstance(method.curvature, Lipschitz):
            raise ValueError("UnitStep can raise F unless the curvature is Lipschitz, a bound on f")
