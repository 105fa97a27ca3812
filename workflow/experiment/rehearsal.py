"""Try a problem's loss and penalty on made-up data, to refuse what cannot work before any work."""

from typing import Any

import numpy as np
from scipy import sparse

import rcd
from workflow.experiment.methods import Spec, block_size_of, build_method
from workflow.experiment.penalties import Family, loss_of

_WIDTH = 100  # columns, unless a block or a group needs more
_LASSO = {"loss": "squared"}


def check_provable(problem: Spec) -> None:
    """F* is a proven bound, so a loss or a penalty of the user's must give a duality gap."""
    if ":" not in problem["loss"] and "penalty" not in problem:
        return
    toy = _toy(problem, _WIDTH)
    if not isinstance(toy.loss, rcd.LinearLoss):
        raise TypeError(f"{problem['loss']} must give an rcd.LinearLoss")
    if toy.loss.conjugate is rcd.LinearLoss.conjugate:
        raise ValueError(f"{problem['loss']} needs a `conjugate`, or F* cannot be certified")
    if type(toy.penalty).conjugate is rcd.Penalty.conjugate:
        raise ValueError(f"{problem['penalty']} needs a `conjugate`, or F* cannot be certified")


def refusal(problem: Spec, spec: Spec) -> str | None:
    """Why a method cannot serve this kind of problem, if it cannot."""
    ours = spec.get("preset") and ":" not in problem["loss"]
    if ours and Family.of(problem) == Family():
        return None
    group = problem.get("group_size", 1)
    width = max(_WIDTH, 2 * group, 2 * (block_size_of(spec, group, _WIDTH) or 0))
    method = build_method(spec, tau=group)
    found = _objection(method, _toy(problem, width))
    # An objection to the lasso too may be one to the made-up size. The real data will tell.
    return found if found != _objection(method, _toy(_LASSO, width)) else None


def _objection(method: Any, toy: rcd.Problem) -> str | None:
    try:
        getattr(method, "check", lambda problem: None)(toy)
    except (ValueError, TypeError, NotImplementedError) as error:
        return str(error)
    return None


def _toy(problem: Spec, width: int) -> rcd.Problem:
    loss = loss_of(problem)(sparse.eye_array(2, width, format="csc"), np.array([0.0, 1.0]))
    return rcd.Problem(loss, Family.of(problem).on(width)(problem.get("c", 1)))
