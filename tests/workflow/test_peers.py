"""The peers solve our problem."""

import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp

import rcd
from workflow import peers
from workflow.experiment.penalties import Family
from workflow.peers.foreign import Foreign

LOSSES = [rcd.LeastSquares, rcd.Logistic]
# skglm compiles for many seconds for each kind of input, so it gets the sparse ones alone.
CASES = [(peers.Skglm, 0.3, loss) for loss in LOSSES] + [(peers.Lars, 1, rcd.LeastSquares)]
CASES += [
    (peer, density, loss)
    for peer in (peers.ScikitLearn, peers.Celer, peers.Blitz, peers.Adelie)
    for density in (0.3, 1)
    for loss in LOSSES
]
GROUPS = Family(group_size=3)  # which leaves a shorter last run
POSITIVE = Family(positive=True)
CASES = [(*case, Family()) for case in CASES] + [
    (peers.Skglm, 0.3, rcd.LeastSquares, GROUPS),
    (peers.Skglm, 1, rcd.Logistic, GROUPS),
    (peers.Celer, 0.3, rcd.LeastSquares, GROUPS),
    (peers.Celer, 1, rcd.LeastSquares, GROUPS),
    (peers.Adelie, 0.3, rcd.LeastSquares, GROUPS),
    (peers.Adelie, 1, rcd.Logistic, GROUPS),
    (peers.ScikitLearn, 0.3, rcd.LeastSquares, POSITIVE),
    (peers.Lars, 1, rcd.LeastSquares, POSITIVE),
    (peers.Celer, 0.3, rcd.LeastSquares, POSITIVE),
    (peers.Skglm, 0.3, rcd.LeastSquares, POSITIVE),
]
RANDOM = partial(peers.ScikitLearn, selection="random")
FIXPOINT = partial(peers.Skglm, ws_strategy="fixpoint")
CASES += [(RANDOM, 0.3, rcd.LeastSquares, Family()), (FIXPOINT, 0.3, rcd.LeastSquares, GROUPS)]
CASES += [(FIXPOINT, 0.3, loss, Family()) for loss in LOSSES]
SLOW = peers.Skglm, FIXPOINT
CASES = [pytest.param(*c, marks=[pytest.mark.slow] * (c[0] in SLOW)) for c in CASES]
SLOW_TO_START = """
import time

time.sleep(0.3)


def prepare(A, b, logistic):
    return lambda cs, tol: [c * (A.T @ b) for c in cs]
"""


def installed(kind):
    try:
        return kind()
    except ImportError as missing:
        pytest.skip(str(missing))


def problem_of(density, loss, penalty=None):
    rng = np.random.default_rng(0)
    A = sp.csc_array(rng.normal(size=(60, 20)) * (rng.random((60, 20)) < density))
    A.indices, A.indptr = A.indices.astype(np.int64), A.indptr.astype(np.int64)
    A.data.flags.writeable = False
    return rcd.Problem(loss(A, np.sign(rng.normal(size=60))), penalty or rcd.L1(1.5))


@pytest.mark.parametrize(("kind", "density", "loss", "family"), CASES)
def test_a_peer_minimises_our_objective_at_one_c_and_along_a_path(kind, density, loss, family):
    peer = installed(kind)
    penalty = family.on(20)
    problem = problem_of(density, loss, penalty(1.5))
    tol = 1e-14 if kind is peers.Adelie else 1e-9  # its tolerance is on squared changes
    result = rcd.solve(problem, peer, tol=tol)
    assert result.x.any() and result.gap < 1e-4 * result.objective
    cs = family.c_max(problem.loss) * np.geomspace(1, 0.1, 5)
    for c, x in zip(cs, sp.csr_array(peer.path(cs, tol)).toarray(), strict=True):
        point = rcd.Problem(problem.loss, penalty(c))
        assert point.gap(x) < 1e-4 * point.objective(x)


@pytest.mark.parametrize("kind", [peers.Nnls, peers.ScikitLearn])
def test_a_peer_solves_nonnegative_least_squares(kind):
    problem = problem_of(0.3, rcd.LeastSquares, rcd.Box(0, np.inf))
    result = rcd.solve(problem, installed(kind), tol=1e-9)
    assert result.x.any() and result.gap < 1e-6 * result.objective


@pytest.mark.parametrize(
    ("kind", "loss", "penalty"),
    [
        (peers.Blitz, rcd.LeastSquares, GROUPS.on(20)(1)),
        (peers.ScikitLearn, rcd.LeastSquares, GROUPS.on(20)(1)),
        (peers.ScikitLearn, rcd.Logistic, rcd.L1(1, positive=True)),
        (peers.ScikitLearn, rcd.LeastSquares, rcd.L1(1, np.arange(20))),
        (peers.ScikitLearn, rcd.LeastSquares, rcd.L1L2(1, 1)),
        (peers.Celer, rcd.Logistic, GROUPS.on(20)(1)),
        (peers.Celer, rcd.LeastSquares, rcd.GroupL2(1, [range(0, 20, 2), range(1, 20, 2)])),
        (peers.Skglm, rcd.Logistic, GROUPS.on(20)(1)),
        (peers.Celer, rcd.Logistic, rcd.L1(1, positive=True)),
        (peers.Skglm, rcd.Logistic, rcd.L1(1, positive=True)),
        (peers.Adelie, rcd.LeastSquares, rcd.L1(1, positive=True)),
        (peers.Nnls, rcd.LeastSquares, rcd.L1(1, positive=True)),
        (peers.Nnls, rcd.LeastSquares, rcd.Box(0, 1)),
        (RANDOM, rcd.Logistic, rcd.L1(1)),
    ],
)
def test_a_peer_sits_out_what_it_would_get_wrong(kind, loss, penalty):
    with pytest.raises(NotImplementedError):
        installed(kind).prepare(problem_of(0.3, loss, penalty))


def foreign(folder, script):
    (folder / "adapter.py").write_text(script)
    settings = {
        "module": "made_up",
        "python": Path(sys.executable),
        "adapter": folder / "adapter.py",
    }
    return type("MadeUp", (Foreign,), settings)()


def test_a_foreign_peer_is_timed_in_its_own_process(tmp_path):
    problem = problem_of(0.3, rcd.LeastSquares)
    peer = foreign(tmp_path, SLOW_TO_START)
    peer.prepare(problem)
    assert np.allclose(peer.fit(0.1), 1.5 * problem.loss.A.T @ problem.loss.b)
    assert 0 < peer.usage["time"] < 0.3


def test_a_foreign_peer_that_fails_says_so(tmp_path):
    with pytest.raises(RuntimeError, match="made_up's process ended"):
        foreign(tmp_path, "1 / 0").prepare(problem_of(1, rcd.Logistic))


def test_a_missing_environment_names_the_command_that_builds_it(tmp_path, monkeypatch):
    monkeypatch.setattr(peers.Adelie, "python", tmp_path / "python")
    with pytest.raises(ImportError, match="make race"):
        peers.Adelie()
