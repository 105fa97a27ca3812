"""The named methods: each is a choice of parts that fits the problem."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import ceil
from typing import Any

from rcd import _auto as auto
from rcd._algorithm.algorithm import RCD
from rcd._algorithm.coordinate_descent import CoordinateDescent
from rcd._algorithm.curvature import Diagonal, Hessian, Lipschitz
from rcd._algorithm.hybrid import Hybrid
from rcd._algorithm.inexactness import Constant
from rcd._algorithm.line_search import Backtracking, UnitStep
from rcd._algorithm.part import Sampling
from rcd._algorithm.sampling import Coordinates, FixedBlocks, RandomSubset
from rcd._algorithm.state import Method, State, Step
from rcd._algorithm.subproblem import OWLQN, ClosedForm, ProximalGradient
from rcd._problem.l1 import L1L2
from rcd._problem.problem import Problem
from rcd._support.checks import integer, number


@dataclass(frozen=True)
class Named:
    """A named method with its options. The defaults are the paper's; τ defaults to ⌈0.01N⌉."""

    name: str
    tau: int | None = None
    eta: float = 0.9
    rho: float = 1e-6
    theta: float = 1e-3
    beta: float = 1.0
    max_halvings: int = 10

    def steps(self, state: State) -> Iterator[Step]:
        return self._compose(state.problem).steps(state)

    def check(self, problem: Problem) -> None:
        getattr(self._compose(problem), "check", lambda problem: None)(problem)

    def _compose(self, problem: Problem) -> Method:
        return _METHODS[self.name][0](self, problem)

    def _tau(self, problem: Problem) -> int:
        return self.tau or ceil(0.01 * problem.loss.n_features)

    def _sampling(self, problem: Problem) -> Sampling:
        tau = self._tau(problem)
        return RandomSubset(tau) if problem._psi._labels is None else FixedBlocks(tau=tau)

    def _rules(self) -> tuple[Constant, Backtracking, float]:
        beta = number("beta", self.beta, strict=True)
        return Constant(self.eta), Backtracking(self.theta, self.max_halvings), beta

    def __post_init__(self) -> None:
        self._rules()  # building the parts checks their options
        Hessian(self.rho)
        if self.tau is not None:
            integer("tau", self.tau, low=1)

    def __repr__(self) -> str:
        options = "".join(f", {key}={getattr(self, key)}" for key in _METHODS[self.name][1])
        return f"method({self.name!r}{options})"


def _rcd_v1(options: Named, problem: Problem) -> RCD:
    solver = ClosedForm() if problem._psi._labels is None else ProximalGradient()
    return RCD(options._sampling(problem), Diagonal(), solver, *options._rules())


def _rcd_v2(options: Named, problem: Problem) -> RCD:
    solver = OWLQN() if isinstance(problem.penalty, L1L2) else ProximalGradient()
    return RCD(options._sampling(problem), Hessian(options.rho), solver, *options._rules())


def _ucdc_v1(options: Named, problem: Problem) -> Method:
    general = RCD(Coordinates(), Lipschitz(), ClosedForm(), step_rule=UnitStep())
    general.check(problem)
    return CoordinateDescent() if isinstance(problem.penalty, L1L2) else general


def _ucdc_v2(options: Named, problem: Problem) -> RCD:
    sampling = FixedBlocks(tau=options._tau(problem))
    return RCD(sampling, Lipschitz(), ClosedForm(), step_rule=UnitStep())


def _hybrid(options: Named, problem: Problem) -> Hybrid:
    return Hybrid(_rcd_v1(options, problem), _rcd_v2(options, problem))


_V1 = ("tau", "eta", "theta", "beta", "max_halvings")
_METHODS: dict[str, tuple[Callable[[Named, Problem], Method], tuple[str, ...]]] = {
    "auto": (lambda options, problem: auto.compose(problem), ()),
    "rcd-v1": (_rcd_v1, _V1),
    "rcd-v2": (_rcd_v2, (*_V1, "rho")),
    "ucdc-v1": (_ucdc_v1, ()),
    "ucdc-v2": (_ucdc_v2, ("tau",)),
    "hybrid": (_hybrid, (*_V1, "rho")),
}


def method(name: str, **options: Any) -> Method:
    """A method by name: auto, rcd-v1, rcd-v2, ucdc-v1, ucdc-v2 or hybrid.

    The block methods take `tau`. RCD and hybrid also take the paper's `eta`, `theta`, `beta` and
    `max_halvings`, and where they use the Hessian, `rho`.
    """
    if not isinstance(name, str) or name not in _METHODS:
        raise ValueError(f"method must be one of {', '.join(_METHODS)}, not {name!r}")
    known = _METHODS[name][1]
    for option in options.keys() - set(known):
        raise TypeError(f"{name} has no option {option!r}; it takes {', '.join(known) or 'none'}")
    return Named(name, **options)
