"""What an entrant that is timed by whole fits is given."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
import scipy.sparse as sp

import rcd
from workflow.data.problems import load_data
from workflow.experiment.methods import Spec
from workflow.experiment.penalties import Family, loss_of

WARM_UP_COLUMNS = 20  # enough to make a peer compile, and few enough to take no time
WARM_UP_RATIOS = np.array([0.5, 0.1])  # of c_max


@dataclass(frozen=True)
class Course:
    """Minimise loss(A, b) + penalty(c), for each of the falling `cs`."""

    A: Any
    b: np.ndarray
    loss: Callable[..., rcd.LinearLoss]
    cs: np.ndarray
    family: Family = field(default_factory=Family)
    seed: int = 0

    @classmethod
    def load(cls, store: Path, problem: Spec, optimum: Spec) -> Self:
        """For a config's problem, and the record of its F*."""
        A, b = _in_memory(*load_data(store))
        cs = _grid(optimum["c_max"], optimum["c"], problem.get("n_points", 1))
        return cls(A, b, loss_of(problem), cs, Family.of(problem))

    @cached_property
    def penalty(self) -> Callable[[float], rcd.Penalty]:
        return self.family.on(self.A.shape[1])

    def new_loss(self) -> rcd.LinearLoss:
        """One that has nothing cached, as a timed fit must start from."""
        return self.loss(self.A, self.b)

    def problem(self, c: float) -> rcd.Problem:
        """For work off the clock."""
        return rcd.Problem(self._shared_loss, self.penalty(c))

    @cached_property
    def last_problem(self) -> rcd.Problem:
        """The one object that a peer is given, so that it can tell that it has prepared it."""
        return self.problem(float(self.cs[-1]))

    def rehearsal(self) -> Self:
        """The same kind of course on a few columns."""
        few = self.A[:, :: max(self.A.shape[1] // WARM_UP_COLUMNS, 1)]
        few = few if sp.issparse(few) else np.asfortranarray(few)
        if not self.cs.any():  # any other c would make it another kind of problem
            return replace(self, A=few)
        c_max = self.family.c_max(self.loss(few, self.b))
        return replace(self, A=few, cs=c_max * WARM_UP_RATIOS[-len(self.cs) :])

    @cached_property
    def _shared_loss(self) -> rcd.LinearLoss:
        return self.new_loss()


def _grid(c_max: float, c: float, n_points: int) -> np.ndarray:
    if n_points == 1:
        return np.array([c], float)
    if c >= c_max:
        raise ValueError(f"a grid falls from c_max = {c_max:g}, so it cannot end at c = {c:g}")
    return np.geomspace(c_max, c, n_points)


def _in_memory(A: Any, b: np.ndarray) -> tuple[Any, np.ndarray]:
    """Everyone starts from the same arrays, with the narrowest indices that SciPy allows."""
    if not sp.issparse(A):
        return np.array(A), np.array(b)
    index = np.int32 if A.nnz < 2**31 else np.int64
    arrays = np.array(A.data), A.indices.astype(index), A.indptr.astype(index)
    return sp.csc_array(arrays, shape=A.shape), np.array(b)
