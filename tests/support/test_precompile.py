"""After `rcd compile` nothing built in compiles. conftest.py holds every other test to that too."""

import itertools
import json
import os
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
from numba.core import event
from scipy import sparse

import rcd
from rcd import cli
from rcd._precompile import specialisations
from rcd._solve.named import NAMES
from rcd._support import code_cache

WITHOUT_A_BOUND = "rcd-v1", "cdn", "fista", "greedy", "rcd-support"


def layouts(dense):
    for dtype in "f4", "f8":
        yield np.asarray(dense, dtype, order="C" if dtype == "f4" else "F")
        for index in "i4", "i8":
            A = sparse.csc_array(dense, dtype=dtype)
            A.indices, A.indptr = A.indices.astype(index), A.indptr.astype(index)
            yield A


def penalties(c, n):
    factors = np.r_[0, np.inf, np.linspace(0.5, 2, n - 2)]
    yield from (rcd.L1(c), rcd.L1(c, factors), rcd.L1L2(c, c), rcd.L1L2(0, c), rcd.L1(0))
    yield from (rcd.L1(c, positive=True), rcd.Box(-np.ones(n), 0.1))
    yield rcd.GroupL2(c, np.arange(n).reshape(-1, 4))


def use_everything(folder):
    rng = np.random.default_rng(0)
    m, n = 700, 400
    dense = rng.normal(size=(m, n)) * (rng.random((m, n)) < 0.19)
    counts = rng.poisson(np.exp(dense[:, :5].sum(axis=1) / 3))
    targets = {rcd.LeastSquares: counts, rcd.Logistic: counts > 1, rcd.Poisson: counts}
    targets[rcd.Multinomial] = counts.clip(max=2)
    options = itertools.cycle(itertools.product([None, rng.random(m)], [False, True], [1, 2]))
    for A, (kind, b) in itertools.product(layouts(dense), targets.items()):
        for penalty in itertools.islice(penalties(0.5, n), 4 if kind is rcd.Multinomial else 8):
            weight, intercept, threads = next(options)
            problem = rcd.Problem(kind(A, b, weight, intercept), penalty)
            rcd.solve(problem, max_iter=6, threads=threads)
        next(options)
        dict(rcd.path(kind(A, b), n_points=4, min_ratio=0.5))
        methods = NAMES if getattr(kind, "max_curvature", None) else WITHOUT_A_BOUND
        for method in ["rcd-v1"] if kind is rcd.Multinomial else methods:
            rcd.solve(rcd.Problem(kind(A, b), rcd.L1(1)), method, max_iter=3)
        rcd.estimators.LassoCV(alphas=3).fit(A[:, :20], counts)
    lasso = rcd.datasets.nesterov(9000, 3000, 0.003, 2200)
    rcd.solve(rcd.Problem(rcd.LeastSquares(lasso.A, lasso.b), rcd.L1(1)))
    (text := folder / "data.svm").write_text("1 1:0.5 3:2\n-1 2:1\n")
    for dtype in "float32", "float64":
        rcd.datasets.convert(text, folder / dtype, dtype=dtype)
        rcd.solve(rcd.Problem(rcd.Logistic(*rcd.datasets.open_store(folder / dtype)), rcd.L1(0.1)))


def report(folder):
    """For a new process, in which nothing can be written to the cache."""

    def refuse(*_):
        raise PermissionError

    code_cache.atomic_write = refuse
    warnings.simplefilter("ignore")
    with event.install_recorder("numba:compile") as recorder:
        use_everything(Path(folder))
    compiled = {str(happened.data["dispatcher"]) for _, happened in recorder.buffer}
    loaded = sum(len(kernel.signatures) for kernel, _ in specialisations().values())
    print(json.dumps([sorted(compiled), loaded]))


def test_no_built_in_input_compiles_after_rcd_compile(tmp_path):
    assert cli.main(["compile"]) == 0
    script = f"from {__name__} import report; report({str(tmp_path)!r})"
    root = Path(rcd.__file__).parents[1]
    output = subprocess.check_output([sys.executable, "-c", script], cwd=root)
    compiled, loaded = json.loads(output)
    assert compiled == []
    assert loaded > 100  # so the calls did reach most of the set


def test_the_set_stays_small():
    assert sum(len(signatures) for _, signatures in specialisations().values()) <= 240


def test_a_cache_that_cannot_be_written_is_refused_at_once(tmp_path):
    (tmp_path / "file").touch()
    blocked = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "file")}
    command = [sys.executable, "-m", "rcd", "compile"]
    done = subprocess.run(command, env=blocked, capture_output=True, text=True)
    assert done.returncode == 2 and "set NUMBA_CACHE_DIR" in done.stderr
