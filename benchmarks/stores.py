"""Convert synthetic text in the shape of a data set, and run the paper's methods on the store.

The shape is rcv1's. RCD_BENCH_LARGE adds kdda, kdda/4 (a quarter of its rows) or webspam.
The memory figures need Linux.
"""

import time
from pathlib import Path

import rcd
from rcd.datasets import CATALOGUE, convert, open_store

from . import synthetic
from .measures import HAS_PROC, require_linux, watched
from .problems import LARGE, PAPER_METHODS, as_in_the_paper

SHAPES = ["rcv1", *(shape for shape in ("kdda/4", "kdda", "webspam") if shape in LARGE)]
TEXT = Path("synthetic.svm")  # in the folder that asv makes for the run
STORE = Path("synthetic.rcd")
C = 10  # the paper's, for webspam and kdda


def conversion(n_features):
    start = time.perf_counter()
    nnz = convert(TEXT, STORE, n_features)["nnz"]
    return {"nanoseconds": 1e9 * (time.perf_counter() - start) / nnz}


def run(method, seconds):
    problem = rcd.Problem(rcd.Logistic(*open_store(STORE)), rcd.L1(C))
    result = rcd.solve(problem, as_in_the_paper(method), tol=0, max_time=seconds)
    return {
        "objective": result.objective,
        "iteration": result.time / result.n_iter,
        "pass": result.time / float(result.trace["passes"][-1]),
    }


def measure(shape):
    name, _, divisor = shape.partition("/")
    entry = CATALOGUE[name]
    parts = int(divisor or 1)
    synthetic.write(TEXT, entry.n_samples // parts, entry.n_features, entry.nnz // parts)
    figures = {"convert": watched(conversion, entry.n_features)}
    TEXT.unlink()
    seconds = 60 if shape in LARGE else 1
    for method in PAPER_METHODS:
        figures[method] = watched(run, method, seconds)
    STORE.unlink()
    return figures


def compile_everything():
    synthetic.write(TEXT, n_samples=100, n_features=1000, nnz=1000)
    conversion(1000)
    for method in PAPER_METHODS:
        run(method, 0.1)
    STORE.unlink()


class Store:
    """A run takes long and gives several figures. So it is made once, and these look them up."""

    params = (SHAPES, PAPER_METHODS)
    param_names = ("shape", "method")
    timeout = 7200

    def setup(self, *_):
        require_linux()

    def setup_cache(self):
        if not HAS_PROC:
            return {}
        compile_everything()
        return {shape: measure(shape) for shape in SHAPES}

    def track_conversion(self, figures, shape):
        return figures[shape]["convert"]["nanoseconds"]

    track_conversion.params = (SHAPES,)
    track_conversion.param_names = ("shape",)
    track_conversion.unit = "ns a nonzero"

    def track_unmapped_memory(self, figures, shape, task):
        return figures[shape][task]["memory"]

    track_unmapped_memory.params = (SHAPES, ["convert", *PAPER_METHODS])
    track_unmapped_memory.param_names = ("shape", "task")
    track_unmapped_memory.unit = "bytes"

    def track_objective(self, figures, shape, method):
        return figures[shape][method]["objective"]

    def track_iteration(self, figures, shape, method):
        return figures[shape][method]["iteration"]

    track_iteration.unit = "seconds"

    def track_pass(self, figures, shape, method):
        return figures[shape][method]["pass"]

    track_pass.unit = "seconds"
