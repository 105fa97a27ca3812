from . import datasets as datasets
from . import estimators as estimators
from . import parts as parts
from . import plot as plot
from ._core.block import Block as Block
from ._core.method import Method as Method
from ._core.method import Step as Step
from ._core.state import State as State
from ._precompile import precompile as precompile
from ._problem.losses.builtin import LeastSquares as LeastSquares
from ._problem.losses.builtin import Logistic as Logistic
from ._problem.losses.linear import LinearLoss as LinearLoss
from ._problem.losses.multinomial import Multinomial as Multinomial
from ._problem.losses.poisson import Poisson as Poisson
from ._problem.losses.smooth import Smooth as Smooth
from ._problem.penalties.box import Box as Box
from ._problem.penalties.group import GroupL2 as GroupL2
from ._problem.penalties.l1 import L1 as L1
from ._problem.penalties.l1 import L1L2 as L1L2
from ._problem.penalties.penalty import Penalty as Penalty
from ._problem.problem import Problem as Problem
from ._solve.driver import solve as solve
from ._solve.named import method as method
from ._solve.path import path as path
from ._solve.result import Interrupted as Interrupted
from ._solve.result import Result as Result
from ._solve.saved_model import LinearModel as LinearModel
from ._solve.validation import Validation as Validation
from ._solve.validation import cross_validate as cross_validate
from .paper.algorithm import RCD as RCD

__all__: list[str]
__version__: str
