"""Step 5's H: three choices of section 3.2.2, and UCDC's. Each is positive definite for any f."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigsh

from rcd import Block, LinearLoss, Problem
from rcd._support.checks import number
from rcd._support.types import Vector
from rcd.paper.model import Operator
from rcd.paper.part import Composition, Curvature

_FLAT = 1e-200  # a curvature below this counts as zero, since dividing by it could overflow
_DENSE_EIGENVALUES = 200  # up to this block size, forming H costs no more products than Lanczos
_LANCZOS_TOLERANCES = 1e-6, 1e-3, 1e-1  # within a cluster of eigenvalues, settle for a rough bound
_LANCZOS_RESTARTS = 20  # enough for an eigenvalue that stands apart


@dataclass(frozen=True)
class Identity(Curvature):
    """H = I: no second-order information.

    Examples
    --------
    >>> method = rcd.RCD(parts.RandomSubset(2), parts.Identity(), parts.ClosedForm())
    """

    form = "scalar"

    def operator(self, block: Block) -> Operator:
        return Operator(1.0)


@dataclass(frozen=True)
class Diagonal(Curvature):
    """H = |diag ∇²ᵢf(x)|, with 1 in place of a zero.

    Examples
    --------
    >>> method = rcd.RCD(parts.RandomSubset(2), parts.Diagonal(), parts.ClosedForm())
    """

    form = "diagonal"

    def operator(self, block: Block) -> Operator:
        size = np.abs(block.diagonal)
        size[size < _FLAT] = 1
        return Operator(size)


@dataclass(frozen=True)
class Lipschitz(Curvature):
    """H = (Σ Lⱼ) I, which bounds f from above along the block. The loss needs a `max_curvature`.

    Examples
    --------
    >>> method = rcd.RCD(parts.RandomSubset(2), parts.Lipschitz(), parts.ClosedForm())
    """

    form = "scalar"

    def operator(self, block: Block) -> Operator:
        total = block.state.lipschitz_constants[block.indices].sum()
        return Operator(total if total >= _FLAT else 1.0)

    def check(self, method: Composition, problem: Problem) -> None:
        if getattr(problem.loss, "max_curvature", None) is None:
            raise ValueError(
                f"UCDC and the Lipschitz curvature need a LinearLoss with a max_curvature, "
                f"not {problem.loss!r}; use rcd-v1 or rcd-v2"
            )


@dataclass(frozen=True)
class Hessian(Curvature):
    """H = ∇²ᵢf(x) + ρI, never formed; shifted further if it has a negative eigenvalue.

    Parameters
    ----------
    rho : float, default 1e-6
        ρ > 0.

    Examples
    --------
    >>> method = rcd.RCD(parts.RandomSubset(2), parts.Hessian(), parts.ProximalGradient())
    """

    rho: float = 1e-6

    def operator(self, block: Block) -> Operator:
        if isinstance(block.state.problem.loss, LinearLoss):  # its rows clip φ″ at zero
            return _ShiftedHessian(block, self.rho)
        lowest, diagonal = _spectrum(block)
        shift = self.rho + max(-2 * lowest, 0)
        return Operator(diagonal + shift, lambda t: block.hessian_product(t) + shift * t)

    def __post_init__(self) -> None:
        number("rho", self.rho, strict=True)


class _ShiftedHessian(Operator):
    """∇²ᵢf(x) + ρI. Its diagonal is computed only for a solver that reads it."""

    def __init__(self, block: Block, rho: float) -> None:
        self._block = block
        self._rho = rho
        self.product = lambda t: block.hessian_product(t) + rho * t

    @cached_property
    def diagonal(self) -> Vector:  # type: ignore[override]
        return self._block.diagonal + self._rho


def _spectrum(block: Block) -> tuple[float, Vector]:
    """The lowest eigenvalue of ∇²ᵢf(x) or a bound below it, and the diagonal or a stand-in."""
    n = len(block.x)
    if n <= _DENSE_EIGENVALUES:
        H = block.hessian()
        return np.linalg.eigvalsh(H + H.T)[0] / 2, H.diagonal()
    start = block.state.rng.standard_normal(n)
    size = np.linalg.norm(block.hessian_product(start)) / np.linalg.norm(start)
    if size == 0:
        return 0.0, np.zeros(n)
    # Lanczos's tolerance is relative, so move the lowest eigenvalue away from zero.
    moved = LinearOperator((n, n), lambda t: block.hessian_product(t) - 2 * size * t, dtype=float)
    for tol in _LANCZOS_TOLERANCES:
        with suppress(ArpackNoConvergence):
            (lowest,), _ = eigsh(moved, 1, which="SA", v0=start, tol=tol, maxiter=_LANCZOS_RESTARTS)
            return lowest * (1 + tol) + 2 * size, np.full(n, size)
    raise ValueError("the products with the Hessian of f do not fit any symmetric matrix")
