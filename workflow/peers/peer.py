"""What the adapters share."""

import warnings
from collections.abc import Iterator
from importlib.util import find_spec
from typing import Any

import numpy as np
import scipy.sparse as sp

import rcd

MANY = 10**6  # iterations: only the tolerance or the race's clock should stop a peer


class NotInstalled(NotImplementedError):
    """It would take part, but needs a program that pip cannot install. The race goes on."""


def require(module: str) -> None:
    if not find_spec(module):
        raise ImportError(f'{module} is missing. Install it with: pip install ".[peers]"')


class Peer:
    """An outside solver. It is fitted afresh at falling tolerances, and each fit is timed alone.

    A subclass names its `module`, and gives `fit(tol)`, which returns x for `self.A`, `self.b` and
    `self.c`. Any object with a `first_tol` will do, if its `steps(state)` ends once it meets
    `state.tol`; `state` then has `problem`, `x`, `rng`, `tol` and `reset`. The rest is optional:

    prepare(problem)
        Called before the clock starts. It raises `NotImplementedError` to sit a problem out.
    path(cs, tol)
        For the job `path`: a dense or sparse matrix with a row for each c.
    cross_validate(cs, folds)
        For the job `cv`: the score, given each fold's training and test rows.
    penalties
        For a subclass, those that it solves, among "l1" (the default), "groups", "positive l1" and
        "nonnegative". It sits out any other.
    first_tol
        The tolerance to start from, or None for an exact method. It is 0.1 for a subclass, and 1
        for a race's peer that does not say.
    compiles
        True if it compiles in each process, or is slow to import. One job then times all its
        curves, and it is loaded once, however many fits are cut off.
    """

    module: str
    problem: Any = None
    first_tol: float | None = 0.1  # of its ladder; None if it takes no tolerance
    compiles = False  # anew in each process
    penalties: tuple[str, ...] = ("l1",)  # the kinds that it solves, as `_kind` names them

    def __init__(self) -> None:
        self.check_installed()

    def check_installed(self) -> None:
        require(self.module)

    def check(self, problem: Any) -> None:
        """Refuse a loss or a penalty that it would take for another."""
        if type(problem.loss) not in (rcd.LeastSquares, rcd.Logistic):
            raise NotImplementedError(f"{type(self).__name__} takes squared and logistic loss")
        if _kind(problem.penalty, problem.loss.n_features) not in self.penalties:
            raise NotImplementedError(f"{type(self).__name__} does not take {problem.penalty!r}")

    def prepare(self, problem: Any) -> None:
        """Convert the data, before the clock starts."""
        self.check(problem)
        self.kind = _kind(problem.penalty, problem.loss.n_features)
        self.problem = problem
        self.c = getattr(problem.penalty, "c", 0.0)
        self.positive = self.kind in ("positive l1", "nonnegative")
        self.group_sizes = [len(group) for group in getattr(problem.penalty, "groups", ())]
        self.logistic = isinstance(problem.loss, rcd.Logistic)
        self.b = np.array(problem.loss.b, dtype=float)
        self.A = self.convert(problem.loss.A)

    def convert(self, A: Any) -> Any:
        """Writable float64 columns with 32-bit indices; dense if most entries are stored."""
        if sp.issparse(A) and A.nnz > 0.5 * A.shape[0] * A.shape[1]:
            A = A.toarray()
        if not sp.issparse(A):
            return np.require(A, float, ["F", "W"])
        if A.nnz >= 2**31:
            raise ValueError(f"{self.module} takes fewer than 2^31 nonzeros")
        A = A.tocsc()
        indices = [np.require(array, np.int32, "W") for array in (A.indices, A.indptr)]
        return sp.csc_matrix((np.require(A.data, float, "W"), *indices), shape=A.shape)

    def fit(self, tol: float) -> np.ndarray:
        raise NotImplementedError

    def steps(self, state: Any) -> Iterator[rcd.Step]:
        if self.problem is not state.problem:
            self.prepare(state.problem)
        with warnings.catch_warnings(action="ignore"):  # the answer is scored, not trusted
            x = self.fit(state.tol or 1e-8)
        state.reset(np.ravel(x))
        yield rcd.Step()


def _kind(penalty: Any, n_features: int) -> str | None:
    """None for whatever no adapter would pass on in full, such as weights."""
    if getattr(penalty, "weights", None) is not None:
        return None
    if isinstance(penalty, rcd.L1):
        return "positive l1" if penalty.positive else "l1"
    if isinstance(penalty, rcd.GroupL2):
        in_runs = np.array_equal(np.concatenate(penalty.groups), np.arange(n_features))
        return "groups" if in_runs else None
    if isinstance(penalty, rcd.Box) and np.all((penalty.lower == 0) & (penalty.upper == np.inf)):
        return "nonnegative"
    return None
