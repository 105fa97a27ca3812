"""The workflow through Snakemake itself."""

import bz2
import hashlib
import io
import json
import re
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from sklearn.datasets import dump_svmlight_file
from sklearn.linear_model import LogisticRegression

from rcd.datasets import CATALOGUE
from tests.datasets.loopback import serve
from tests.workflow.snake import ROOT, append, checkout, planned, smoke_results, snakemake
from workflow.bench.tables import read_table

PAPER_METHODS = ["rcd-v1", "rcd-v2", "ucdc-v1", "ucdc-v2"]
OWN_METHOD = """
import helper
import rcd

class Shrink:
    def __init__(self, factor):
        self.factor = factor

    def steps(self, state):
        state.reset(self.factor * state.x)
        yield rcd.Step()
"""


def test_smoke_writes_figures_tables_and_provenance():
    results = smoke_results()
    for figure in "fig1", "fig2":
        assert (results / f"figures/{figure}.png").read_bytes().startswith(b"\x89PNG")
        assert (results / f"figures/{figure}.pdf").read_bytes().startswith(b"%PDF")
    problems = read_table(results / "problems.csv")
    assert list(problems["f_star_source"]) == ["known", "certified"]
    assert list(problems["tau"]) == [21, 10]
    traces, summary = read_table(results / "traces.csv"), read_table(results / "summary.csv")
    assert traces["error"].min() > -1e-12
    assert list(summary["method"][:4]) == PAPER_METHODS
    for run in summary.itertuples():
        trace = traces[(traces["problem"] == run.problem) & (traces["method"] == run.method)]
        assert trace["objective"].iloc[-1] == run.objective < trace["objective"].iloc[0]
    provenance = json.loads((results / "runs/lasso/rcd-v2/0.json").read_text())["provenance"]
    assert provenance["versions"]["numpy"] == np.__version__
    assert provenance["threads"] == 1 and provenance["cpu"] and len(provenance["data_sha256"]) == 64


def test_only_what_changed_is_redone(tmp_path):
    root, folder = checkout(tmp_path / "checkout"), tmp_path / "work"
    shutil.copytree(smoke_results().parent.parent, folder)
    config = yaml.safe_load((ROOT / "config/smoke.yaml").read_text())
    # Neither another path to Python nor another order of the data's keys is a change.
    (tmp_path / "venv").symlink_to(sys.prefix)
    python = tmp_path / "venv" / Path(sys.executable).relative_to(sys.prefix)
    lasso = config["problems"]["lasso"]
    lasso["data"]["nesterov"] = dict(reversed(lasso["data"]["nesterov"].items()))
    append(root / "rcd/paper/line_search.py", "# Nor is a comment.\n")
    assert planned(folder, config, root=root, python=python) == {}

    for name in "plot", "_drawing", "cli/__init__", "estimators/__init__":
        append(root / f"rcd/{name}.py")
    jobs = planned(folder, config, root=root)
    assert {"figure_1", "figure_2"} <= jobs.keys() and "run" not in jobs

    config["methods"]["rcd-v2"] = {"options": {"eta": 0.5}}
    (folder / "results/smoke/runs/lasso/ucdc-v1/0.json").unlink()  # as after a kill
    assert planned(folder, config, root=root)["run"] == 2 + 1

    append(root / "rcd/paper/line_search.py")
    jobs = planned(folder, config | {"seeds": [0]}, root=root)
    assert jobs["run"] == 2 * len(config["methods"]) and "generate" not in jobs

    jobs = planned(folder, config | {"name": "other"}, root=root)
    assert not jobs.keys() & {"generate", "reference"}


def test_paper_is_planned_in_full_without_the_default_problems(tmp_path):
    output = snakemake(tmp_path, ROOT / "config/paper.yaml", "--dry-run")
    runs = set(re.findall(r"results/paper/runs/(\w+)/([\w-]+)/0.json", output))
    methods = [*PAPER_METHODS, "rcd-v2-preconditioned"]
    assert runs == {(p, m) for p in ("lasso", "webspam", "kdda") for m in methods}
    assert "imdb" not in output and "results/paper/figures/fig2.pdf" in output
    assert planned(tmp_path, None)["reviews"] == 2


def test_a_bad_config_stops_with_one_line(tmp_path):
    output = snakemake(tmp_path, {"name": "x", "budget": 1}, fails=True)
    assert "'problems' is a required property" in output and "Traceback" not in output


def test_fetch_convert_solve_and_draw_with_methods_of_ones_own(tmp_path):
    entry, rng = CATALOGUE["a9a"], np.random.default_rng(0)
    A = 1.0 * (rng.random((entry.n_samples, 6)) < 0.3)
    b = np.sign(A @ rng.normal(size=6) + rng.normal(size=len(A)))
    dump_svmlight_file(A, b, text := io.BytesIO(), zero_based=False)
    data = bz2.compress(text.getvalue())
    pinned = {"catalogue": "a9a", "sha256": hashlib.sha256(data).hexdigest()}
    (tmp_path / "mine.py").write_text(OWN_METHOD)
    (tmp_path / "helper.py").touch()
    parts = {"sampling": "RandomSubset", "curvature": {"Hessian": {"rho": 1e-3}}}
    config = {
        "name": "own",
        "budget": 0.1,
        "problems": {"NA": {"data": pinned, "loss": "logistic", "c": 10, "tau_ratio": 0.5}},
        "methods": {
            "composed": {"parts": parts | {"solver": "OWLQN"}},
            "mine": {"object": "mine:Shrink", "options": {"factor": 0.5}},
        },
    }
    with serve({entry.path: data}) as server:
        env = {"RCD_LIBSVM_URL": server.url, "RCD_DATA": str(tmp_path / "cache")}
        snakemake(tmp_path, config, env=env)
        assert [path for path, _ in server.requests] == [entry.path]

    results = tmp_path / "results/own"
    (problem,) = read_table(results / "problems.csv").itertuples()
    assert (problem.problem, problem.n_features, problem.tau) == ("NA", entry.n_features, 62)
    peer = LogisticRegression(C=0.1, l1_ratio=1, solver="liblinear", fit_intercept=False, tol=1e-8)
    x = peer.fit(A, b).coef_[0]
    optimum = np.logaddexp(0, -b * (A @ x)).sum() + 10 * abs(x).sum()
    assert problem.f_star == pytest.approx(optimum, rel=1e-8)
    summary = read_table(results / "summary.csv").set_index("method")
    assert summary["objective"]["mine"] == pytest.approx(len(b) * np.log(2))
    assert summary["objective"]["composed"] < summary["objective"]["mine"]
    assert summary["accuracy"]["mine"] == pytest.approx(np.mean(b < 0))
    assert summary["accuracy"]["composed"] > summary["accuracy"]["mine"]
    assert (results / "figures/NA.png").exists()
    run = json.loads((results / "runs/NA/mine/0.json").read_text())
    assert run["provenance"]["source_sha256"] == pinned["sha256"]

    append(tmp_path / "helper.py")
    assert planned(tmp_path, config, env=env)["run"] == 1
