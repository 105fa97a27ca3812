"""The suite and Figure 3: the choice of τ, the winners, the gains, and a method that is added."""

import json
from math import inf
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import rcd
from tests.workflow.made_up import runs
from tests.workflow.snake import planned, snakemake
from workflow.bench import run
from workflow.bench.standings import costs, rank
from workflow.bench.tables import read_table, write_table
from workflow.claims import ingredients
from workflow.claims.evidence import Evidence
from workflow.claims.verdicts import compare
from workflow.experiment.code import digest
from workflow.experiment.config import ConfigError, Experiment
from workflow.report import ingredients as shown
from workflow.report import latex, winners

DATA = {"nesterov": {"n_features": 200, "n_samples": 100, "density": 0.2, "n_nonzero": 5}}
PROBLEM = {"data": DATA, "loss": "squared", "c": 1, "stop_error": 1e-6}


def timed(speeds):
    evidence = runs("squared", speeds)
    own = {
        name: getattr(evidence, name).query("method in @speeds", local_dict={"speeds": [*speeds]})
        for name in ("traces", "summary")
    }
    return Evidence(evidence.problems.assign(stop_error=1e-8), **own)


def standings_of(evidence):
    return rank(costs(evidence.problems, evidence.traces, evidence.summary))


@pytest.mark.parametrize(
    ("ends", "best"),
    [
        ({1: ("stop_error", 0.5, 2), 0.1: ("stop_error", 0.2, 3), 0.01: ("max_time", 0.2, 4)}, 0.1),
        ({1: ("max_time", 9, 1), 0.1: ("max_time", 1, 3), 0.01: ("max_time", 1, 2)}, 0.01),
        ({1: ("diverged", 0.1, 1), 0.1: ("max_time", 1, 3)}, 0.1),
    ],
)
def test_the_best_tau_is_the_quickest_or_else_the_lowest_in_time(ends, best, monkeypatch):
    def alone(trial, name, spec):
        status, time, objective = ends[spec["tau_ratio"]]
        trace = {"time": np.array([0, time]), "objective": np.array([5, objective])}
        return {"status": status, "budget": spec["budget"], "trace": trace}

    monkeypatch.setattr(run, "alone", alone)
    trial = SimpleNamespace(budget=lambda spec: 1)
    assert run.with_best_tau(trial, {"tau_ratios": list(ends)})["tau_ratio"] == best


@pytest.mark.parametrize(
    ("method", "message"),
    [
        ({"preset": "cdn", "tau_ratios": [1]}, "cdn has no τ"),
        ({"preset": "pcdm", "tau_ratios": [1], "options": {"tau": 2}}, "not both"),
        ({"preset": "pcdm", "tau_ratios": [1], "grid": {"tau_ratio": [1]}}, "not both"),
        ({"preset": "pcdm", "grid": {"tau_ratio": [2]}}, "greater than the maximum"),
    ],
)
def test_a_ratio_that_cannot_apply_is_refused(method, message):
    with pytest.raises(ConfigError, match=message):
        Experiment({"name": "x", "budget": 1, "problems": {"p": PROBLEM}, "methods": {"m": method}})


def test_a_winner_is_named_with_and_without_the_libraries_and_must_reach_the_target():
    speeds = {"auto": 8, "a": 4, "b": 0.1}
    table = winners.winners(
        standings_of(timed(speeds)),
        {"auto": "auto", "a": "50% A", "b": "b"},
        libraries=["auto"],
    )
    assert list(table.iloc[0, [1, 2, 3, 5]]) == ["auto (1 s)", "50% A (2 s)", "none", "2 of 3"]
    assert r"50\% A (2 s)" in latex.plain(table)


def test_the_properties_of_two_columns_at_a_known_angle():
    A = np.array([[2.0, 0.6, 0], [0, 0.8, 0], [0, 0, 1]])
    problem = rcd.Problem(rcd.LeastSquares(A, [5.0, 3, 0]), rcd.L1(0.1))
    expected = {"support": 2 / 3, "curvature": 1, "coupling": 0.6, "condition": 1.6 / 0.4}
    assert ingredients.properties(problem) == pytest.approx(expected)


def test_a_rung_pays_only_if_it_doubles_the_speed_of_every_one_below(tmp_path):
    speeds = {"ucdc-v1": 1, "local": 3, "small": 0.9, "large": 1.5, "rcd-v2": 4.5, "auto": 18}
    evidence = timed(speeds)
    files = [tmp_path / name for name in ("gains", "problems", "traces", "standings")]
    tables = evidence.problems, evidence.traces, standings_of(evidence)
    for file, table in zip(files[1:], tables, strict=True):
        write_table(file, table)
    given = {name: name for name in speeds} | {"small": "rcd-v1", "large": "rcd-v1"}
    ingredients.climb(*files, given=given)
    facts = {"support": 0.5, "curvature": 0.1, "coupling": 0.2, "condition": inf}
    properties = pd.DataFrame([{"problem": "made up", "held_out": True} | facts])
    found = {"gains": read_table(files[0]), "properties": properties}
    cells = ["made up (held out)", "3, pays (right)", "0.5 (right)", "1.5 (wrong)", "4, pays"]
    assert list(shown.paying(found).iloc[0]) == cells
    assert "held-out data, 2 of 3 predictions were right and 1 " in shown.score(found)
    judged = compare(Evidence(**found), ["C9"]).set_index("part")
    assert judged.loc["v2 leads in time on real data", "low"] == pytest.approx(4.5)
    easy = found | {"properties": properties.assign(condition=99)}
    assert compare(Evidence(**easy), ["C9"]).empty


def test_a_method_that_is_added_redoes_no_other(tmp_path):
    methods = {"rcd-v1": {"family": "blocks", "tau_ratios": [0.25, 0.5]}}
    config = {"name": "s", "budget": 0.2, "seeds": [0, 1], "timing": "by-method"}
    config |= {"problems": {"p": PROBLEM}, "methods": methods}
    record = tmp_path / "results/s/runs/p/rcd-v1/1.json"
    snakemake(tmp_path, config, record.relative_to(tmp_path))
    assert json.loads(record.read_bytes())["options"]["tau"] in (50, 100)
    methods["ucdc-v1"] = None
    jobs = planned(tmp_path, config)
    assert [rule for rule in jobs if rule.startswith("run")] == [f"runs_{digest('ucdc-v1')}"]
    assert "winners" in jobs
