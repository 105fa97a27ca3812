"""What the driver asks of any method."""

from collections.abc import Iterator
from typing import NamedTuple, Protocol, runtime_checkable

from rcd._algorithm.model import Model
from rcd._algorithm.state import State
from rcd._support.types import Vector


class Step(NamedTuple):
    """What a method yields after it has worked. A bare `Step()` is one iteration."""

    iterations: int = 1
    coordinates: int | None = None  # how many were visited; it paces the stopping test
    model: Model | None = None  # the block's subproblem
    direction: Vector | None = None  # t, or None if the block was left as it was
    size: float = 0.0  # α
    decrease: float = 0.0  # F(x) − F(x + αUᵢt), where a line search measured it


@runtime_checkable
class Method(Protocol):
    """A generator of steps. The driver owns the clock, the stopping rules and the trace."""

    def steps(self, state: State) -> Iterator[Step]: ...
