"""Peers that cannot share our environment, and so run in another interpreter."""

import math
import multiprocessing
import subprocess
import weakref
from functools import cached_property, partial
from io import BytesIO
from multiprocessing.connection import Connection
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import Any

import numpy as np
import scipy.sparse as sp

import rcd
from rcd._solve.grid import first_point
from workflow.experiment.code import ROOT
from workflow.peers import guest
from workflow.peers.peer import Peer

_STRIDE = 0.7  # from one c to the next, on the way down to a lone c


class Interpreter:
    """Has `python` run `adapter`, a script whose form `guest.py` describes."""

    def __init__(self, module: str, python: Path, adapter: Path) -> None:
        if not python.exists():
            raise ImportError(f"{module} needs {python}, which `make race` builds")
        self.module = module
        self.python = python
        self.adapter = adapter
        self.usage: dict[str, float] = {}  # the last fit's time and memory, as measured there

    def prepare(self, A: Any, b: np.ndarray, logistic: bool, options: dict[str, Any]) -> None:
        with NamedTemporaryFile(suffix=".npz") as file:
            guest.save_matrix(file.name, A)
            self._ask("prepare", file.name, b.tolist(), logistic, options)

    def path(self, cs: np.ndarray, tol: float) -> sp.csr_matrix:
        self.usage, solutions = self._ask("path", cs.tolist(), tol)
        return sp.load_npz(BytesIO(solutions))

    def _ask(self, *request: Any) -> Any:
        try:
            self._pipe.send(request)
            return self._pipe.recv()
        except (EOFError, ConnectionError):
            raise RuntimeError(f"{self.module}'s process ended; its error is above") from None

    @cached_property
    def _pipe(self) -> Connection:
        """To a process that lives as long as this object."""
        ours, theirs = multiprocessing.Pipe()
        with theirs:
            # -I keeps our own modules, and any PYTHONPATH, out of its reach.
            command = [self.python, "-I", guest.__file__, self.adapter, theirs.fileno()]
            process = subprocess.Popen(list(map(str, command)), pass_fds=[theirs.fileno()])
        weakref.finalize(self, end, process)
        return ours


class Foreign(Peer):
    """A peer that runs in an `Interpreter` of its own."""

    python: Path
    adapter: Path

    def check_installed(self) -> None:
        self.interpreter = Interpreter(self.module, self.python, self.adapter)

    @property
    def usage(self) -> dict[str, float]:
        return self.interpreter.usage

    def prepare(self, problem: Any) -> None:
        super().prepare(problem)
        options = {"group_sizes": self.group_sizes} if self.group_sizes else {}
        self.interpreter.prepare(self.A, self.b, self.logistic, options)

    def fit(self, tol: float) -> np.ndarray:
        return self.path(np.array([self.c]), tol).toarray()

    def path(self, cs: np.ndarray, tol: float) -> sp.csr_matrix:
        return self.interpreter.path(cs, tol)


class Adelie(Foreign):
    """Coordinate descent on screened sets, built for paths. It calls `grpnet`.

    For one c it walks down from c_max by factors of 0.7, on the clock. It needs NumPy 1, so
    `make race` installs `requirements-adelie.txt` in `.venv/adelie`. It is timed inside that
    interpreter, so passing the data and the answers costs it nothing.
    """

    module = "adelie"
    python = ROOT / ".venv/adelie/bin/python"
    adapter = Path(__file__).with_name("adelie_adapter.py")
    first_tol = 1e-5  # looser ones hardly save it time, and are tried if this one is enough
    penalties = ("l1", "groups")

    def prepare(self, problem: Any) -> None:
        super().prepare(problem)
        self.c_max = problem.loss.c_max
        if self.group_sizes:
            penalty = partial(rcd.GroupL2, groups=problem.penalty.groups)
            self.c_max, _ = first_point(problem.loss, penalty)

    def fit(self, tol: float) -> np.ndarray:
        return self.path(walk_down(self.c_max, self.c), tol)[-1].toarray()


def walk_down(c_max: float, c: float) -> np.ndarray:
    """adelie and glmnet screen well only near a known solution, so they take these steps to c."""
    n_strides = math.ceil(math.log(c / c_max, _STRIDE))
    return np.append(c_max * _STRIDE ** np.arange(n_strides), c)


def end(process: subprocess.Popen) -> None:
    process.kill()
    process.communicate()  # which closes its pipes too
