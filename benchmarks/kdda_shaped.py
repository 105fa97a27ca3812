"""`auto` on a mapped store of synthetic data in kdda's shape, to a certified 1e-4.

The size is a hundredth of kdda's. RCD_BENCH_LARGE adds kdda-shaped/10 or kdda-shaped, the whole.
The memory figures need Linux.
"""

import time
import timeit
from pathlib import Path

import numpy as np

import rcd
from rcd.datasets import CATALOGUE, open_store

from . import skewed
from .measures import HAS_PROC, require_linux, resident, watched
from .problems import LARGE

SMALLEST = "kdda-shaped/100"
SIZES = [SMALLEST, *(size for size in ("kdda-shaped/10", "kdda-shaped") if size in LARGE)]
STORE = Path("kdda-shaped.rcd")  # in the folder that asv makes for the run
NNZ = 305_000_000  # the catalogue's is rounded further
C = 4
TOL = 1e-4
MAX_TIME = 3600  # seconds


def generate(size):
    _, _, divisor = size.partition("/")
    parts = int(divisor or 1)
    kdda = CATALOGUE["kdda"]
    skewed.write(STORE, kdda.n_samples // parts, kdda.n_features // parts, NNZ // parts)
    return {}


def solve():
    start = time.perf_counter()
    problem = rcd.Problem(rcd.Logistic(*open_store(STORE)), rcd.L1(C))
    result = rcd.solve(problem, tol=TOL, max_time=MAX_TIME)
    return {
        "seconds": time.perf_counter() - start,
        "peak": resident("self", "VmHWM"),
        "passes": float(result.trace["passes"][-1]),
        "nonzeros": int(np.count_nonzero(result.x)),
        "gap": result.gap / result.objective,
        "status": result.status,
    }


def scipy_products():
    """The best time of Ax and Aᵀv. Its growth with the size is the processor's, not ours."""
    A, b = open_store(STORE)
    x = np.ones(A.shape[1], A.dtype)
    v = b.astype(A.dtype)
    return {"products": min(timeit.repeat(lambda: (A @ x, A.T @ v), number=1, repeat=3))}


def measure(size):
    watched(generate, size)  # apart, so that the solver's process inherits none of its memory
    return watched(scipy_products) | watched(solve)


class KddaShaped:
    """Each size is solved once, and these look its figures up."""

    params = (SIZES,)
    param_names = ("size",)
    timeout = 3 * MAX_TIME

    def setup(self, *_):
        require_linux()

    def setup_cache(self):
        if not HAS_PROC:
            return {}
        watched(generate, SMALLEST)
        solve()  # compiles for the processes that are forked from this one
        figures = {size: measure(size) for size in SIZES}
        STORE.unlink()
        return figures

    def track_seconds(self, figures, size):
        return figures[size]["seconds"]

    track_seconds.unit = "seconds"

    def track_passes(self, figures, size):
        return figures[size]["passes"]

    track_passes.unit = "passes"

    def track_scipy_products(self, figures, size):
        return figures[size]["products"]

    track_scipy_products.unit = "seconds"

    def track_peak_memory(self, figures, size):
        """With the pages of the store that have been read."""
        return figures[size]["peak"]

    track_peak_memory.unit = "bytes"

    def track_unmapped_memory(self, figures, size):
        return figures[size]["memory"]

    track_unmapped_memory.unit = "bytes"

    def track_nonzeros(self, figures, size):
        return figures[size]["nonzeros"]

    track_nonzeros.unit = "nonzeros"

    def track_certified_gap(self, figures, size):
        """asv keeps only numbers, so any other status than converged fails here, by name."""
        status = figures[size]["status"]
        gap = figures[size]["gap"]
        if status != "converged":
            raise RuntimeError(f"the status is {status}, at a relative gap of {gap:.3g}")
        return gap

    track_certified_gap.unit = "of F"
