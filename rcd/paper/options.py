"""What the named methods share."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from math import ceil

from rcd import Problem, State, Step
from rcd._support.checks import integer
from rcd.paper.algorithm import RCD

_TAU_RATIO = 0.01  # of N, as in Figure 1


@dataclass(frozen=True, kw_only=True)
class BlockSize:
    """The option τ."""

    tau: int | None = None

    def block_size(self, n_features: int) -> int:
        return self.tau or ceil(_TAU_RATIO * n_features)

    def __post_init__(self) -> None:
        if self.tau is not None:
            integer("tau", self.tau, low=1)


class Composed(ABC):
    """Algorithm 1, with parts that are chosen when it meets a problem."""

    @abstractmethod
    def composed(self, problem: Problem) -> RCD: ...

    def steps(self, state: State) -> Iterator[Step]:
        return self.composed(state.problem).steps(state)

    def check(self, problem: Problem) -> None:
        self.composed(problem).check(problem)
