"""A method by name. Its parts are chosen when it meets a problem."""

from collections.abc import Iterator
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any

from rcd._algorithm.method import Method, Step
from rcd._algorithm.paper import Options
from rcd._algorithm.state import State
from rcd._problem.problem import Problem
from rcd._solve.presets import PRESETS

_MAKERS = {name: resolve_name(preset.maker) for name, preset in PRESETS.items()}


@dataclass(frozen=True)
class Named(Options):
    """A preset with its options."""

    name: str

    def composed(self, problem: Problem) -> Method:
        """For one run."""
        return _MAKERS[self.name](problem, self)

    def steps(self, state: State) -> Iterator[Step]:
        return self.composed(state.problem).steps(state)

    def check(self, problem: Problem) -> None:
        composed = self.composed(problem)
        if hasattr(composed, "check"):
            composed.check(problem)

    def __repr__(self) -> str:
        options = "".join(f", {key}={getattr(self, key)}" for key in PRESETS[self.name].options)
        return f"method({self.name!r}{options})"


def method(
    name: str,
    *,
    tau: int | None = None,
    eta: float | None = None,
    rho: float | None = None,
    theta: float | None = None,
    beta: float | None = None,
    max_halvings: int | None = None,
    preconditioned: bool | None = None,
) -> Method:
    """A method by name, with the paper's parameters unless others are given.

    `auto` and `ucdc-v1` take no option, `ucdc-v2` only `tau`, and `rcd-v1` all but `rho` and
    `preconditioned`.

    Parameters
    ----------
    name : {"auto", "rcd-v1", "rcd-v2", "ucdc-v1", "ucdc-v2", "hybrid"}
        `hybrid` is RCD v1 and then v2.
    tau : int, optional
        The block size τ; by default ⌈0.01N⌉.
    eta : float, optional
        η of the stopping conditions; by default 0.9.
    rho : float, optional
        ρ in H = ∇²ᵢf + ρI; by default 1e-6.
    theta : float, optional
        θ of the line search; by default 1e-3.
    beta : float, optional
        β in the measure of stationarity g; by default 1.
    max_halvings : int, optional
        In one line search; by default 10.
    preconditioned : bool, optional
        As in `parts.OWLQN`; by default True. The paper's is False.

    Returns
    -------
    Method
        For `solve` or `path`.

    Examples
    --------
    >>> loss = rcd.LeastSquares(np.eye(2), [3.0, 0.5])
    >>> problem = rcd.Problem(loss, rcd.L1(1.0))
    >>> rcd.solve(problem, rcd.method("rcd-v1", tau=2)).x
    array([2., 0.])
    """
    if not isinstance(name, str) or name not in PRESETS:
        raise ValueError(f"method must be one of {', '.join(sorted(PRESETS))}, not {name!r}")
    given: dict[str, Any] = {"tau": tau, "eta": eta, "rho": rho, "theta": theta, "beta": beta}
    given |= {"max_halvings": max_halvings, "preconditioned": preconditioned}
    options = {option: value for option, value in given.items() if value is not None}
    known = PRESETS[name].options
    for option in options.keys() - set(known):
        raise TypeError(f"{name} has no option {option!r}; it takes {', '.join(known) or 'none'}")
    return Named(name, **options)
