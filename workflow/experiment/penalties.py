"""The losses and penalties that a config's problem can have."""

import math
from collections.abc import Callable
from functools import partial
from pkgutil import resolve_name
from typing import Any, NamedTuple, Self

import numpy as np

import rcd
from rcd._solve.grid import first_point
from workflow.experiment.methods import Spec

LOSSES = {"squared": rcd.LeastSquares, "logistic": rcd.Logistic}
FAMILIES: dict[str, Callable[..., Any]] = {  # the loss of each `Call.family`
    "gaussian": rcd.LeastSquares,
    "binomial": rcd.Logistic,
    "multinomial": rcd.Multinomial,
    "poisson": rcd.Poisson,
}
PENALTY_KEYS = ("group_size", "positive", "l1_ratio", "penalty")
PLAIN = "ℓ1"  # the paper's penalty, as problems.csv names it


def loss_of(problem: Spec) -> Any:
    """A function of A and b."""
    return LOSSES.get(problem["loss"]) or resolve_name(problem["loss"])


class Family(NamedTuple):
    """A penalty for each c and each number of columns. By default it is ℓ1."""

    group_size: int | None = None  # of the group lasso's runs of columns; the last may be shorter
    positive: bool = False
    l1_ratio: float = 1
    penalty: str | None = None  # the user's `module:function` of c

    @classmethod
    def of(cls, problem: Spec) -> Self:
        return cls(**{key: problem[key] for key in PENALTY_KEYS if key in problem})

    def on(self, n_features: int) -> Callable[[float], rcd.Penalty]:
        """The penalty, as a function of c."""
        if self.penalty:
            return resolve_name(self.penalty)
        if self.group_size:
            cuts = range(self.group_size, n_features, self.group_size)
            return partial(rcd.GroupL2, groups=np.split(np.arange(n_features), cuts))
        if self.l1_ratio < 1:
            return self._elastic_net
        return _nonnegative if self.positive else rcd.L1

    def c_max(self, loss: rcd.LinearLoss) -> float:
        """The least c whose solution is 0."""
        return first_point(loss, self.on(loss.n_features))[0]

    def _elastic_net(self, c: float) -> rcd.Penalty:
        return rcd.L1L2(c * self.l1_ratio, c * (1 - self.l1_ratio), positive=self.positive)

    def __str__(self) -> str:
        if self.penalty:
            return self.penalty
        if self.group_size:
            return f"groups of {self.group_size}"
        name = f"elastic net (l1_ratio {self.l1_ratio:g})" if self.l1_ratio < 1 else PLAIN
        return f"nonnegative {name}" if self.positive else name


def _nonnegative(c: float) -> rcd.Penalty:
    return rcd.L1(c, positive=True) if c else rcd.Box(0, math.inf)
