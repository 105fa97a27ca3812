"""Watch every step of Algorithm 1 on small problems whose constants can be computed.

The derivatives, eigenvalues and ‖g‖ are worked out here in dense NumPy, apart from the package.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.linalg import eigvalsh, norm
from scipy.special import expit

import rcd
from rcd import parts
from workflow.experiment import records
from workflow.paper.tables import ROUNDING, write_table

M, N, TAU, C = 200, 24, 8, 0.01
THETA, XI = 1e-3, 0.25
RHO = 1e-12  # ρ‖t‖ stays in the residual, so a larger ρ would cap the order at 1


@dataclass(frozen=True)
class Loss:
    """f(x) = mean φ(Ax − b) + ½ ridge ‖x‖², with bounds on |φ″| and |φ‴|."""

    name: str
    phi: Callable[[Any], tuple[Any, Any, Any]]  # φ, φ′ and φ″
    ridge: float
    second: float
    third: float


LOGISTIC = Loss(
    "logistic loss with a ridge",
    lambda r: (np.logaddexp(0, r), expit(r), expit(r) * expit(-r)),
    ridge=0.05,
    second=1 / 4,
    third=1 / 108**0.5,
)
CAUCHY = Loss(
    "Cauchy loss (not convex)",
    lambda r: (np.log1p(r**2), 2 * r / (1 + r**2), 2 * (1 - r**2) / (1 + r**2) ** 2),
    ridge=0.0,
    second=2.0,
    third=3.0,
)
_NEWTON = parts.Hessian(RHO), parts.OWLQN()
RUNS: dict[tuple[str, str], tuple[Any, ...]] = {
    ("bounds", "identity"): (LOGISTIC, parts.Identity(), parts.ClosedForm(), parts.Constant(0)),
    ("bounds", "diagonal"): (LOGISTIC, parts.Diagonal(), parts.ClosedForm(), parts.Constant(0)),
    ("bounds", "Hessian"): (LOGISTIC, *_NEWTON, parts.Constant(0.9)),
    ("nonconvex", "diagonal"): (CAUCHY, parts.Diagonal(), parts.ClosedForm(), parts.Constant(0)),
    ("nonconvex", "Hessian"): (CAUCHY, *_NEWTON, parts.Constant(0.9)),
    ("local", "constant"): (LOGISTIC, *_NEWTON, parts.Constant(0.9, xi=XI)),
    ("local", "vanishing"): (LOGISTIC, *_NEWTON, parts.Vanishing(xi=XI)),
    ("local", "adaptive"): (LOGISTIC, *_NEWTON, parts.Adaptive(xi=XI)),
}


def measure(table: Path, record: Path, seeds: list[int]) -> None:
    """One row per step of each run. A seed draws the data, the start and the blocks."""
    rows = [
        {"study": study, "variant": variant, "seed": seed, **row}
        for (study, variant), settings in RUNS.items()
        for seed in seeds
        for row in watch(seed, *settings)
    ]
    write_table(table, pd.DataFrame(rows))
    records.write(record, {"provenance": {"theory": records.provenance()}})


def watch(seed: int, loss: Loss, curvature: Any, solver: Any, inexactness: Any) -> list[Any]:
    """Run from a distant start until ‖g‖ is near rounding, and compare each step with theory."""
    rng = np.random.default_rng(seed)
    A = 2 * rng.standard_normal((M, N)) + rng.standard_normal((M, 1))
    b = A @ rng.standard_normal(N) / 4 + rng.standard_normal(M) / 2
    beta = 0.9 / (loss.second * norm(A, 2) ** 2 / M + loss.ridge)  # below 1/Lᵢ for every block
    data, rows = f"{loss.name} and ℓ1 (synthetic), {M} × {N}, τ = {TAU}", []

    def value(x: Any) -> float:
        return loss.phi(A @ x - b)[0].mean() + loss.ridge * x @ x / 2

    def gradient(x: Any) -> Any:
        return A.T @ loss.phi(A @ x - b)[1] / M + loss.ridge * x

    def hessian_product(x: Any, v: Any) -> Any:
        return A.T @ (loss.phi(A @ x - b)[2] * (A @ v)) / M + loss.ridge * v

    def g(x: Any) -> Any:
        return (slope := gradient(x)) + np.clip(x / beta - slope, -C, C)

    def record(state: Any, step: rcd.Step) -> None:
        if step.model is None or step.direction is None:
            return
        block, old, units = step.model.block.indices, state.x.copy(), np.eye(TAU)
        old[block], columns = step.model.x, A[:, block]
        if (before := norm(g(old)[block])) < ROUNDING:
            return
        low, high = eigvalsh([step.model.H @ unit for unit in units])[[0, -1]]
        hessian = columns.T * loss.phi(A @ old - b)[2] @ columns / M + loss.ridge * units
        spread, length = norm(columns, 2) ** 2 / M, norm(step.direction)
        lipschitz = loss.second * spread + loss.ridge
        hessian_lipschitz = loss.third * spread * norm(columns, axis=1).max()
        # The lemma's proof assumes that its bound on α is at most 1.
        size_bound = min((1 - THETA) * low / (2 * lipschitz), 1)
        rows.append(
            {
                "data": data,
                "iteration": state.iteration,
                "size": step.size,
                "size_bound": size_bound,
                "decrease": step.decrease,
                "decrease_bound": THETA * size_bound * low * length**2 / 2,
                "length": length,
                "length_bound": (1 - inexactness.forcing(step.model))
                * before
                / (1 / beta + 2 * high),
                "radius": 3 * low * (XI - THETA) / hessian_lipschitz,
                "before": before,
                "after": norm(g(state.x)[block]),
                "stationarity": norm(g(state.x)),
                "lowest_eigenvalue": eigvalsh(hessian)[0],
            }
        )

    search = parts.Backtracking(THETA, max_halvings=60)  # the theory's search has no cap
    method = rcd.RCD(parts.RandomSubset(TAU), curvature, solver, inexactness, search, beta)
    problem = rcd.Problem(rcd.Smooth(N, value, gradient, hessian_product), rcd.L1(C))
    x0 = 3 * rng.standard_normal(N)
    rcd.solve(problem, method, x0, tol=1e-8, max_iter=3000, seed=seed, callback=record)
    return rows
