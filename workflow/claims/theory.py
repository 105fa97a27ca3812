"""Watch every step of Algorithm 1 on small problems whose constants can be computed.

The derivatives, eigenvalues and ‖g‖ are worked out here in dense NumPy, apart from the package.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.linalg import eigvalsh, norm
from scipy.special import expit

import rcd
from rcd import parts
from rcd._support.types import Vector
from workflow.bench.tables import ROUNDING, write_table
from workflow.experiment import records

M, N = 200, 24  # small enough to find eigenvalues at every step
TAU = 8
C = 0.01
THETA = 1e-3  # the paper's
XI = 0.25  # section 5 needs θ < ξ < ½
RHO = 1e-12  # ρ‖t‖ stays in the residual, so a larger ρ would cap the order at 1
DISTANCE = 3  # of the start, in each coordinate: far enough for the line search to have work
HALVINGS = 60  # the theory's search has no cap, and this one is never met
TOLERANCE = 1e-8  # on ‖g‖: as near to rounding as the bounds can be checked
MAX_STEPS = 3000
LARGE_CURVATURE = 10.0  # Lᵢ is about 3, and the printed bound on α passes 1 at twice that


@dataclass(frozen=True)
class Loss:
    """f(x) = mean φ(Ax − b) + ½ ridge ‖x‖², with bounds on |φ″| and |φ‴|."""

    name: str
    phi: Callable[[Vector], Vector]
    slope: Callable[[Vector], Vector]  # φ′
    bend: Callable[[Vector], Vector]  # φ″
    ridge: float
    second: float
    third: float


LOGISTIC = Loss(
    "logistic loss with a ridge",
    phi=lambda r: np.logaddexp(0, r),
    slope=expit,
    bend=lambda r: expit(r) * expit(-r),
    ridge=0.05,
    second=1 / 4,
    third=1 / 108**0.5,
)
CAUCHY = Loss(
    "Cauchy loss (not convex)",
    phi=lambda r: np.log1p(r**2),
    slope=lambda r: 2 * r / (1 + r**2),
    bend=lambda r: 2 * (1 - r**2) / (1 + r**2) ** 2,
    ridge=0.0,
    second=2.0,
    third=3.0,
)


class Setup(NamedTuple):
    """A loss, and the parts of Algorithm 1 that a theorem speaks of."""

    loss: Loss
    curvature: Any
    solver: Any
    inexactness: Any


class Cautious(parts.Curvature):
    """A multiple of I that is far above every Lᵢ, as the lemma's assumptions allow."""

    form = "scalar"

    def operator(self, block: parts.Block) -> parts.Operator:
        return parts.Operator(LARGE_CURVATURE)


_EXACT = parts.ClosedForm(), parts.Constant(0)
_NEWTON = parts.Hessian(RHO), parts.OWLQN()
RUNS = {
    ("bounds", "identity"): Setup(LOGISTIC, parts.Identity(), *_EXACT),
    ("bounds", "10 × identity"): Setup(LOGISTIC, Cautious(), *_EXACT),
    ("bounds", "diagonal"): Setup(LOGISTIC, parts.Diagonal(), *_EXACT),
    ("bounds", "Hessian"): Setup(LOGISTIC, *_NEWTON, parts.Constant(0.9)),
    ("nonconvex", "diagonal"): Setup(CAUCHY, parts.Diagonal(), *_EXACT),
    ("nonconvex", "Hessian"): Setup(CAUCHY, *_NEWTON, parts.Constant(0.9)),
    ("local", "constant"): Setup(LOGISTIC, *_NEWTON, parts.Constant(0.9, xi=XI)),
    ("local", "vanishing"): Setup(LOGISTIC, *_NEWTON, parts.Vanishing(xi=XI)),
    ("local", "adaptive"): Setup(LOGISTIC, *_NEWTON, parts.Adaptive(xi=XI)),
}


class Instance:
    """A loss on random correlated columns, with all that the theorems say of it."""

    def __init__(self, loss: Loss, rng: np.random.Generator) -> None:
        self.loss = loss
        self.A = 2 * rng.standard_normal((M, N)) + rng.standard_normal((M, 1))
        self.b = self.A @ rng.standard_normal(N) / 4 + rng.standard_normal(M) / 2
        self.beta = 0.9 / self.lipschitz(self.A)  # below 1/Lᵢ for every block

    def value(self, x: Vector) -> float:
        return self.loss.phi(self.A @ x - self.b).mean() + self.loss.ridge * x @ x / 2

    def gradient(self, x: Vector) -> Vector:
        return self.A.T @ self.loss.slope(self.A @ x - self.b) / M + self.loss.ridge * x

    def hessian_product(self, x: Vector, v: Vector) -> Vector:
        weights = self.loss.bend(self.A @ x - self.b)
        return self.A.T @ (weights * (self.A @ v)) / M + self.loss.ridge * v

    def g(self, x: Vector) -> Vector:
        """The paper's g(x; 0), which is 0 just at a stationary point."""
        slope = self.gradient(x)
        return slope + np.clip(x / self.beta - slope, -C, C)

    def lipschitz(self, columns: Vector) -> float:
        """Lᵢ, for the block with these columns."""
        return self.loss.second * float(norm(columns, 2)) ** 2 / M + self.loss.ridge

    def hessian_lipschitz(self, columns: Vector) -> float:
        """Mᵢ, for the block with these columns."""
        return self.loss.third * norm(columns, 2) ** 2 / M * norm(columns, axis=1).max()

    def lowest_eigenvalue(self, x: Vector, columns: Vector) -> float:
        """That of the block's true Hessian."""
        weights = self.loss.bend(self.A @ x - self.b)
        return eigvalsh(columns.T * weights @ columns / M)[0] + self.loss.ridge


def measure(table: Path, record: Path, seeds: list[int]) -> None:
    """One row per step of each run. A seed draws the data, the start and the blocks."""
    rows = [
        {"study": study, "variant": variant, "seed": seed, **row}
        for (study, variant), setup in RUNS.items()
        for seed in seeds
        for row in watch(setup, seed)
    ]
    write_table(table, pd.DataFrame(rows))
    records.write(record, {"provenance": {"theory": records.provenance()}})


def watch(setup: Setup, seed: int) -> list[dict[str, Any]]:
    """Run from a distant start until ‖g‖ is near rounding, and compare each step with theory."""
    rng = np.random.default_rng(seed)
    instance = Instance(setup.loss, rng)
    data = f"{setup.loss.name} and ℓ1 (synthetic), {M} × {N}, τ = {TAU}"
    rows = []

    def record(state: Any, step: rcd.Step) -> None:
        if step.model is not None and step.direction is not None:
            row = _beside_bounds(instance, step, state.x, setup.inexactness.forcing(step.model))
            if row["before"] >= ROUNDING:
                rows.append({"data": data, "iteration": state.iteration, **row})

    method = rcd.RCD(
        parts.RandomSubset(TAU),
        setup.curvature,
        setup.solver,
        setup.inexactness,
        parts.Backtracking(THETA, HALVINGS),
        instance.beta,
    )
    loss = rcd.Smooth(N, instance.value, instance.gradient, instance.hessian_product)
    problem = rcd.Problem(loss, rcd.L1(C))
    x0 = DISTANCE * rng.standard_normal(N)
    rcd.solve(problem, method, x0, tol=TOLERANCE, max_iter=MAX_STEPS, seed=seed, callback=record)
    return rows


def _beside_bounds(instance: Instance, step: Any, x: Vector, eta: float) -> dict[str, Any]:
    """What the step to `x` did, and what the theorems promise of it."""
    block = step.model.block.indices
    columns = instance.A[:, block]
    previous = x.copy()
    previous[block] = step.model.x
    low, high = eigvalsh([step.model.H @ unit for unit in np.eye(TAU)])[[0, -1]]  # λᵢ and Λᵢ
    before = norm(instance.g(previous)[block])
    length = norm(step.direction)
    g = instance.g(x)
    printed = (1 - THETA) * low / (2 * instance.lipschitz(columns))
    size_bound = min(printed, 1)  # as the lemma's proof assumes
    return {
        "size": step.size,
        "size_bound": size_bound,
        "printed_size_bound": printed,
        "decrease": step.decrease,
        "decrease_bound": THETA * size_bound * low * length**2 / 2,
        "length": length,
        "length_bound": (1 - eta) * before / (1 / instance.beta + 2 * high),
        "radius": 3 * low * (XI - THETA) / instance.hessian_lipschitz(columns),
        "before": before,
        "after": norm(g[block]),
        "stationarity": norm(g),
        "lowest_eigenvalue": instance.lowest_eigenvalue(previous, columns),
    }
