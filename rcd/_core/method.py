"""What the driver asks of any method."""

from collections.abc import Iterator
from typing import Any, NamedTuple, Protocol, runtime_checkable

from rcd._core.state import State
from rcd._support.types import Vector


class Step(NamedTuple):
    """What a method yields after it has worked. A bare `Step()` is one iteration.

    Parameters
    ----------
    iterations : int, default 1
        How many this stands for.
    coordinates : int, optional
        How many were visited. It paces the stopping test.
    model : parts.Model, optional
        The block's subproblem.
    direction : ndarray, optional
        t, or None if the block was left as it was.
    size : float, default 0
        α.
    decrease : float, default 0
        F(x) − F(x + αUᵢt), where a line search measured it.

    Examples
    --------
    >>> loss = rcd.LeastSquares(np.eye(2), [3.0, 0.5])
    >>> problem = rcd.Problem(loss, rcd.L1(1.0))
    >>> _ = rcd.solve(problem, rcd.method("rcd-v1", tau=2), max_iter=1,
    ...               callback=lambda state, step: print(step.decrease))
    2.0
    """

    iterations: int = 1
    coordinates: int | None = None
    model: Any = None
    direction: Vector | None = None
    size: float = 0.0
    decrease: float = 0.0


@runtime_checkable
class Method(Protocol):
    """A generator of steps. The driver owns the clock, the stopping rules and the trace.

    Examples
    --------
    >>> class Ista:
    ...     def steps(self, state):
    ...         while True:
    ...             state.reset(state.problem.penalty.prox(state.x - state.gradient(), 1.0))
    ...             yield rcd.Step()
    >>> loss = rcd.LeastSquares(np.eye(2), [3.0, 0.5])
    >>> problem = rcd.Problem(loss, rcd.L1(1.0))
    >>> rcd.solve(problem, Ista()).x
    array([2., 0.])
    """

    def steps(self, state: State) -> Iterator[Step]: ...
