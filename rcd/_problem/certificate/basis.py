"""The equations Aᵢᵀu = −v on some columns, rewritten so that they are well conditioned.

That the columns' own equations hold up to rounding proves nothing when they are nearly parallel:
the nearest u that solves them may be far away. On a good basis of their span it is near.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, sparse

from rcd._matrix import blocked
from rcd._matrix.copies import dense_copy, fits_densely, sparse_copy
from rcd._matrix.exact import exact_product
from rcd._matrix.matrix import Matrix
from rcd._matrix.weighted_gram import WeightedGram
from rcd._support.deadline import check_time
from rcd._support.types import Indices, Mask, Vector

_MOST_COLUMNS = 6000  # in a Gram matrix, which then takes 288 MB
_MOST_PIVOTED = 3000  # columns in a pivoted Cholesky factor, which cannot be interrupted
_SPARSE = 0.2  # the share of entries below which a sparse copy is the quicker one
_GOOD = 1e3  # a condition number at which the columns serve as their own basis
_TOLERABLE = 1e6  # the same, where there is no room for a better one
_CANCELS = 1e-3  # a column that keeps less of its norm is computed in twice the precision
_INDEPENDENT = 1e-14  # a column that keeps less is lost in the factorisation's rounding
_EXACT = 1e-26  # if twice the precision leaves less of it, it depends exactly on the others
_LEAST_PIVOT = 1e-10  # of a Gram matrix with a unit diagonal: a smaller one may be only rounding
_GRID = 2.0**-10  # one-hot fields and repeated columns depend on others by multiples of this
_EXACT_ENTRY = 20  # multiply-adds of BLAS that one in twice the precision costs
_SAMPLE = 2  # columns per row: so many mostly span what all do, and leave pivoting a choice
_SAMPLINGS = 3  # each adds the columns that the last one missed most
_WIDE = 5  # columns per row, from which those samples cost less than all


class Basis(NamedTuple):
    """Zᵀu = −target. The columns of Z have norm 1."""

    Z: Any
    target: Vector
    condition: float  # a bound on ‖Z⁺‖
    v: Vector  # by column of Aᵢ: what was asked for, or what the others imply if it is dependent
    rank_error: Vector  # by column of Aᵢ: its distance from the span, which Z does not answer for
    rounding_growth: float = 1.0  # a column's distance from the span, in its own last digits


def basis_of(matrix: Matrix, block: Indices, v: Vector) -> Basis | None:
    """None if the columns are past the limits of size."""
    m, k = matrix.n_rows, len(block)
    fits = fits_densely(m, k)
    is_sparse = matrix.sizes(block).sum() < _SPARSE * m * k
    if k <= min(m, _MOST_COLUMNS) and (fits or matrix.columns.rows is not None):
        columns = (
            dense_copy(matrix, block) if fits and not is_sparse else sparse_copy(matrix, block)
        )
        own = _own_basis(matrix, block, columns, v)
        if own.condition <= (_GOOD if fits else _TOLERABLE):
            return own
    if not fits:
        return None
    columns = dense_copy(matrix, block)
    sampled = _from_a_sample(columns) if k > _WIDE * m and not v.any() else None
    return sampled or _orthogonalised(columns, v)


def basis_on_rows(matrix: Matrix, block: Indices, v: Vector, kept: Mask) -> Basis | None:
    """The same for some rows alone, on which a column may vanish if its v does."""
    copy = dense_copy if matrix.columns.rows is None else sparse_copy
    part = Matrix(copy(matrix, block)[kept])
    (left,) = part.squares.nonzero()
    if v[part.squares == 0].any():
        return None
    if not len(left):
        return Basis(np.empty((part.n_rows, 0)), np.empty(0), 1.0, v, np.zeros(len(v)))
    basis = basis_of(part, left, v[left])
    if basis is None:
        return None
    implied, rank_error = np.zeros((2, len(block)))
    implied[left] = basis.v
    rank_error[left] = basis.rank_error
    return basis._replace(v=implied, rank_error=rank_error)


def spanning_columns(X: Any, intercept: bool) -> Indices:
    """Some columns on which the others depend exactly, given any intercept. All, if in doubt."""
    matrix = Matrix(X)
    m, n = X.shape
    block = np.flatnonzero(np.append(matrix.squares, intercept))
    columns = (sparse_copy if matrix.is_sparse else dense_copy)(matrix, block)
    norms = np.sqrt(np.append(matrix.squares, m)[block])
    if intercept:
        norms[-1] /= 2  # so that the ones are the first pivot
    cosines = gram(columns, np.ones(m)) / norms / norms[:, None]
    kept = _spanning(matrix, block, cosines, norms)
    return np.arange(n) if kept is None else np.setdiff1d(block[kept], n)


def gram(Z: Any, weight: Vector) -> np.ndarray:
    """The upper triangle of Zᵀ diag(weight) Z."""
    return WeightedGram(Z).upper(weight)


def least_eigenvalue(matrix: np.ndarray) -> float:
    """By LAPACK's estimate of the inverse's 1-norm, which errs on the low side; 0 if singular."""
    factor = blocked.cholesky(matrix)
    return 0.0 if factor is None else linalg.lapack.dpocon(factor, 1.0)[0]


def _own_basis(matrix: Matrix, block: Indices, columns: Any, v: Vector) -> Basis:
    """The columns themselves, scaled in place. For v = 0, the redundant ones are dropped."""
    norms = np.sqrt(np.append(matrix.squares, matrix.n_rows)[block])
    Z = columns.tocsr() if sparse.issparse(columns) else columns
    if sparse.issparse(Z):
        Z.data /= norms[Z.indices]
    else:
        Z /= norms
    cosines = gram(Z, np.ones(matrix.n_rows))
    own = Basis(Z, v / norms, _condition(cosines), v, np.zeros(len(v)))
    if own.condition <= _GOOD or v.any():
        return own
    kept = _spanning(matrix, block, cosines, norms)
    if kept is None:
        return own
    condition = _condition(cosines[np.ix_(kept, kept)])
    return own._replace(Z=Z[:, kept], target=v[kept], condition=condition)


def _spanning(matrix: Matrix, block: Indices, cosines: np.ndarray, norms: Vector) -> Indices | None:
    """The places of some columns on which the others depend exactly, or None if none are found.

    A pivoted Cholesky factor only suggests the combinations. Each is confirmed on A itself.
    """
    if len(block) > _MOST_PIVOTED:
        return None
    R, order, rank, _ = linalg.lapack.dpstrf(cosines, tol=_LEAST_PIVOT)
    if not 0 < rank < len(block):
        return None
    kept, others = np.split(order - 1, [rank])
    parts = blocked.solve_triangular(R[:rank, :rank], R[:rank, rank:])
    parts = np.round(parts * norms[others] / norms[kept, None] / _GRID) * _GRID
    zeros = np.zeros(matrix.n_rows)
    for j, part in zip(others, parts.T, strict=True):
        check_time()
        t = np.zeros(len(block))
        t[kept] = part
        t[j] = -1
        (used,) = t.nonzero()
        if exact_product(matrix, block[used], t[used], zeros).any():
            return None
    return np.sort(kept)


def _condition(cosines: np.ndarray) -> float:
    """Of columns of norm 1, from their Gram matrix."""
    least = least_eigenvalue(cosines)
    return least**-0.5 if least > 0 else np.inf


def _from_a_sample(columns: np.ndarray) -> Basis | None:
    """For v = 0 on many more columns than rows. None where only all of them can tell.

    Once a sample holds a column that is dependent only up to rounding, it is not worth twice the
    precision to learn how many more there are: all that lie in its span get the same bound.
    """
    m, k = columns.shape
    norms = np.sqrt(np.einsum("ij,ij->j", columns, columns))
    zeros = np.zeros(k)
    sample = np.linspace(0, k - 1, _SAMPLE * m).astype(np.intp)
    for _ in range(_SAMPLINGS):
        basis = _orthogonalised(columns[:, sample], zeros[sample])
        rank = len(basis.target)
        if basis.condition > _GOOD:
            return None
        if rank == m:
            return basis._replace(v=zeros, rank_error=zeros)
        across = blocked.qr(basis.Z).Q(m)[:, rank:]
        distances = linalg.norm(blocked.product(across.T, columns), axis=0) / norms
        if distances.max() <= _INDEPENDENT:
            # This allows for the rounding of that test.
            rank_error = (1 + basis.condition) * _INDEPENDENT * norms
            return (
                basis._replace(v=zeros, rank_error=rank_error) if basis.rank_error.any() else None
            )
        sample = np.union1d(sample, np.argsort(distances)[-m:])
    return None


def _orthogonalised(columns: np.ndarray, v: Vector, most: int | None = None) -> Basis:
    """Take from each column its part along the earlier ones, so exactly that the span is kept."""
    scales = np.exp2(-np.round(np.log2(linalg.norm(columns, axis=0))))  # these round nothing
    R, order, _ = blocked.qr(columns * scales, pivoting=True)
    pivots = np.minimum.accumulate(np.abs(R.diagonal()))
    rank = int(np.count_nonzero(pivots[:most] > _INDEPENDENT))
    # With v as one more row, each equation's right side is combined just as its column is.
    stacked = np.asfortranarray((np.vstack([columns, v]) * scales)[:, order])
    parts = blocked.solve_triangular(R[:rank, :rank], np.triu(R[:rank], 1))
    kept = stacked - blocked.product(stacked[:, :rank], parts)
    leading = Matrix(stacked[:, :rank])
    n_plain = int(np.count_nonzero(pivots > _CANCELS))
    cancelled = np.hypot(1, linalg.norm(parts[:, :n_plain], axis=0)) / pivots[:n_plain]
    for block in blocked.blocks(len(v) - n_plain, _EXACT_ENTRY * leading.nnz):
        for j in range(n_plain + block.start, n_plain + block.stop):
            kept[:, j] = exact_product(leading, np.arange(rank), -parts[:, j], stacked[:, j])

    norms = linalg.norm(kept[:-1, :rank], axis=0)
    independent = kept[:, :rank] / norms
    Z = independent[:-1]
    condition = _condition(gram(Z, np.ones(len(Z))))
    if condition > _GOOD:  # on long columns of few values, rounding adds up to a false pivot
        exact = np.minimum.accumulate(np.abs(blocked.qr(Z).R.diagonal()) * norms)
        if (fewer := int(np.count_nonzero(exact > _INDEPENDENT))) < rank:
            return _orthogonalised(columns, v, fewer)
    left = kept[:, rank:]
    if left.size:
        R = blocked.qr(np.hstack([Z, left[:-1]]), n_rows=rank).R
        along = blocked.solve_triangular(R[:, :rank], R[:, rank:])
        left = left - blocked.product(independent, along)
    distance = linalg.norm(left[:-1], axis=0)
    mismatch = left[-1] * (np.abs(left[-1]) > _EXACT * np.abs(stacked[-1]).max())
    dependent = order[rank:]
    implied = v.copy()
    implied[dependent] -= mismatch / scales[dependent]
    rank_error = np.zeros(len(v))
    rank_error[dependent] = distance * (distance > _EXACT) / scales[dependent]
    return Basis(Z, independent[-1], condition, implied, rank_error, float(cancelled.max()))
