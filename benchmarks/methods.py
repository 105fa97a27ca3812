"""What an iteration costs, how many passes a solution takes, and how much memory."""

import sys

import rcd

from .measures import SingleCalls, allocated, passes
from .problems import BLOCK_METHODS, LOSSES, PAPER_METHODS, as_in_the_paper, problem

FIELD_ITERATIONS = dict.fromkeys(["cyclic", "shuffled", "importance", "cdn", "anderson"], 2**18)
FIELD_ITERATIONS |= {"pcdm": 800, "approx": 800, "greedy": 8, "fista": 8, "rcd-support": 8}


class PerIteration(SingleCalls):
    """asv reads `timer`, which a run advances by its own clock's seconds per iteration.

    Recording and the closing certificate are thus left out, as they are in the figures.
    """

    repeat = 10
    elapsed = 0.0

    def timer(self):
        return PerIteration.elapsed

    def prepare(self, loss, method, iterations):
        if hasattr(self, "problem"):  # asv calls setup before every sample
            return
        self.problem = problem(loss, 2**15)
        self.method = method
        self.iterations = iterations
        self.run()

    def run(self):
        result = rcd.solve(self.problem, self.method, tol=0, max_iter=self.iterations)
        PerIteration.elapsed += result.time / result.n_iter


class Block(PerIteration):
    params = (BLOCK_METHODS, LOSSES, [64, 2048])
    param_names = ("method", "loss", "tau")

    def setup(self, method, loss, tau):
        iterations = 400 if tau == 64 else 48  # tens of milliseconds, either way
        self.prepare(loss, as_in_the_paper(method, tau=tau), iterations)

    def time_iteration(self, *_):
        self.run()


class Preconditioned(PerIteration):
    """Our variant of RCD v2."""

    params = (LOSSES,)
    param_names = ("loss",)

    def setup(self, loss):
        self.prepare(loss, rcd.method("rcd-v2", tau=2048, preconditioned=True), 48)

    def time_variant(self, _):
        self.run()


class Coordinate(PerIteration):
    params = (LOSSES,)
    param_names = ("loss",)

    def setup(self, loss):
        self.prepare(loss, "ucdc-v1", 2**18)

    def time_iteration(self, _):
        self.run()


class Field(PerIteration):
    """The field's methods. Each runs for a few epochs, and block methods at their default τ."""

    repeat = 3
    params = (list(FIELD_ITERATIONS), LOSSES)
    param_names = ("method", "loss")

    def setup(self, method, loss):
        try:
            chosen = rcd.method(method)
        except ValueError:
            raise NotImplementedError from None  # asv then skips a commit that lacks it
        self.prepare(loss, chosen, FIELD_ITERATIONS[method])

    def time_iteration(self, *_):
        self.run()


class Accuracy:
    """Passes to a certified accuracy. They have no noise."""

    params = ([*PAPER_METHODS, "hybrid"], LOSSES)
    param_names = ("method", "loss")
    unit = "passes"

    def track_passes(self, method, loss):
        options = {} if method == "ucdc-v1" else {"tau": 32}
        result = rcd.solve(problem(loss, 2**9), as_in_the_paper(method, **options), tol=1e-3)
        return passes(result)


class FromData(SingleCalls):
    """`auto`, from the data to a certified 1e-6, building the `Problem` included."""

    repeat = (3, 10, 2.0)  # at least, at most, and the seconds after which to stop

    def prepare(self, loss, n, hard=False):
        if not hasattr(self, "given"):
            self.given = problem(loss, n, hard)
            self.solve()

    def solve(self):
        given = self.given.loss
        loss = type(given)(given.A, given.b)
        return rcd.solve(rcd.Problem(loss, self.given.penalty), max_time=20)


class Auto(FromData):
    params = ([*LOSSES, "hard"],)
    param_names = ("case",)

    def setup(self, case):
        if case == "hard":
            self.prepare("squared", 2**12, hard=True)
        else:
            self.prepare(case, 2**15)

    def time_solve(self, _):
        self.solve()

    def track_passes(self, _):
        return passes(self.solve())

    track_passes.unit = "passes"


class Path(SingleCalls):
    """100 values of c to 1e-4, where what is kept from one to the next matters most."""

    params = (LOSSES,)
    param_names = ("loss",)
    repeat = (3, 10, 2.0)

    def setup(self, loss):
        if not hasattr(self, "loss"):
            self.loss = problem(loss, 2**12).loss
            self.time_path(loss)

    def time_path(self, _):
        for _ in rcd.path(self.loss, n_points=100, tol=1e-4):
            pass


class CrossValidated:
    """On data so small that Python is nearly all of a point's time."""

    unit = "calls"

    def track_calls_per_point(self):
        from sklearn.datasets import load_diabetes

        X, y = load_diabetes(return_X_y=True)
        model = rcd.estimators.LassoCV().fit(X, y)
        files = []
        sys.setprofile(lambda at, event, _: event == "call" and files.append(at.f_code.co_filename))
        try:
            model.fit(X, y)
        finally:
            sys.setprofile(None)
        return sum(file.startswith(rcd.__path__[0]) for file in files) / model.mse_path_.size


class Tiny:
    """A solve that is nearly all Python."""

    params = (LOSSES,)
    param_names = ("loss",)

    def setup(self, loss):
        self.problem = problem(loss, 2**9)
        self.time_solve(loss)

    def time_solve(self, _):
        rcd.solve(self.problem)


class Memory:
    params = ([*PAPER_METHODS, "auto"],)
    param_names = ("method",)

    def setup(self, method):
        rcd.solve(problem("squared", 2**9), as_in_the_paper(method), max_iter=100)
        self.problem = problem("squared", 2**17)

    def peakmem_process(self, method):
        rcd.solve(self.problem, as_in_the_paper(method), max_iter=100)

    def track_allocated(self, method):
        return allocated(lambda: self.peakmem_process(method))

    track_allocated.unit = "bytes"
