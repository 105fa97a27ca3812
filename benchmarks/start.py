"""The work before the first iteration: generating a problem, and starting Python."""

from .problems import instance

FIRST_SOLVE = "import rcd; rcd.solve(rcd.Problem(rcd.LeastSquares([[1.0]], [2.0]), rcd.L1(1.0)))"


class Generator:
    number, rounds, repeat, warmup_time = 1, 1, 7, 0

    def setup(self):
        instance(2**9)

    def time_nesterov(self):
        instance(2**17)

    def peakmem_nesterov(self):
        instance(2**17)


class StartUp:
    """In a new interpreter, with a warm compile cache."""

    number, rounds, repeat, warmup_time = 1, 1, 4, 0

    def setup(self):
        exec(FIRST_SOLVE)

    def timeraw_import(self):
        return "import rcd; rcd.solve"

    def timeraw_first_solve(self):
        return FIRST_SOLVE
