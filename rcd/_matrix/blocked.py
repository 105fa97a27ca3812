"""Dense linear algebra in blocks, between which Ctrl-C and the deadline are answered.

One call of LAPACK on a large matrix can take minutes. A small matrix is one block.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.linalg import blas, lapack

from rcd._support.deadline import check_time
from rcd._support.types import Indices, Vector

SPARSE_PAIR = 50  # multiply-adds of BLAS that one on a sparse row costs
MEMORY_BOUND = 1000  # the same for an entry of a temporary array, which then stays under 32 MB

_WORK = 4e9  # multiply-adds in a block: a few tenths of a second
_PIVOTING = 4  # times as dear are those of a pivoted factorisation, which wait on memory
_THRESHOLD = 0.1  # of the largest column that is left: a pivot so large is as good as that one
_WORKSPACE = 128  # for each column, so that LAPACK can use its own blocks


def blocks(n: int, work: float) -> Iterator[slice]:
    """Of n items that each cost so many multiply-adds."""
    width = max(int(_WORK / max(work, 1)), 1)
    for start in range(0, n, width):
        if start:
            check_time()
        yield slice(start, min(start + width, n))


def product(A: np.ndarray, B: np.ndarray) -> np.ndarray:
    """AB."""
    out = np.empty((len(A), B.shape[1]), order="F")
    for block in blocks(B.shape[1], A.size):
        out[:, block] = A @ B[:, block]
    return out


def gram(Z: np.ndarray) -> np.ndarray:
    """ZᵀZ."""
    m, k = Z.shape
    out = np.zeros((k, k), Z.dtype)
    for block in blocks(m, k * k / 2):
        out += Z[block].T @ Z[block]
    return out


def solve_triangular(R: np.ndarray, B: np.ndarray, transposed: bool = False) -> np.ndarray:
    """R⁻¹B or R⁻ᵀB, for an upper triangular R."""
    R = np.asfortranarray(R)
    out = np.empty(B.shape, order="F")
    for block in blocks(B.shape[1] if len(R) else 0, R.size / 2):
        out[:, block] = blas.dtrsm(1.0, R, B[:, block], trans_a=transposed)
    return out


def cholesky(H: np.ndarray) -> np.ndarray | None:
    """The upper triangular R with RᵀR = H, or None if H is not positive definite."""
    R = np.zeros(H.shape, order="F")
    for block in blocks(len(H), H.size / 2):
        above, right = slice(block.start), slice(block.start, None)
        rows = H[block, right] - R[above, block].T @ R[above, right]
        R[block, block], failed = lapack.dpotrf(rows[:, : len(rows)])
        if failed:
            return None
        R[block, block.stop :] = solve_triangular(R[block, block], rows[:, len(rows) :], True)
    return R


class QR(NamedTuple):
    """A[:, order] = QR."""

    R: np.ndarray
    order: Indices
    reflectors: list[tuple[np.ndarray, Vector]]  # Householder's, by panel, as LAPACK keeps them

    def Q(self, n_rows: int) -> np.ndarray:
        """All its columns."""
        Q = np.eye(n_rows, order="F")
        for count, (vectors, tau) in enumerate(reversed(self.reflectors)):
            if count:
                check_time()
            rest = slice(n_rows - len(vectors), None)
            Q[rest, rest] = _reflected("N", vectors, tau, Q[rest, rest])
        return Q


def qr(A: np.ndarray, pivoting: bool = False, n_rows: int | None = None) -> QR:
    """By panels of columns, as far as R's first `n_rows`. With `pivoting`, R reveals the rank."""
    if pivoting and _PIVOTING * min(A.shape) * A.size <= 2 * _WORK:
        (vectors, tau), R, order = linalg.qr(A, mode="raw", pivoting=True, check_finite=False)
        return QR(R, order, [(vectors[:, : len(tau)], tau)])
    n = min(A.shape) if n_rows is None else n_rows
    found = QR(np.zeros((n, A.shape[1]), order="F"), np.arange(A.shape[1]), [])
    done = 0
    while done < n:
        if done:
            check_time()
        width = max(int(_WORK / (2 * _PIVOTING**pivoting * A.size)), 1)
        if pivoting:
            A, vectors, tau = _pivoted_panel(A, width, found.R[:, done:], found.order[done:])
        else:
            panel = A[:, : min(width, n - done)]
            (vectors, tau), _ = linalg.qr(panel, mode="raw", check_finite=False)
        size = len(tau)
        rows = slice(done, done + size)
        found.R[rows, rows] = np.triu(vectors[:size])
        A = _reflected("T", vectors, tau, A[:, size:])
        found.R[rows, done + size :] = A[:size]
        found.reflectors.append((vectors, tau))
        A = A[size:]
        done += size
    return found


def _pivoted_panel(
    A: np.ndarray, width: int, R: np.ndarray, order: Indices
) -> tuple[np.ndarray, np.ndarray, Vector]:
    """Pivot among the largest columns, for as long as none of the others is far larger.

    The columns of A are returned in their new order, and those of R and `order` are put in it.
    """
    norms = np.sqrt(np.einsum("ij,ij->j", A, A))
    chosen = np.argsort(-norms)
    least = _THRESHOLD * norms[chosen[width:]].max(initial=0)
    panel = A[:, chosen[:width]]
    (vectors, tau), _, pivots = linalg.qr(panel, mode="raw", pivoting=True, check_finite=False)
    chosen[:width] = chosen[pivots]
    R[:] = R[:, chosen]
    order[:] = order[chosen]
    size = np.count_nonzero(np.minimum.accumulate(np.abs(vectors.diagonal())) >= least)
    return A[:, chosen], vectors[:, : max(size, 1)], tau[: max(size, 1)]


def _reflected(transposed: str, vectors: np.ndarray, tau: Vector, A: np.ndarray) -> np.ndarray:
    """QA, or with "T" QᵀA, for one panel's Q."""
    if not A.size:
        return A
    workspace = _WORKSPACE * (A.shape[1] + _WORKSPACE)
    return lapack.dormqr("L", transposed, vectors, tau, A, workspace)[0]
