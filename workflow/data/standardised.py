"""A dense problem from a small file: products of its columns, each with mean 0 and variance 1."""

import math
from itertools import combinations_with_replacement
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.io import loadmat

from rcd import datasets
from rcd._support.files import check_digest
from workflow.experiment.files import sha256_of

MOST_ENTRIES = 2**28  # 2 GiB, of which a few copies are in memory at once
_ROUNDING = 1e-12  # of a column's size: a smaller spread makes it a constant


def build(
    store: Path, file: Path, sha256: str | None = None, degree: int = 1, target: str | None = None
) -> None:
    check_digest(file, sha256)
    A, b = transform(*read(file), str(file), degree, target)
    datasets.save_store(store, A, b, metadata={"source_sha256": sha256_of(file)})


def transform(
    A: Any, b: np.ndarray, name: str, degree: int = 1, target: str | None = None
) -> tuple[sp.csc_array, np.ndarray]:
    n_samples, n_features = A.shape
    n_products = math.comb(n_features + degree, degree) - 1
    if n_samples * n_products > MOST_ENTRIES:
        raise ValueError(f"{name}: {n_samples:,} × {n_products:,} is too large to hold densely")
    A = _standardise(_products(A.toarray() if sp.issparse(A) else A, degree))
    if not A.size:
        raise ValueError(f"{name}: every column is constant")
    if target == "centred":
        b = b - b.mean()
    elif target == "split":
        b = np.where(b > b.mean(), 1.0, -1.0)
    return with_every_entry(A), b


def read(file: Path, samples: str = "X", targets: str = "Y") -> tuple[Any, np.ndarray]:
    """LIBSVM text, or these two variables of a MATLAB file."""
    if ".mat" not in (file.suffix, file.resolve().suffix):  # a download is a link
        return datasets.load_libsvm(file)
    variables = loadmat(file)
    if not {samples, targets} <= variables.keys():
        raise ValueError(f"{file} must hold the samples as {samples} and the targets as {targets}")
    A = variables[samples].astype(float)
    b = variables[targets].astype(float)
    if min(b.shape) == 1:
        return A, b.ravel()
    labelled = b.any(axis=1)  # it has a column for each class
    return A[labelled], b[labelled].argmax(axis=1).astype(float)


def _products(A: np.ndarray, degree: int) -> np.ndarray:
    """The monomials of the columns, from degree 1 up."""
    blocks = []
    for size in range(1, degree + 1):
        factors = np.array(list(combinations_with_replacement(range(A.shape[1]), size)))
        blocks.append(math.prod(A[:, columns] for columns in factors.T))
    return np.hstack(blocks)


def _standardise(A: np.ndarray) -> np.ndarray:
    if not np.isfinite(A).all():
        raise ValueError("the columns or their products hold NaN or infinity")
    spread = A.std(axis=0)
    varies = spread > _ROUNDING * np.abs(A).max(axis=0)
    return (A - A.mean(axis=0))[:, varies] / spread[varies]


def with_every_entry(A: np.ndarray) -> sp.csc_array:
    """Zeros too, since only a full store is read back as a dense array."""
    n_samples, n_features = A.shape
    rows = np.tile(np.arange(n_samples, dtype=np.int32), n_features)
    offsets = n_samples * np.arange(n_features + 1, dtype=np.int32)
    return sp.csc_array((A.ravel(order="F"), rows, offsets), shape=A.shape)
