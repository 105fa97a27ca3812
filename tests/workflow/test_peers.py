"""The peers solve our problem, and the race keeps its rules."""

import os
import time

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

import rcd
from tests.workflow.snake import snakemake
from workflow import peers
from workflow.paper.tables import read_table
from workflow.race import ladder, standings


# skglm compiles for many seconds for each kind of input, so it gets the sparse ones alone.
@pytest.mark.parametrize("loss", [rcd.LeastSquares, rcd.Logistic])
@pytest.mark.parametrize(
    ("peer", "density"),
    [(peers.Skglm, 0.3)]
    + [(peer, d) for peer in (peers.ScikitLearn, peers.Celer, peers.Blitz) for d in (0.3, 1)],
)
def test_a_peer_minimises_our_objective(peer, density, loss):
    pytest.importorskip(peer.module)
    rng = np.random.default_rng(0)
    A = sp.csc_array(rng.normal(size=(60, 20)) * (rng.random((60, 20)) < density))
    A.indices, A.indptr = A.indices.astype(np.int64), A.indptr.astype(np.int64)
    A.data.flags.writeable = False
    problem = rcd.Problem(loss(A, np.sign(rng.normal(size=60))), rcd.L1(1.5))
    result = rcd.solve(problem, peer(), tol=1e-9)
    assert result.x.any() and result.gap < 1e-4 * result.objective


class Scripted:
    """Stands in for a runner whose rungs take the given times, the last reaching the target."""

    def __init__(self, *times):
        self.times, self.status, self.time, self.rungs = times, "", 0.0, []

    def climb(self, tol, limit):
        needed = self.times[len(self.rungs)]
        self.time = min(needed, limit)
        self.rungs.append(tol)
        done = len(self.rungs) == len(self.times)
        self.status = "timeout" if needed > limit else "reached" if done else ""


def test_the_best_peer_is_never_cut_off_and_the_others_get_true_bounds():
    runners = [Scripted(3, 500), Scripted(1, 2, 12), Scripted(4, 10), Scripted(16, 17)]
    ladder.climb_ladders(runners, budget=100, cutoff=1.5)
    assert [(runner.status, runner.time) for runner in runners] == [
        ("timeout", 18),
        ("reached", 12),
        ("reached", 10),
        ("timeout", 16),
    ]
    assert runners[1].rungs == pytest.approx([1, 0.1, 0.01])


class Misbehaving:
    """Behaves during the warm-up, whose tolerance is lower."""

    def __init__(self, how):
        self.how = how

    def steps(self, state):
        if state.tol > 0.01:
            {"hang": time.sleep, "crash": os._exit, "idle": abs}[self.how](200)
        yield rcd.Step()


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize(
    ("how", "limit", "status"),
    [("hang", 0.1, "timeout"), ("crash", 600, "crashed"), ("idle", 600, "")],
)
def test_a_peer_is_scored_by_us_and_cannot_stop_the_race(how, limit, status):
    data = np.eye(2), np.full(2, 3.0)
    course = ladder.Course(*data, rcd.LeastSquares, c=1.0, f_star=5.0, accuracy=1e-6, budget=600)
    spec = {"object": f"{__name__}:Misbehaving", "options": {"how": how}}
    runner = ladder.Runner(how, spec, course, peer=True)
    runner.climb(0.1, limit)
    runner.close()
    assert runner.status == status
    if how == "idle":
        assert runner.rungs[0]["error"] == pytest.approx(9 / 5 - 1)


def test_ratios_use_the_best_peer_and_keep_bounds_and_failures_in_sight():
    rows = [
        ("a", "auto", False, "reached", 1.0),
        ("a", "p", True, "reached", 2.0),
        ("a", "q", True, "not reached", 0.1),
        ("b", "auto", False, "reached", 5.0),
        ("b", "p", True, "timeout", 40.0),
    ]
    table = pd.DataFrame(rows, columns=standings.COLUMNS[:5])

    def ratios():
        return standings._ratios(standings.add_ratios(table).query("method == 'auto'"))

    assert ratios() == {"a": "2.00", "b": "> 8.00", "geometric mean": "> 4.00"}
    table.loc[3, "status"] = "not certified"
    assert ratios() == {"a": "2.00", "b": "none", "geometric mean": "none"}


def test_a_race_through_snakemake(tmp_path):
    data = {"nesterov": {"n_features": 400, "n_samples": 100, "density": 0.1, "n_nonzero": 5}}
    config = {
        "name": "race",
        "budget": 300,
        "problems": {"lasso": {"data": data, "loss": "squared", "c": 1}},
        "methods": {"auto": None, "auto-2": {"preset": "auto", "threads": 2}},
        "race": {"peers": {"celer": {"object": "workflow.peers:Celer"}}},
    }
    snakemake(tmp_path, config)
    results = tmp_path / "results/race"
    table = read_table(results / "race.csv").set_index("method")
    assert list(table["status"]) == 3 * ["reached"] and (table["error"] <= 1e-6).all()
    assert table["ratio"]["auto"] == pytest.approx(table["time"]["celer"] / table["time"]["auto"])
    assert (table["peak_mb"] > 10).all()
    assert "| geometric mean |" in (results / "race.md").read_text(encoding="utf-8")
    assert (results / "figures/race.png").exists()
