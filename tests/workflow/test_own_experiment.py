"""An experiment with methods, a loss and a penalty of one's own, from its config to its report."""

import re
import shutil

import numpy as np
import pytest
import yaml
from sklearn.linear_model import ElasticNet

import rcd
from tests.workflow.snake import ROOT, console, planned
from workflow.bench.tables import read_table
from workflow.experiment.config import ConfigError, Experiment
from workflow.experiment.methods import build_method
from workflow.experiment.values import load

LABEL = r"[<b>] $\oops$ & 50% of τ_1"
MINE = """
from pathlib import Path

import numpy as np

import rcd

class Flaky:
    def steps(self, state):
        if not Path("mended").exists():
            raise RuntimeError("not yet")
        while True:
            state.x[:] = 0
            yield rcd.Step()

class Huber(rcd.LinearLoss):
    max_curvature = 1.0

    @staticmethod
    def phi(z, b):
        return (z - b) ** 2 / 2 if abs(z - b) <= 1 else abs(z - b) - 0.5

    @staticmethod
    def derivatives(z, b):
        return min(max(z - b, -1.0), 1.0), 1.0 if abs(z - b) <= 1 else 0.0

    @staticmethod
    def conjugate(u, b):
        return u * (u / 2 + b) if abs(u) <= 1 else np.inf

class Unproven(rcd.LinearLoss):
    phi = staticmethod(Huber.phi)
    derivatives = staticmethod(Huber.derivatives)

class Ridge(rcd.Penalty):
    def __init__(self, c):
        self.c = c

    def value(self, x):
        return self.c * x @ x / 2

    def prox(self, v, step):
        return v / (1 + self.c * step)

class ProvenRidge(Ridge):
    def conjugate(self, v):
        return v @ v / (2 * self.c)
"""
LASSO = {"n_features": 60, "n_samples": 120, "density": 0.2, "n_nonzero": 4}
PROBLEM = {"data": {"nesterov": LASSO}, "loss": "squared", "c": 1, "tau_ratio": 0.1}
FISTA = {"object": "examples.methods:Fista"}
CONFIG = {
    "name": "own",
    "budget": 0.2,
    "timing": "turns",
    "problems": {
        "net": PROBLEM | {"l1_ratio": 0.25, "figure": "both"},
        "huber": PROBLEM
        | {"loss": "mine:Huber", "penalty": "mine:ProvenRidge", "figure": "both"}
        | {"methods": ["fista", "rcd-v1"]},
    },
    "methods": {
        "fista": FISTA | {"grid": {"step_scale": [1, 30]}},
        "flaky": {"object": "mine:Flaky"},
        "rcd-v1": {"label": LABEL, "options": {"tau": 30}},
    },
}


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("own")
    (folder / "mine.py").write_text(MINE)
    return folder, console(folder, CONFIG, fails=True).splitlines()


@pytest.fixture
def results(first_run):
    return first_run[0] / "results/own"


def test_the_others_go_on_and_the_last_lines_say_what_happened(first_run, results):
    last = "\n".join(first_run[1][-4:])
    assert "Diverged: fista_step_scale-30 on net" in last
    assert "Failed: flaky on net, with RuntimeError: not yet (mine.py, line 11)" in last
    statuses = read_table(results / "summary.csv").query("problem == 'net'")["status"]
    assert list(statuses) == ["max_time", "diverged", "failed", "max_time"]
    standings = read_table(results / "standings.csv")
    assert list(standings["time"].isna()) == list(standings["status"].isin(["diverged", "failed"]))
    curve = read_table(results / "traces.csv").query("method == 'fista_step_scale-30'")["error"]
    assert np.isfinite(curve).all() and curve.iloc[-1] > curve.iloc[0]


def test_progress_names_the_methods_the_problem_and_the_time(first_run):
    (line,) = (line for line in first_run[1] if "Timing" in line and " on net" in line)
    assert line.endswith("flaky, rcd-v1 on net, seed 0: at most 1 s")  # five budgets, with the twin


def test_other_penalties_and_losses_have_a_certified_optimum(results):
    problems = read_table(results / "problems.csv").set_index("problem")
    assert set(problems["f_star_source"]) == {"certified"}
    lasso = rcd.datasets.nesterov(**LASSO)
    x = (
        ElasticNet(1 / 120, l1_ratio=0.25, fit_intercept=False, tol=1e-14)
        .fit(lasso.A, lasso.b)
        .coef_
    )
    optimum = np.sum((lasso.A @ x - lasso.b) ** 2) / 2 + 0.25 * abs(x).sum() + 0.75 * x @ x / 2
    assert problems["f_star"]["net"] == pytest.approx(optimum, rel=1e-9)
    assert read_table(results / "traces.csv")["error"].min() > -1e-12
    assert list(problems["taus"]) == ["30", "30"]  # and not the problem's 6, which none used


def test_each_panel_is_a_column_wide_with_truetype_fonts(results):
    panels = sorted(results.glob("panels/*/*.pdf"))
    assert len(panels) == 2 * 4 + 2 * 2 + 2  # convergence, the grid and the profile
    for content in (path.read_bytes() for path in panels):
        assert b"/FontFile2" in content and b"/Type3" not in content
        assert float(re.search(rb"/MediaBox \[ 0 0 (\S+)", content)[1]) == pytest.approx(3.4 * 72)


def test_the_report_opens_on_the_figures_and_ranks_every_method(results):
    text = (results / "report.html").read_text(encoding="utf-8")
    assert text.index("<figure>") < text.index("<h2>Ranking") == text.index("<h2>")
    ranking = text.split("<h2>")[1]
    assert all(word in ranking for word in ("fista, step_scale = 1", "diverged", "not yet"))
    assert "[&lt;b&gt;] $\\oops$ &amp; 50% of τ_1" in ranking
    assert "not run" not in text and 'id="C1"' not in text


def test_the_table_keeps_a_label_as_text(results):
    wanted = r"{[}\textless{}b\textgreater{}] \$\textbackslash{}oops\$ \& 50\% of $\tau$\_"
    assert wanted in (results / "summary.tex").read_text(encoding="utf-8")


def test_a_failed_method_is_tried_again_and_outdated_figures_are_set_aside(first_run, tmp_path):
    folder = shutil.copytree(first_run[0], tmp_path / "again")
    (folder / "mended").touch()
    config = yaml.safe_load(yaml.safe_dump(CONFIG, sort_keys=False))
    config["methods"]["rcd-v1"]["label"] = "renamed"
    for problem in config["problems"].values():
        problem["figure"] = "new"
    target = "results/own/summary.csv"
    printed = console(folder, config, target)
    assert printed.count("Timing") == 1 and "Failed" not in printed
    flaky = read_table(folder / target).set_index("method").loc["flaky"]
    assert flaky["status"] == "max_time" and np.isnan(flaky["passes"])
    assert not list(folder.glob("results/own/[fp]*/both*"))
    assert len(list(folder.glob("results/own/outdated/*/both*"))) == 3
    assert "turns" not in planned(folder, config)


@pytest.mark.parametrize(
    ("changes", "method", "message"),
    [
        ({"group_size": 5}, {"preset": "ucdc-v1"}, "p: m cannot solve it: .*splits the groups"),
        ({"positive": True}, {"preset": "cyclic"}, "L1 or L1L2"),
        ({"loss": "mine:Unproven"}, FISTA, "mine:Unproven needs a `conjugate`"),
        ({"penalty": "mine:Ridge"}, FISTA, "mine:Ridge needs a `conjugate`"),
        ({"penalty": "mine:Missing"}, FISTA, "problems.p: .*Missing"),
        ({"loss": "hinge"}, FISTA, "a loss is squared, logistic or module:Class"),
        ({"l1_ratio": 0.5, "group_size": 5}, FISTA, "at most one of group_size and l1_ratio"),
        ({}, FISTA | {"grid": {"stepp": [1]}}, "methods.m: .*stepp"),
        ({}, FISTA | {"grid": {"step_scale": [1]}, "options": {"step_scale": 2}}, "under both"),
        ({}, FISTA | {"grid": {"step_scale": ["a b", "a/b"]}}, "two methods would be named"),
        ({}, FISTA | {"label": "two\nlines"}, "a label is one line"),
        ({"loss": "mine:Huber"}, {"object": "workflow.peers:Celer"}, "squared and logistic loss"),
        ({"l1_ratio": 0.5}, {"object": "workflow.peers:Celer"}, "Celer does not take"),
        ({}, {"object": "workflow.peers:ScikitLearnCV"}, "a race whose job is fit"),
    ],
)
def test_what_cannot_work_is_refused_before_any_work(
    changes, method, message, tmp_path, monkeypatch
):
    (tmp_path / "mine.py").write_text(MINE)
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(ConfigError, match=message):
        Experiment(CONFIG | {"problems": {"p": PROBLEM | changes}, "methods": {"m": method}})


@pytest.mark.parametrize("changes", [{"group_size": 5}, {"positive": True, "l1_ratio": 0.5}])
def test_methods_that_can_serve_a_penalty_are_accepted(changes):
    methods = {"rcd-v2": {"grid": {"tau": [8, 4096], "eta": [0.1, 0.9]}}, "fista": FISTA}
    problem = PROBLEM | changes | {"methods": ["rcd-v2"]}
    experiment = Experiment(CONFIG | {"problems": {"p": problem}, "methods": methods})
    options = [
        method["options"]
        for method in map(experiment.methods.get, experiment.problems["p"]["methods"])
    ]
    assert options == [{"tau": tau, "eta": eta} for tau in (8, 4096) for eta in (0.1, 0.9)]


def test_the_tutorials_config_is_valid(tmp_path, monkeypatch):
    text = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
    (tmp_path / "my_methods.py").write_text(re.search(r"```python\n(.*?)```", text, re.S)[1])
    (tmp_path / "train.svm").touch()
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    experiment = Experiment(load(re.search(r"```yaml\n(.*?)```", text, re.S)[1]))
    spec = experiment.methods["greedy_tau-4"]
    lasso = rcd.datasets.nesterov(**LASSO)
    problem = rcd.Problem(rcd.LeastSquares(lasso.A, lasso.b), rcd.L1(1))
    result = rcd.solve(problem, build_method(spec, None))
    assert result.objective == pytest.approx(lasso.f_star, rel=1e-6)
    assert result.trace["passes"][-1] >= result.n_iter
