"""Lasso instances with a known solution.

After section 6 of Nesterov, "Gradient methods for minimizing composite functions": choose the
optimal residual y* first, then scale A's columns until Aᵀy* lies in c ∂‖x*‖₁.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from rcd._support.checks import integer, number
from rcd._support.jit import compiled
from rcd._support.types import Indices, Vector

_CLUSTER = 8  # with coupling, this many neighbouring columns share their rows
_CLEAR_OF_SUPPORT = 0.1  # Nesterov leaves a column unscaled if its |sⱼ| is no larger


@dataclass(frozen=True)
class Instance:
    """`x_star` minimises ½‖Ax − b‖² + c‖x‖₁, where the value is `f_star`."""

    A: sparse.csc_array
    b: Vector
    c: float
    x_star: Vector
    f_star: float


def nesterov(
    n_features: int,
    n_samples: int,
    density: float,
    n_nonzero: int,
    c: float = 1.0,
    hard: bool = False,
    seed: int = 0,
    *,
    coupling: float = 0.0,
    residual: float = 1.0,
    magnitude: float = 1.0,
    positive: bool = False,
) -> Instance:
    """A sparse lasso with a known solution.

    Parameters
    ----------
    n_features, n_samples : int
        A's columns and rows.
    density : float
        The share of A's entries that are nonzero. Each column has at least one.
    n_nonzero : int
        In the solution.
    c : float, default 1
        The weight of ‖x‖₁.
    hard : bool, default False
        Whether every column outside the support is near to entering it.
    seed : int, default 0
        Of all the draws.
    coupling : float, default 0
        In [0, 1): the expected cosine between columns within each cluster of 8.
    residual : float, default 1
        ‖b − Ax*‖. The smaller it is, the longer the support's columns, and the harder the problem.
    magnitude : float, default 1
        The solution's entries are uniform within ± this.
    positive : bool, default False
        Whether A's entries are drawn from [0, 1] in place of [−1, 1]. It excludes `coupling`.

    Returns
    -------
    Instance
        With `A`, `b`, `c`, `x_star` and `f_star`.

    Examples
    --------
    >>> lasso = rcd.datasets.nesterov(n_features=100, n_samples=50, density=0.2, n_nonzero=5)
    >>> int(np.count_nonzero(lasso.x_star))
    5
    """
    n = integer("n_features", n_features, 1)
    m = integer("n_samples", n_samples, 1, 2**31 - 1)
    k = integer("n_nonzero", n_nonzero, 0, n)
    c = number("c", c, strict=True)
    if number("density", density, strict=True) > 1:
        raise ValueError(f"density must lie in (0, 1], not {density}")
    coupling = number("coupling", coupling, below=1)
    if positive and coupling:
        raise ValueError("coupling must be 0 with positive=True: it is a cosine of signed columns")
    residual = number("residual", residual, strict=True)
    magnitude = number("magnitude", magnitude, strict=True)
    rng = np.random.default_rng(integer("seed", seed))

    y = rng.random(m)
    y /= np.linalg.norm(y)
    y *= residual
    A = _random_columns(rng, m, n, density, coupling, lowest=0.0 if positive else -1.0)
    s = A.T @ y
    support = np.argsort(-np.abs(s), kind="stable")[:k]
    shrunk = np.ones(n, bool) if hard else np.abs(s) > _CLEAR_OF_SUPPORT
    scale = np.full(n, c)
    scale[shrunk] *= rng.random(n)[shrunk] / np.abs(s[shrunk])
    scale[support] = c / np.abs(s[support])
    _scale_columns(A.indptr.astype(np.intp), A.data, scale)
    x = np.zeros(n)
    x[support] = magnitude * (1 - rng.random(k)) * np.sign(s[support])
    return Instance(A, y + A @ x, c, x, 0.5 * residual**2 + c * float(np.abs(x).sum()))


def _random_columns(
    rng: np.random.Generator, m: int, n: int, density: float, coupling: float, lowest: float
) -> sparse.csc_array:
    width = _CLUSTER if coupling else 1
    sizes = np.maximum(rng.binomial(m, density, -(-n // width)), 1).repeat(width)[:n]
    index = np.int32 if sizes.sum() < 2**31 else np.int64
    offsets = np.concatenate([[0], np.cumsum(sizes)])
    rows = np.empty(offsets[-1], index)
    values = np.empty(offsets[-1])
    _fill(rng, m, width, coupling, lowest, offsets, rows, values)
    return sparse.csc_array((values, rows, offsets.astype(index)), shape=(m, n))


@compiled
def _fill(
    rng: np.random.Generator,
    m: int,
    width: int,
    coupling: float,
    lowest: float,
    offsets: Indices,
    rows: NDArray[np.int32] | NDArray[np.int64],
    values: Vector,
) -> None:
    n = len(offsets) - 1
    for first in range(0, n, width):
        start = offsets[first]
        size = offsets[first + 1] - start
        total = 0.0
        for p in range(start, start + size):  # sums of exponentials are sorted uniform draws
            total += rng.standard_exponential()
            values[p] = total
        total += rng.standard_exponential()
        for q in range(size):
            row = q + min(int(values[start + q] / total * (m - size + 1)), m - size)
            shared = np.sqrt(coupling) * rng.uniform(-1, 1) if width > 1 else 0.0
            for j in range(first, min(first + width, n)):
                rows[offsets[j] + q] = row
                values[offsets[j] + q] = shared + np.sqrt(1 - coupling) * rng.uniform(lowest, 1.0)


@compiled
def _scale_columns(offsets: Indices, values: Vector, scale: Vector) -> None:
    for j in range(len(scale)):
        for p in range(offsets[j], offsets[j + 1]):
            values[p] *= scale[j]
