"""The lasso, on the way up to the paper's size. RCD_BENCH_LARGE=lasso adds that size itself."""

import rcd

from .measures import SingleCalls, allocated, passes
from .methods import FromData
from .problems import LARGE, PAPER_METHODS, as_in_the_paper, instance, problem

FULL_SIZE = 2**21
SIZES = [FULL_SIZE // 100, FULL_SIZE // 10]
if "lasso" in LARGE:
    SIZES.append(FULL_SIZE)


class AutoBySize(FromData):
    params = (SIZES,)
    param_names = ("N",)

    def setup(self, n):
        self.prepare("squared", n)

    def time_solve(self, _):
        self.solve()

    def track_passes(self, _):
        return passes(self.solve())

    track_passes.unit = "passes"

    def track_allocated(self, _):
        return allocated(self.solve)

    track_allocated.unit = "bytes"


class FullSize(SingleCalls):
    repeat = 1

    def setup(self, *_):
        if "lasso" not in LARGE:
            raise NotImplementedError  # asv's way to skip
        instance(2**9)

    def time_generate(self):
        instance(FULL_SIZE)

    def peakmem_run(self, method):
        rcd.solve(problem("squared", FULL_SIZE), as_in_the_paper(method), tol=0, max_time=3)

    peakmem_run.params = (PAPER_METHODS,)
    peakmem_run.param_names = ("method",)
