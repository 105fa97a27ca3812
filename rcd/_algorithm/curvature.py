"""Step 5's H: the choices of section 3.2.2, and UCDC's. Each is positive definite for any f."""

from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigsh

from rcd._algorithm.model import Block, Operator
from rcd._algorithm.part import Curvature
from rcd._problem.linear import LinearLoss, LinearPoint
from rcd._problem.problem import Problem
from rcd._support.checks import integer, number
from rcd._support.types import Vector

if TYPE_CHECKING:
    from rcd._algorithm.algorithm import RCD

FLAT = 1e-200  # a curvature below this counts as zero, since dividing by it could overflow
_DENSE_EIGENVALUES = 200  # up to this block size, forming H costs no more products than Lanczos


@dataclass(frozen=True)
class Identity(Curvature):
    """H = I: no second-order information."""

    form = "scalar"

    def operator(self, block: Block) -> Operator:
        return Operator(1.0)


@dataclass(frozen=True)
class Diagonal(Curvature):
    """H = |diag ∇²ᵢf(x)|, with 1 in place of a zero."""

    form = "diagonal"

    def operator(self, block: Block) -> Operator:
        size = np.abs(block.diagonal)
        size[size < FLAT] = 1
        return Operator(size)


@dataclass(frozen=True)
class Lipschitz(Curvature):
    """H = (Σ Lⱼ) I, which bounds f from above along the block."""

    form = "scalar"

    def operator(self, block: Block) -> Operator:
        state = block.state
        if self not in state.memory:
            assert isinstance(state._point, LinearPoint)
            state.memory[self] = state._point.lipschitz_constants()
        total = state.memory[self][block.indices].sum()
        return Operator(total if total >= FLAT else 1.0)

    def check(self, method: "RCD", problem: Problem) -> None:
        if getattr(problem.loss, "max_curvature", None) is None:
            raise ValueError(
                f"UCDC and the Lipschitz curvature need a LinearLoss with a max_curvature, "
                f"not {problem.loss!r}; use rcd-v1 or rcd-v2"
            )


@dataclass(frozen=True)
class Hessian(Curvature):
    """H = ∇²ᵢf(x) + ρI, never formed; shifted further if it has a negative eigenvalue."""

    rho: float = 1e-6

    def operator(self, block: Block) -> Operator:
        if isinstance(block.state.problem.loss, LinearLoss):  # its rows clip φ″ at zero
            shift, diagonal = self.rho, block.diagonal
        else:
            lowest, diagonal = _spectrum(block)
            shift = self.rho + max(-2 * lowest, 0)
        return Operator(diagonal + shift, lambda t: block.hessian_product(t) + shift * t)

    def __post_init__(self) -> None:
        number("rho", self.rho, strict=True)


def _spectrum(block: Block) -> tuple[float, Vector]:
    """The lowest eigenvalue of ∇²ᵢf(x) or a bound below it, and the diagonal or a stand-in."""
    if (n := len(block.x)) <= _DENSE_EIGENVALUES:
        H = np.array([block.hessian_product(unit) for unit in np.eye(n)])
        return np.linalg.eigvalsh(H + H.T)[0] / 2, H.diagonal()
    start = block.state.rng.standard_normal(n)
    size = np.linalg.norm(block.hessian_product(start)) / np.linalg.norm(start)
    if size == 0:
        return 0.0, np.zeros(n)
    # Lanczos's tolerance is relative, so move the lowest eigenvalue away from zero.
    moved = LinearOperator((n, n), lambda t: block.hessian_product(t) - 2 * size * t, dtype=float)
    for tol in 1e-6, 1e-3, 1e-1:  # within a cluster of eigenvalues, settle for a rougher bound
        with suppress(ArpackNoConvergence):
            (lowest,), _ = eigsh(moved, 1, which="SA", v0=start, tol=tol, maxiter=20)
            return lowest * (1 + tol) + 2 * size, np.full(n, size)
    raise ValueError("the products with the Hessian of f do not fit any symmetric matrix")


@dataclass(frozen=True)
class LBFGS(Curvature):
    """Limited-memory BFGS on each block's own past.

    A block remembers its last `memory` steps s, each with the change y that it made to ∇ᵢf. When
    the block is drawn for the first time it has no pairs, and borrows the scale of the last step.
    """

    memory: int = 10

    def operator(self, block: Block) -> Operator:
        past = block.state.memory.setdefault(self, _Past())
        past.learn(block, self.memory)
        pairs = past.pairs.get(block.indices.tobytes(), [])
        scale = _scale(*pairs[-1]) if pairs else past.scale
        # Unrolled, B = scale·I + Σ ±uuᵀ (Nocedal and Wright, section 7.2).
        terms, signs = np.zeros((2 * len(pairs), len(block.x))), np.tile([1.0, -1.0], len(pairs))

        def product(t: Vector) -> Vector:
            return scale * t + (signs * (terms @ t)) @ terms

        for k, (s, y) in enumerate(pairs):
            if (bend := s @ (Bs := product(s))) > 1e-12 * scale * (s @ s):
                terms[2 * k], terms[2 * k + 1] = y / np.sqrt(s @ y), Bs / np.sqrt(bend)
        return Operator(scale, product)

    def __post_init__(self) -> None:
        integer("memory", self.memory, low=1)


class _Past:
    def __init__(self) -> None:
        self.pairs: dict[bytes, list[tuple[Vector, Vector]]] = {}
        self.last: Block | None = None
        self.scale, self.coordinates, self.backtracks = 1.0, 0, 0

    def learn(self, block: Block, memory: int) -> None:
        """Take a pair from the last step, now that its end is known."""
        last, self.last, state = self.last, block, block.state
        before, self.backtracks = self.backtracks, state._counts.backtracks
        if last is None:
            return
        key, s = last.indices.tobytes(), state.x[last.indices] - last.x
        if not s.any():
            if self.backtracks > before:
                # Halving did not help: H was too small. Start again from a larger multiple of I.
                pairs = self.forget(key)
                self.scale = min(10 * (_scale(*pairs[-1]) if pairs else self.scale), 1e150)
            return
        same = key == block.indices.tobytes()
        y = (block.gradient if same else state._point.gradient(last.indices)) - last.gradient
        if s @ y > 1e-10 * np.linalg.norm(s) * np.linalg.norm(y):  # else H would not be definite
            self.scale, self.pairs[key] = _scale(s, y), [*self.forget(key), (s, y)][-memory:]
            self.coordinates += len(s)
            while self.coordinates > len(state.x):  # room for one partition of x, oldest out
                self.forget(next(iter(self.pairs)))

    def forget(self, key: bytes) -> list[tuple[Vector, Vector]]:
        pairs = self.pairs.pop(key, [])
        self.coordinates -= len(pairs[0][0]) if pairs else 0
        return pairs


def _scale(s: Vector, y: Vector) -> float:
    return float(y @ y / (s @ y))
