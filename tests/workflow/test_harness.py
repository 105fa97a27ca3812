"""Steps and fits are ranked by one rule, from one kind of record."""

import json
import re
import shutil
import subprocess
import time
from math import nan

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import rcd
from rcd._support import clock
from tests.workflow.snake import console, planned
from workflow.bench import run, tables
from workflow.bench.standings import costs, rank
from workflow.bench.traces import cost_of_answer, within
from workflow.data import problems, sources
from workflow.experiment.code import digest
from workflow.peers import Peer
from workflow.report import latex
from workflow.report.convergence import curves
from workflow.report.costs import ratios
from workflow.report.panels import Cast
from workflow.report.tables import ranking

pytestmark = pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")

LASSO = {"n_features": 60, "n_samples": 120, "density": 0.1, "n_nonzero": 4}
PROBLEM = {"loss": "squared", "c": 1, "stop_error": 1e-6, "budget": 10}
NOW = [0.0]  # the simulated clock
COMPILING = """
import os

from workflow.peers import Celer

COMPILED = []

class Compiling(Celer):
    compiles = True

    def fit(self, tol):
        if not COMPILED:
            COMPILED.append(True)
            with open("compiled", "a") as log:
                print(os.getpid(), file=log)
        return super().fit(tol)
"""


def solution():
    lasso = rcd.datasets.nesterov(**LASSO)
    return rcd.solve(rcd.Problem(rcd.LeastSquares(lasso.A, lasso.b), rcd.L1(1)), tol=1e-12).x


class OneStep:
    """As a call of another library: one long step to the optimum."""

    def __init__(self, seconds, passes=0):
        self.seconds = seconds
        self.passes = passes

    def steps(self, state):
        NOW[0] += self.seconds
        if self.passes:
            state.passes += self.passes
        state.reset(solution())
        yield rcd.Step()


class Slower(Peer):
    """Its fit at 10^-k takes k seconds by its own account, and its x is off by that share."""

    module = "numpy"

    def __init__(self, hangs_below=0.0):
        self.hangs_below = hangs_below
        self.x = solution()

    def fit(self, tol):
        if self.A.shape[1] < len(self.x):  # the rehearsal
            return np.zeros(self.A.shape[1])
        if tol < self.hangs_below:
            time.sleep(600)
        self.usage = {"time": round(-np.log10(tol))}
        return (1 - tol) * self.x


class Broken(Peer):
    module = "numpy"

    def fit(self, tol):
        raise KeyError("no licence")


def own(name, **options):
    return {"object": f"{__name__}:{name}", "options": options}


@pytest.fixture
def measured(tmp_path, monkeypatch):
    """Time these methods, and give the tables of problems, traces and runs."""
    monkeypatch.setattr(clock, "perf_counter", lambda: NOW[0])
    store, optimum = tmp_path / "lasso.rcd", tmp_path / "optimum.json"
    sources.nesterov(store, **LASSO)
    problems.reference(optimum, store, **PROBLEM)

    def measure(methods, **changes):
        settings = PROBLEM | {"data": {"nesterov": LASSO}, "figure": "f"} | changes
        entry = {"problem": "p", "seed": 0, "settings": settings, "store": store}
        entries = [entry | {"optimum": optimum, "methods": dict([m])} for m in methods.items()]
        paths = [tmp_path / f"{name}.json" for name in methods]
        run.measure(*paths, entries=entries)
        described = tables.describe([optimum], {"p": settings}, {}, {}, "separate")
        return described, *tables.gather(described, paths)

    return measure


def shown(spent):
    return ranking(rank(spent), {}).set_index("method")


def test_unknown_passes_give_no_figure_and_leave_the_others_profile_alone(measured):
    counting = {name: own("OneStep", seconds=1, passes=n) for name, n in (("a", 50), ("b", 200))}
    spent = costs(*measured(counting | {"silent": own("OneStep", seconds=2)}))
    assert shown(spent)["passes"]["silent"] == "–"
    assert ratios(spent, "passes").iloc[0].to_dict() == pytest.approx({"a": 1, "b": 4}, rel=0.1)


def test_a_long_step_counts_when_it_ends(measured):
    assert costs(*measured({"m": own("OneStep", seconds=0.3)}))["time"][0] == pytest.approx(0.3)


@pytest.mark.parametrize("budgets", [(0.05, 10), (10, 0.05)], ids=["the problem's", "its own"])
def test_an_answer_after_the_budget_does_not_count(measured, budgets):
    late = own("OneStep", seconds=0.5) | {"budget": budgets[1]}
    found = measured({"late": late}, budget=budgets[0])
    row = shown(costs(*found)).loc["late"]
    assert (row["time (s)"], row["solved"]) == ("> 0.0500", "0/1")
    assert float(row["last error"]) > 0.1
    assert found[2]["status"][0] == "max_time" and np.isnan(found[2]["time_to_1e-2"][0])


@pytest.mark.parametrize(("end", "answered", "last"), [(12, 9, 1e-3), (30, 30, 1)])
def test_only_a_stretch_of_short_steps_is_interpolated(end, answered, last):
    trace = pd.DataFrame({"iteration": [40, 60], "time": [8, end], "error": [1, 1e-4]})
    assert cost_of_answer(trace, 0.1, "time") == pytest.approx((answered, answered))
    assert within(trace.assign(passes=nan), 11)["error"].iloc[-1] == pytest.approx(last)


def test_a_seed_that_gave_up_early_does_not_lower_the_median():
    seeds = pd.DataFrame({"time": [0.1, 1, 2], "reached": [False, True, True]})
    others = {"passes": nan, "iteration": nan, "error": 1, "target": 1e-6, "status": "stalled"}
    seeds = seeds.assign(problem="p", method="m", **others)
    assert shown(seeds)["time (s)"]["m"] == "2.00"
    assert shown(seeds.assign(reached=False, time=1.996))["time (s)"]["m"] == "> 1.99"


def test_an_outside_solver_is_a_curve_whose_fits_each_have_their_own_time(measured):
    found = measured({"m": own("Slower")})
    trace = found[1]
    assert len(trace) > 3 and list(trace["time"]) == list(range(len(trace)))
    assert list(trace["tol"][1:]) == pytest.approx(10.0 ** -trace["time"][1:])
    assert trace["error"].iloc[-1] <= 1e-6 < trace["error"].iloc[-2]
    row = costs(*found).iloc[0]
    assert row["time"] == len(trace) - 1 and np.isnan(row["passes"])
    (line,) = curves(trace, "time", "error", Cast({"m": "m"}), Figure().subplots()).values()
    assert np.interp(1.9, *line.get_data()) == pytest.approx(trace["error"][1])


def test_an_outside_solver_ends_at_its_best_fit_though_a_looser_one_was_slower():
    key = {"problem": "p", "method": "m", "seed": 0}
    fits = {"time": [0, 1, 2], "error": [1, 1e-9, 1e-3], "passes": nan, "iteration": nan}
    summary = pd.DataFrame([key | {"status": "reached", "budget": 10}])
    described = pd.DataFrame({"problem": ["p"], "stop_error": 1e-6})
    row = costs(described, pd.DataFrame(key | fits), summary).iloc[0]
    assert (row["time"], row["error"]) == (1, 1e-9)


@pytest.mark.parametrize("hangs_below", [0, 0.05])
def test_an_outside_solver_is_cut_off_at_the_budget(measured, hangs_below):
    found = measured({"m": own("Slower", hangs_below=hangs_below)}, budget=1.5)
    assert list(found[1]["time"]) == [0, 1]
    assert shown(costs(*found))["time (s)"]["m"] == "> 1.50"


def test_an_outside_solver_that_raises_or_sits_out_stops_nobody(measured):
    methods = {"broken": own("Broken"), "lars": {"object": "workflow.peers:Lars"}}
    found = measured(methods | {"m": own("OneStep", seconds=1)})
    assert list(rank(costs(*found))["status"]) == ["stop_error", "failed", "not applicable"]
    assert "KeyError: 'no licence'" in found[2]["message"][0]


def test_ours_and_outside_solvers_share_a_figure_and_each_compiles_once(tmp_path):
    (tmp_path / "mine.py").write_text(COMPILING)
    problem = PROBLEM | {"data": {"nesterov": LASSO}, "budget": 300}
    config = {"name": "both", "seeds": [0, 1], "budget": 300, "timing": "turns"}
    config["problems"] = {"p": problem, "q": problem | {"c": 2, "methods": ["celer"]}}
    config["methods"] = {"celer": {"object": "mine:Compiling"}, "ucdc-v1": None}
    targets = "results/both/figures/p.png", "results/both/standings.csv"
    console(tmp_path, config, *targets)
    assert len((tmp_path / "compiled").read_text().split()) == 1
    standings = tables.read_table(tmp_path / targets[1])
    assert sorted(standings["method"]) == ["celer", "celer", "ucdc-v1"]
    assert set(standings["reached"]) == {2}
    config["methods"]["lasso"] = {"object": "workflow.peers:ScikitLearn"}
    jobs = planned(tmp_path, config, *targets)
    assert jobs == {f"runs_{digest('lasso')}": 1, "tabulate": 1, "figure_1": 1, "total": 3}


def test_a_race_of_format_1_opens_as_runs(tmp_path):
    fit = {"tol": 1e-6, "time": 0.5, "peak_mb": 90.0, "status": "reached", "error": 1e-9}
    missed = fit | {"tol": 0.1, "time": 0.2, "status": "missed", "error": 0.01}
    cut = {"tol": 0.01, "time": 0.75, "status": "timeout"}
    rows = [
        {"method": "auto", "peer": False, **fit, "rungs": [fit]},
        {"method": "celer", "peer": True, **cut, "rungs": [missed, cut]},
        {"method": "lars", "peer": True, "status": "not applicable", "rungs": []},
    ]
    (tmp_path / "p.json").write_text(json.dumps({"version": 1, "accuracy": 1e-6, "rows": rows}))
    described = pd.DataFrame({"problem": ["p"], "f_star": 1, "stop_error": 1e-6})
    traces, summary = tables.gather(described, [tmp_path / "p.json"])
    assert list(shown(costs(described, traces, summary))["time (s)"]) == ["0.500", "> 0.750", "–"]
    assert list(summary["peak_mb"][:2]) == [90, 90] and list(summary["peer"]) == [0, 1, 1]


def wide_table():
    labels = [
        " ".join(map(chr, range(33, 127))),
        "αβγδεζηθικλμ νξοπρστυφχψω ΓΔΘΛ ℓ₁ ≥ é",
        "*",
        "--",
    ]
    labels.append("_".join(8 * ["very_long"]))
    spent = {"time": 12345.0, "passes": 1.23e-5, "iteration": 1.23e9, "error": 1.2e-12}
    runs = pd.DataFrame({"method": labels, "reached": False, "status": "max_time"} | spent)
    return latex.tabular(ranking(rank(runs.assign(problem="a_problem", target=1e-6)), {}))


def test_the_table_sets_powers_of_ten_as_numbers():
    assert "to error $10^{-6}$" in wide_table() and r"$1.2{\cdot}10^{-12}$" in wide_table()
    assert not re.search(r"\de[-+]", wide_table())


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")
def test_the_table_compiles_and_fits_a_page_whatever_its_labels(tmp_path):
    start = r"\documentclass{article}\usepackage{booktabs}\begin{document}\noindent"
    (tmp_path / "t.tex").write_text(start + wide_table() + r"\end{document}", encoding="utf-8")
    subprocess.run(["pdflatex", "-halt-on-error", "t"], cwd=tmp_path, check=True, input=b"")
    assert b"Overfull" not in (tmp_path / "t.log").read_bytes()
