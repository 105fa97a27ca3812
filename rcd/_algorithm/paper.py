"""The four methods of section 6.1, and the hybrid of section 6.3, each as a choice of parts."""

from dataclasses import dataclass
from math import ceil

from rcd._algorithm.algorithm import RCD
from rcd._algorithm.coordinate_descent import CoordinateDescent
from rcd._algorithm.curvature import Diagonal, Hessian, Lipschitz
from rcd._algorithm.hybrid import Hybrid
from rcd._algorithm.inexactness import Constant
from rcd._algorithm.line_search import Backtracking, UnitStep
from rcd._algorithm.method import Method
from rcd._algorithm.owlqn import OWLQN
from rcd._algorithm.part import Curvature, Sampling, Solver
from rcd._algorithm.sampling import Coordinates, FixedBlocks, RandomSubset
from rcd._algorithm.subproblem import ClosedForm, ProximalGradient
from rcd._problem.penalties.l1 import L1Psi
from rcd._problem.problem import Problem
from rcd._support.checks import integer, number

_TAU_RATIO = 0.01  # of N, as in Figure 1


@dataclass(frozen=True, kw_only=True)
class Options:
    """The parameters of section 6.2, with its values."""

    tau: int | None = None
    eta: float = 0.9
    rho: float = 1e-6
    theta: float = 1e-3
    beta: float = 1.0
    max_halvings: int = 10
    preconditioned: bool = True  # ours: the paper's OWL-QN was not

    def block_size(self, problem: Problem) -> int:
        """τ."""
        return self.tau or default_tau(problem.loss.n_features)

    def __post_init__(self) -> None:
        number("beta", self.beta, strict=True)
        Constant(self.eta)  # building a part checks its options
        Backtracking(self.theta, self.max_halvings)
        Hessian(self.rho)
        OWLQN(preconditioned=self.preconditioned)
        if self.tau is not None:
            integer("tau", self.tau, low=1)


def default_tau(n_features: int) -> int:
    return ceil(_TAU_RATIO * n_features)


def rcd_v1(problem: Problem, options: Options) -> RCD:
    """A diagonal H, so that the subproblem has a closed form."""
    solver = ClosedForm() if _separable(problem) else ProximalGradient()
    return _rcd(problem, options, Diagonal(), solver)


def rcd_v2(problem: Problem, options: Options) -> RCD:
    """The block's Hessian, and an inexact solve."""
    owlqn = OWLQN(preconditioned=options.preconditioned)
    solver = owlqn if isinstance(problem.inside.psi, L1Psi) else ProximalGradient()
    return _rcd(problem, options, Hessian(options.rho), solver)


def ucdc_v1(problem: Problem, options: Options) -> Method:
    """One coordinate at a time, with its Lipschitz constant."""
    general = RCD(Coordinates(), Lipschitz(), ClosedForm(), step_rule=UnitStep())
    general.check(problem)
    return CoordinateDescent() if isinstance(problem.inside.psi, L1Psi) else general


def ucdc_v2(problem: Problem, options: Options) -> RCD:
    """Fixed blocks, each with the sum of its Lipschitz constants."""
    sampling = FixedBlocks(tau=options.block_size(problem))
    return RCD(sampling, Lipschitz(), ClosedForm(), step_rule=UnitStep())


def hybrid(problem: Problem, options: Options) -> Hybrid:
    """RCD v1, then RCD v2."""
    return Hybrid(rcd_v1(problem, options), rcd_v2(problem, options))


def _rcd(problem: Problem, options: Options, curvature: Curvature, solver: Solver) -> RCD:
    tau = options.block_size(problem)
    sampling: Sampling = RandomSubset(tau) if _separable(problem) else FixedBlocks(tau=tau)
    search = Backtracking(options.theta, options.max_halvings)
    return RCD(sampling, curvature, solver, Constant(options.eta), search, float(options.beta))


def _separable(problem: Problem) -> bool:
    return problem.inside.psi.labels is None
