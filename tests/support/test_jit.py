"""Our own machine code is kept on disk, and a user's never is."""

import gc
import runpy

import numba
import numpy as np
import pytest
from numba.core.registry import CPUDispatcher

import rcd
from rcd._core import sweep
from rcd._problem.losses.rows import row_kernels
from rcd._support.jit import KERNELS

SHIFTED = '''
import rcd
from rcd._core import sweep
from rcd._problem.losses.rows import row_kernels

class Shifted(rcd.LinearLoss):
    """½(z − b − SHIFT)², where SHIFT is a global that the file does not show."""

    max_curvature = 1.0

    @staticmethod
    def phi(z, b):
        return (z - b - SHIFT) ** 2 / 2

    @staticmethod
    def derivatives(z, b):
        return z - b - SHIFT, 1.0
'''


def kernels():
    """All that `compiled` has made. What Numba makes for itself holds the GIL."""
    made = (value for value in gc.get_objects() if type(value) is CPUDispatcher)
    return {kernel for kernel in made if kernel.targetoptions.get("nogil")}


def is_module_level(function):
    return str(function.__module__).startswith("rcd.") and "<" not in function.__qualname__


def minimiser(loss):
    """Of φ(x, 0) + |x|."""
    problem = rcd.Problem(loss(np.ones((1, 1)), np.zeros(1)), rcd.L1(1.0))
    return rcd.solve(problem, "ucdc-v1").x[0]


def test_a_users_loss_sees_the_globals_of_this_run(tmp_path, monkeypatch):
    rcd.solve(rcd.Problem(rcd.LeastSquares([[1.0]], [2.0]), rcd.L1(1.0)), "ucdc-v1")
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    file = tmp_path / "shifted.py"
    file.write_text(SHIFTED, encoding="utf-8")
    for shift in 3.0, 5.0:  # as a second run of a script does, or of a notebook's cell
        defined = runpy.run_path(str(file), {"SHIFT": shift})
        assert minimiser(defined["Shifted"]) == pytest.approx(shift - 1)
    assert not list(tmp_path.rglob("*.kernel"))


def test_every_kernel_of_the_package_is_cached():
    class Renamed(rcd.Logistic):
        """A subclass that changes no function still runs our code alone."""

    loss = Renamed(np.eye(2), [0, 1])
    rcd.solve(rcd.Problem(loss, rcd.L1(0.1)), "ucdc-v1")
    for_this_loss = {*row_kernels(loss.inside.phi), sweep.kernel_for(loss.inside.phi)}
    for_any_loss = {kernel for kernel in kernels() if is_module_level(kernel.py_func)}
    assert for_this_loss and for_any_loss
    assert [kernel for kernel in for_this_loss | for_any_loss if kernel not in KERNELS] == []
