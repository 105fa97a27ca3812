"""The penalties that a config's problem can have."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Self

import numpy as np

import rcd
from rcd._solve.grid import first_point
from workflow.experiment.methods import Spec


class Family(NamedTuple):
    """A penalty for each c and each number of columns. By default it is ℓ1."""

    group_size: int | None = None  # of the group lasso's runs of columns; the last may be shorter
    positive: bool = False

    @classmethod
    def of(cls, problem: Spec) -> Self:
        return cls(problem.get("group_size"), problem.get("positive", False))

    def on(self, n_features: int) -> Callable[[float], rcd.Penalty]:
        """The penalty, as a function of c."""
        if self.group_size:
            cuts = range(self.group_size, n_features, self.group_size)
            return partial(rcd.GroupL2, groups=np.split(np.arange(n_features), cuts))
        return _nonnegative if self.positive else rcd.L1

    def c_max(self, loss: rcd.LinearLoss) -> float:
        """The least c whose solution is 0."""
        return first_point(loss, self.on(loss.n_features))[0]


def _nonnegative(c: float) -> rcd.Penalty:
    return rcd.L1(c, positive=True) if c else rcd.Box(0, math.inf)
