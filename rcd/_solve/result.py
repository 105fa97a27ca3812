"""What a run returns."""

from collections.abc import Callable
from dataclasses import dataclass
from math import isnan
from typing import Any

import numpy as np

from rcd._support.types import Vector

_ADVICE = {
    "converged": "The tolerance is met.",
    "max_time": "Time ran out. Raise {max_time}, or loosen {tol}.",
    "max_iter": "Iterations ran out. Raise {max_iter}, or loosen {tol}.",
    "stalled": "The method makes no more progress. Loosen {tol}, or standardise the features.",
    "separable": (
        "The classes are separable: the loss falls towards 0 as the coefficients grow, and no "
        "minimiser can be reported. Add a penalty, or a larger one."
    ),
    "unproven": (
        "The solution looks optimal, but that cannot be proven: the columns with little or no "
        "penalty are dependent up to rounding, or too many to factorise. Drop some, or add a "
        "penalty, or a larger one."
    ),
    "diverged": (
        "The iterates blew up, so x is the origin and only the trace shows the run. "
        "Shorten the method's steps."
    ),
    "interrupted": "The run was interrupted, and its solution so far is kept.",
}
_RESUMABLE = "max_time", "max_iter", "interrupted"
_STATIONARY = "Only stationarity was reached: with no conjugate, nothing bounds the error in F."


def advice(status: str, spell: Callable[[str], str] = str) -> str:
    """What to do after a run, with the options spelt as the caller's users know them."""
    return _ADVICE[status].format(**{name: spell(name) for name in ("max_time", "max_iter", "tol")})


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """The last iterate, with its objective and gap computed afresh.

    Attributes
    ----------
    x, coef, intercept
        The last iterate, and its two parts.
    objective : float
        F(x).
    gap : float
        A proven bound on F(x) − F*, or NaN where the problem has none.
    status : str
        "converged", or why not: "max_time", "max_iter", "stalled" (F and the gap have stopped
        falling), "interrupted", "diverged", "separable" or "unproven".
    message : str
        What the status means, and what to do next.
    n_iter : int
        Iterations.
    time : float
        Seconds, with set-up and stopping tests but without compiling and recording.
    trace : dict of arrays
        Columns of equal length, ready for `pandas.DataFrame`.
    method : str
        The method's name.
    n_features, n_outputs : int
        The length of `coef`; and for a `Multinomial` loss the classes, each with a row of it.

    Examples
    --------
    >>> loss = rcd.LeastSquares(np.eye(2), [3.0, 0.5])
    >>> problem = rcd.Problem(loss, rcd.L1(1.0))
    >>> rcd.solve(problem).message
    'The tolerance is met.'
    """

    __module__ = "rcd"  # what pickles name, so that this file may move

    x: Vector
    objective: float
    gap: float
    status: str
    n_iter: int
    time: float
    trace: dict[str, np.ndarray]
    method: str
    n_features: int
    n_outputs: int = 1

    @property
    def coef(self) -> Vector:
        """x without the intercept, with a row for each class if the loss is `Multinomial`."""
        coef = self.x[: self.n_outputs * self.n_features]
        return coef if self.n_outputs == 1 else coef.reshape(self.n_outputs, -1)

    @property
    def intercept(self) -> Any:
        """The intercept, or 0 if the loss has none; a vector if it is `Multinomial`."""
        last = self.x[self.n_outputs * self.n_features :]
        if self.n_outputs == 1:
            return float(last.sum())
        return last - last.mean() if len(last) else np.zeros(self.n_outputs)

    @property
    def message(self) -> str:
        """What the status means, and what to do next."""
        if self.status == "converged" and isnan(self.gap):
            return _STATIONARY
        return advice(self.status) + " To go on, pass x0=result.x." * (self.status in _RESUMABLE)

    def __repr__(self) -> str:
        gap = "none" if isnan(self.gap) else f"{self.gap:.3g}"
        passes = self.trace["passes"][-1]
        reading = "unknown" if isnan(passes) else f"{passes:,.1f}"
        return (
            f"Result of {self.method}: {self.status}. {self.message}\n"
            f"  objective  {self.objective:.12g}\n"
            f"  gap        {gap}\n"
            f"  nonzeros   {np.count_nonzero(self.coef):,} of {self.coef.size:,}\n"
            f"  work       {self.n_iter:,} iterations, {reading} passes, "
            f"{self.time:.3g} s"
        )


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during `solve`.

    Parameters
    ----------
    result : Result
        The run so far, which is kept as an attribute.

    Examples
    --------
    >>> loss = rcd.LeastSquares(np.eye(2), [3.0, 0.5])
    >>> problem = rcd.Problem(loss, rcd.L1(1.0))
    >>> def press_ctrl_c(state, step):
    ...     raise KeyboardInterrupt
    >>> try:
    ...     rcd.solve(problem, "rcd-v1", callback=press_ctrl_c)
    ... except rcd.Interrupted as interrupted:
    ...     print(interrupted.result.n_iter)
    1
    """

    def __init__(self, result: Result) -> None:
        super().__init__(result)
        self.result = result

    def __str__(self) -> str:
        return f"after {self.result.n_iter:,} iterations"
