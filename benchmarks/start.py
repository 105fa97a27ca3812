"""The work before the first iteration: generating a problem, and starting Python."""

from .measures import SingleCalls
from .problems import instance

FIRST_SOLVE = "import rcd; rcd.solve(rcd.Problem(rcd.LeastSquares([[1.0]], [2.0]), rcd.L1(1.0)))"


class Generator(SingleCalls):
    repeat = 7

    def setup(self):
        instance(2**9)

    def time_nesterov(self):
        instance(2**17)

    def peakmem_nesterov(self):
        instance(2**17)


class StartUp(SingleCalls):
    """In a new interpreter, with a warm compile cache."""

    repeat = 4

    def setup(self):
        exec(FIRST_SOLVE)

    def timeraw_import(self):
        return "import rcd; rcd.solve"

    def timeraw_first_solve(self):
        return FIRST_SOLVE
