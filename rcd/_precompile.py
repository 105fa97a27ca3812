"""Compile every kernel for every type that it takes, so that no later call has to."""

import os
import pkgutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from pathlib import Path
from typing import Any

import numba
from tqdm import tqdm

from rcd._core import block_sweep, newton_sweep, sweep
from rcd._matrix.access import Columns
from rcd._problem.losses.builtin import LeastSquares, Logistic
from rcd._problem.losses.poisson import Poisson
from rcd._support.code_cache import require_writable
from rcd._support.jit import KERNELS
from rcd._support.signatures import example_calls

_LAYERS = "_core", "paper", "methods", "_auto", "_matrix", "_problem", "datasets"
_OF_A_LOSS = (
    "row_kernels.",
    "kernel_for.",
    "block_kernels.",
)  # a user's loss may have made more of these
_MOST_PROCESSES = 8  # each takes half a gigabyte
_WORKER = "from rcd._precompile import serve; serve()"


def precompile(*, progress: bool = True) -> None:
    """Compile all of the package's machine code into its cache, as `rcd compile` does.

    No built-in loss, penalty or method then compiles again on this kind of processor, even if the
    cache has become read-only. What is in the cache already is not compiled twice.

    Parameters
    ----------
    progress : bool, default True
        Whether to show a progress bar.

    Raises
    ------
    OSError
        If no folder can be written to. `NUMBA_CACHE_DIR` names one.

    Examples
    --------
    >>> rcd.precompile(progress=False)
    """
    missing = {}
    for name, (kernel, signatures) in specialisations().items():
        if count := _count_missing(kernel, signatures):
            require_writable()
            missing[name] = count
    pending = sorted(missing, key=missing.__getitem__)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    n_processes = min(cores or 1, _MOST_PROCESSES, len(pending))
    bar = tqdm(desc="compiling", total=sum(missing.values()), unit=" kernels", disable=not progress)

    def feed_a_process(_: int) -> None:
        # Numba compiles one function at a time in a process, however many threads it has.
        path = os.pathsep.join([str(Path(__file__).parents[1]), *sys.path])
        command = [sys.executable, "-P", "-c", _WORKER]
        pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        with subprocess.Popen(command, env=os.environ | {"PYTHONPATH": path}, **pipes) as worker:
            assert worker.stdin and worker.stdout
            for name in iter(lambda: next(queue, None), None):
                print(name, file=worker.stdin, flush=True)
                if worker.stdout.readline().strip() != name:
                    raise OSError(f"{name} could not be compiled and saved")
                bar.update(missing[name])

    queue = reversed(pending)
    with bar, ThreadPoolExecutor(n_processes or 1) as pool:
        list(pool.map(feed_a_process, range(n_processes)))


def serve() -> None:
    """Compile each kernel that the input names, and answer with its name once it is saved."""
    known = specialisations()
    for name in map(str.strip, sys.stdin):
        kernel, signatures = known[name]
        for signature in signatures:
            kernel.compile(signature)
        print("" if _count_missing(kernel, signatures) else name, flush=True)


def specialisations() -> dict[str, tuple[Any, list[tuple[Any, ...]]]]:
    """Each of the package's kernels by name, with the types of its arguments."""
    for layer in _LAYERS:
        package = import_module(f"rcd.{layer}")
        for module in pkgutil.walk_packages(package.__path__, f"rcd.{layer}."):
            import_module(module.name)
    kernels = [kernel for kernel in KERNELS if not _name(kernel).startswith(_OF_A_LOSS)]
    for kind in LeastSquares, Logistic, Poisson:
        f = kind([[1.0], [2.0]], [0.0, 1.0]).inside
        kernels += f.kernels
        kernels.append(newton_sweep.kernel_for(f.phi))
        if kind.max_curvature:
            kernels += sweep.kernel_for(f.phi), *block_sweep.block_kernels(f.phi)
    return {_name(kernel): (kernel, _signatures(kernel.py_func)) for kernel in kernels}


def _count_missing(kernel: Any, signatures: list[tuple[Any, ...]]) -> int:
    return sum(not KERNELS[kernel].holds(signature, kernel.targetctx) for signature in signatures)


def _name(kernel: Any) -> str:
    """It ends in a checksum of its module and closure, and so is that of one kernel alone."""
    return kernel.py_func.__qualname__


def _signatures(function: Any) -> list[tuple[Any, ...]]:
    calls = filter(_stored_alike, example_calls(function))
    return list(dict.fromkeys(tuple(map(numba.typeof, call)) for call in calls))


def _stored_alike(call: tuple[Any, ...]) -> bool:
    """A copy of dense columns is dense, and one of sparse columns is sparse."""
    return len({value.rows is None for value in call if isinstance(value, Columns)}) <= 1
