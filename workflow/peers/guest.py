"""The far end of a `Foreign` peer: `python guest.py ADAPTER DESCRIPTOR`. It has no rcd.

ADAPTER is a script with `prepare(A, b, logistic)`. That returns `path(cs, tol)`, which returns a
row for each c and is all that is timed; a tuple of such matrices is joined afterwards. For a group
lasso `prepare` also gets `group_sizes`, and in a race of estimators `family` and `l1_ratio`.
Arrays cross as .npz, since one NumPy cannot read all the pickles of another.
"""

import resource
import runpy
import sys
import time
from io import BytesIO
from multiprocessing.connection import Connection
from typing import Any

import numpy as np
import scipy.sparse as sp


def save_matrix(file: str, matrix: Any) -> None:
    if sp.issparse(matrix):
        sp.save_npz(file, matrix, compressed=False)
    else:
        np.savez(file, dense=matrix)


def load_matrix(file: str) -> Any:
    with np.load(file) as arrays:
        if "dense" in arrays:
            return arrays["dense"]
    return sp.load_npz(file)


def peak_mb() -> float:
    """The largest resident size that this process has had."""
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (2**20 if sys.platform == "darwin" else 2**10)


class Guest:
    """Each method answers the request of its name."""

    def __init__(self, adapter: str) -> None:
        self._prepare = runpy.run_path(adapter)["prepare"]

    def prepare(self, file: str, b: list[float], logistic: bool, options: dict[str, Any]) -> None:
        self._path = self._prepare(load_matrix(file), np.array(b), logistic, **options)

    def path(self, cs: list[float], tol: float) -> tuple[dict[str, float], bytes]:
        start = time.perf_counter()
        solutions = self._path(np.array(cs), tol)
        usage = {"time": time.perf_counter() - start, "peak_mb": peak_mb()}
        if isinstance(solutions, tuple):
            solutions = sp.hstack([sp.csr_matrix(block) for block in solutions])
        packed = BytesIO()
        sp.save_npz(packed, sp.csr_matrix(solutions), compressed=False)
        return usage, packed.getvalue()


def serve(guest: Guest, pipe: Connection) -> None:
    """Answer requests until the other end closes."""
    while True:
        try:
            name, *arguments = pipe.recv()
        except EOFError:
            return
        pipe.send(getattr(guest, name)(*arguments))


if __name__ == "__main__":
    serve(Guest(sys.argv[1]), Connection(int(sys.argv[2])))
