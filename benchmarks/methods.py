"""What an iteration costs, how many passes a solution takes, and how much memory."""

import tracemalloc

import rcd

from .problems import LOSSES, problem

BLOCK_METHODS = ["rcd-v1", "rcd-v2", "ucdc-v2"]
PAPER_METHODS = [*BLOCK_METHODS, "ucdc-v1"]


class PerIteration:
    """asv reads `timer`, which a run advances by its own clock's seconds per iteration.

    Recording and the closing certificate are thus left out, as they are in the figures.
    """

    number, rounds, repeat, warmup_time = 1, 1, 10, 0
    elapsed = 0.0

    def timer(self):
        return PerIteration.elapsed

    def prepare(self, loss, method, iterations):
        if not hasattr(self, "problem"):  # asv calls setup before every sample
            self.problem, self.method, self.iterations = problem(loss, 2**15), method, iterations
            self.run()

    def run(self):
        result = rcd.solve(self.problem, self.method, tol=0, max_iter=self.iterations)
        PerIteration.elapsed += result.time / result.n_iter


class Block(PerIteration):
    params = (BLOCK_METHODS, LOSSES, [64, 2048])
    param_names = ("method", "loss", "tau")

    def setup(self, method, loss, tau):
        self.prepare(loss, rcd.method(method, tau=tau), 400 if tau == 64 else 48)

    def time_iteration(self, *_):
        self.run()


class Coordinate(PerIteration):
    params, param_names = (LOSSES,), ("loss",)

    def setup(self, loss):
        self.prepare(loss, "ucdc-v1", 2**18)

    def time_iteration(self, _):
        self.run()


class Accuracy:
    """Passes to a certified accuracy. They have no noise."""

    params = ([*PAPER_METHODS, "hybrid"], LOSSES)
    param_names = ("method", "loss")
    unit = "passes"

    def track_passes(self, method, loss):
        options = {} if method == "ucdc-v1" else {"tau": 32}
        result = rcd.solve(problem(loss, 2**9), rcd.method(method, **options), tol=1e-3)
        return passes(result)


class Auto:
    """From the data to a certified 1e-6, building the `Problem` included."""

    params, param_names = ([*LOSSES, "hard"],), ("case",)
    number, rounds, repeat, warmup_time = 1, 1, (3, 10, 2.0), 0

    def setup(self, case):
        if not hasattr(self, "given"):
            hard = case == "hard"
            self.given = problem("squared", 2**12, hard) if hard else problem(case, 2**15)
            self.solve()

    def solve(self):
        loss = type(self.given.loss)(self.given.loss.A, self.given.loss.b)
        return rcd.solve(rcd.Problem(loss, self.given.penalty), max_time=20)

    def time_solve(self, _):
        self.solve()

    def track_passes(self, _):
        return passes(self.solve())

    track_passes.unit = "passes"


class Memory:
    params, param_names = ([*PAPER_METHODS, "auto"],), ("method",)

    def setup(self, method):
        rcd.solve(problem("squared", 2**9), method, max_iter=100)
        self.problem = problem("squared", 2**17)

    def peakmem_process(self, method):
        rcd.solve(self.problem, method, max_iter=100)

    def track_allocated(self, method):
        """The run's own peak, which A and the interpreter would hide in the process's."""
        tracemalloc.start()
        self.peakmem_process(method)
        return tracemalloc.get_traced_memory()[1]

    track_allocated.unit = "bytes"


def passes(result):
    if result.status != "converged":  # fewer passes to no answer must not look like a gain
        raise RuntimeError(result.message)
    return float(result.trace["passes"][-1])
