"""Methods that take turns, on a simulated clock, and runs that end early."""

import os
import sys
import threading
from itertools import groupby

import numpy as np
import pytest

import rcd
from rcd._support import clock
from tests.workflow.snake import console
from workflow.bench import run, tables, turns
from workflow.bench.tables import read_table
from workflow.bench.trial import Trial
from workflow.data import sources
from workflow.experiment import records

LASSO = {"n_features": 60, "n_samples": 120, "density": 0.1, "n_nonzero": 4}
PROBLEM = {"loss": "squared", "c": 1, "tau_ratio": 0.2, "budget": 10}


class Machine:
    """Its time passes only in `work`, and it gets slower by a tenth of its first speed a second."""

    now = 0.0

    @classmethod
    def work(cls, amount):
        cls.now += amount * (1 + cls.now / 10)


class Costly:
    """A method whose every step is `cost` of work for the machine."""

    def __init__(self, cost):
        self.cost = cost

    def steps(self, state):
        while True:
            Machine.work(self.cost)
            yield rcd.Step()


def costly(cost, **more):
    return {"object": f"{__name__}:Costly", "options": {"cost": cost}, **more}


@pytest.fixture
def machine(monkeypatch):
    monkeypatch.setattr(Machine, "now", 0.0)
    for module in clock, turns:
        monkeypatch.setattr(module, "perf_counter", lambda: Machine.now)


@pytest.fixture
def store(tmp_path):
    sources.nesterov(tmp_path / "lasso.rcd", **LASSO)
    return tmp_path / "lasso.rcd"


def seconds_a_step(record):
    return record["trace"]["time"][-1] / record["trace"]["iteration"][-1]


def test_turns_measure_a_slowdown_that_drift_hides_from_separate_runs(machine, store, tmp_path):
    methods = {"slowed": costly(0.013), "plain": costly(0.01)}
    entry = {"problem": "p", "seed": 0, "settings": PROBLEM, "store": store}
    path = tmp_path / "record.json"
    run.measure(path, entries=[entry | {"methods": methods, "twin": ("plain", methods["plain"])}])
    slowed, plain = map(seconds_a_step, records.read(path)["runs"])
    assert slowed / plain == pytest.approx(1.3, rel=0.02)
    assert list(tables.twins([path])["ratio"]) == [pytest.approx(1, rel=0.02)]

    Machine.now = 0.0
    separate = []
    for name, method in methods.items():
        run.measure(path, entries=[entry | {"methods": {name: method}}])
        separate.append(seconds_a_step(records.read(path)))
    assert separate[0] < separate[1]
    assert tables.twins([path]).empty


def test_twins_are_compared_on_the_work_that_both_did(tmp_path):
    key = {"problem": "p", "method": "m", "seed": 0}
    first = key | {"trace": {"iteration": [0, 10, 30], "time": [0, 1, 5]}}
    twin = key | {"trace": {"iteration": [0, 20], "time": [0, 3.3]}}
    records.write(tmp_path / "record.json", {"runs": [first], "twin": twin})
    assert list(tables.twins([tmp_path / "record.json"])["ratio"]) == [pytest.approx(1.1)]


def test_a_method_may_have_a_shorter_budget_but_not_a_longer_one(machine, store):
    trial = Trial(PROBLEM, 0, store)
    for budget, used in (2, 2), (50, 10):
        outcome = trial.steps(costly(0.01, budget=budget))
        assert outcome["trace"]["time"][-1] == pytest.approx(used, abs=0.05)


def test_a_run_ends_at_its_error_against_the_reference(machine, store, tmp_path):
    f_star = rcd.datasets.nesterov(**LASSO).f_star
    records.write(tmp_path / "optimum.json", {"f_star": 2 * f_star})
    problem = PROBLEM | {"stop_error": 1e-3, "tau_ratio": 0.02}
    known, loose = (
        Trial(problem | changes, 0, store, reference).steps({"preset": "ucdc-v2"})
        for changes, reference in (({}, None), ({"l1_ratio": 1 - 1e-12}, tmp_path / "optimum.json"))
    )
    assert known["status"] == loose["status"] == "stop_error"
    assert known["trace"]["objective"][-1] <= 1.001 * f_star
    assert loose["trace"]["objective"][-1] <= 2.002 * f_star
    assert loose["trace"]["iteration"][-1] < known["trace"]["iteration"][-1]


def test_tasks_alternate_and_a_long_step_buys_no_extra_time(machine):
    order = []

    def task(name, step):
        def work(give_way):
            for _ in range(6 // step):
                Machine.now += step
                order.extend(name * step)
                give_way()
            return name

        return work

    assert turns.take_turns([task("a", 1), task("b", 3)], seconds=1) == ["a", "b"]
    assert ["".join(turn) for _, turn in groupby(order)] == ["a", "bbb", "aaa", "bbb", "aa"]


@pytest.mark.parametrize("crash", [lambda: 1 / 0, sys.exit])
def test_a_crash_ends_the_other_tasks(crash):
    threads = []

    def endless(give_way):
        threads.append(threading.current_thread())
        while True:
            give_way()

    with pytest.raises((ZeroDivisionError, SystemExit)):
        turns.take_turns([endless, lambda give_way: crash(), endless], seconds=1e-3)
    for thread in threads:
        thread.join(60)
        assert not thread.is_alive()


@pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="only Linux pins threads")
def test_all_tasks_get_the_same_core_and_the_caller_gets_its_own_back():
    before = os.sched_getaffinity(0)
    one, other = turns.take_turns(2 * [lambda give_way: os.sched_getaffinity(0)], seconds=1)
    assert one == other and len(one) == 1
    assert os.sched_getaffinity(0) == before


def test_turns_from_config_to_kept_results_with_an_instance_for_each_seed(tmp_path):
    lasso = {"data": {"nesterov": LASSO}, "instance_per_seed": True, "stop_error": 1e-8}
    config = {
        "name": "turns",
        "seeds": [3, 4],
        "budget": 600,
        "timing": "turns",
        "problems": {"lasso": PROBLEM | lasso | {"budget": 600}},
        "methods": {"rcd-v1": None, "ucdc-v1": None},
    }
    printed = console(tmp_path, config, "all", "keep").splitlines()
    assert len(printed) < 50 and printed[-1].endswith("results/turns/report.html")
    assert any(line.startswith("Best first, on lasso: ") for line in printed)

    results, kept = tmp_path / "results/turns", tmp_path / "docs/results/turns"
    summary = read_table(results / "summary.csv")
    assert len(summary) == 4 and set(summary["status"]) == {"stop_error"}
    optima = np.array([rcd.datasets.nesterov(**LASSO, seed=s).f_star for s in summary["seed"]])
    assert list(summary["error"]) == pytest.approx(
        list(summary["objective"] / optima - 1), abs=1e-14
    )
    assert summary["error"].between(-1e-14, 1e-8).all()
    assert list(read_table(results / "problems.csv")["timing"]) == ["turns"]
    twins = read_table(kept / "twins.csv")
    assert list(twins["seed"]) == [3, 4] and set(twins["method"]) == {"rcd-v1"}
    ends = read_table(kept / "traces.csv").groupby(["seed", "method"])["iteration"].max()
    assert list(ends) == list(summary["iteration"])
    assert (kept / "lasso.png").read_bytes() == (results / "figures/lasso.png").read_bytes()
    assert read_table(kept / "provenance.csv")["data_sha256"].nunique() == 2
