"""The choices of η, each of which takes ξ > 0 for the stronger condition.

The stopping conditions that use them are `Inexactness.accepts`, in part.py.
"""

from dataclasses import dataclass, field

from rcd import Problem
from rcd._support.checks import number
from rcd.paper.model import Model
from rcd.paper.part import Composition, Inexactness


@dataclass(frozen=True)
class _Rule(Inexactness):
    xi: float = field(default=0.0, kw_only=True)

    def __post_init__(self) -> None:
        number("xi", self.xi, below=0.5)

    def check(self, method: Composition, problem: Problem) -> None:
        theta = getattr(method.step_rule, "theta", 0)
        if 0 < self.xi <= theta:
            raise ValueError(f"xi must exceed the line search's theta = {theta}, not {self.xi}")


@dataclass(frozen=True)
class Constant(_Rule):
    """The same η at every iteration.

    Parameters
    ----------
    eta : float, default 0.9
        η, in [0, 1).
    xi : float, default 0
        ξ of section 5's stronger condition, between θ and ½; 0 for the plain one.

    Examples
    --------
    >>> method = rcd.RCD(parts.RandomSubset(2), parts.Diagonal(),
    ...                  parts.ProximalGradient(), parts.Constant(0.5))
    """

    eta: float = 0.9

    def __post_init__(self) -> None:
        super().__post_init__()
        number("eta", self.eta, below=1)

    def forcing(self, model: Model) -> float:
        return self.eta


@dataclass(frozen=True)
class Adaptive(_Rule):
    """η = min(½, ‖gᵢ(x; 0)‖), for a quadratic local rate.

    Parameters
    ----------
    xi : float, default 0
        ξ of section 5's stronger condition, between θ and ½; 0 for the plain one.

    Examples
    --------
    >>> method = rcd.RCD(parts.RandomSubset(2), parts.Diagonal(),
    ...                  parts.ProximalGradient(), parts.Adaptive())
    """

    def forcing(self, model: Model) -> float:
        return min(0.5, model.stationarity)


@dataclass(frozen=True)
class Vanishing(_Rule):
    """η = 1/(k + 2) at iteration k, for a superlinear local rate.

    Parameters
    ----------
    xi : float, default 0
        ξ of section 5's stronger condition, between θ and ½; 0 for the plain one.

    Examples
    --------
    >>> method = rcd.RCD(parts.RandomSubset(2), parts.Diagonal(),
    ...                  parts.ProximalGradient(), parts.Vanishing())
    """

    def forcing(self, model: Model) -> float:
        return 1 / (model.block.state.iteration + 2)
