"""The public names of `rcd`. `estimators` and `plot` need extras, so they are not listed."""

from rcd import datasets, parts
from rcd._algorithm.algorithm import RCD
from rcd._algorithm.method import Method, Step
from rcd._algorithm.state import State
from rcd._precompile import precompile
from rcd._problem.losses.builtin import LeastSquares, Logistic
from rcd._problem.losses.linear import LinearLoss
from rcd._problem.losses.multinomial import Multinomial
from rcd._problem.losses.poisson import Poisson
from rcd._problem.losses.smooth import Smooth
from rcd._problem.penalties.box import Box
from rcd._problem.penalties.group import GroupL2
from rcd._problem.penalties.l1 import L1, L1L2
from rcd._problem.penalties.penalty import Penalty
from rcd._problem.problem import Problem
from rcd._solve.driver import solve
from rcd._solve.named import method
from rcd._solve.path import path
from rcd._solve.result import Interrupted, Result
from rcd._solve.saved_model import LinearModel
from rcd._solve.validation import Validation, cross_validate

__all__ = [
    "L1",
    "L1L2",
    "RCD",
    "Box",
    "GroupL2",
    "Interrupted",
    "LeastSquares",
    "LinearLoss",
    "LinearModel",
    "Logistic",
    "Method",
    "Multinomial",
    "Penalty",
    "Poisson",
    "Problem",
    "Result",
    "Smooth",
    "State",
    "Step",
    "Validation",
    "cross_validate",
    "datasets",
    "method",
    "parts",
    "path",
    "precompile",
    "solve",
]
