"""The ranking, the performance profile and the looks of the methods, on made-up traces."""

import json
from math import inf, nan

import pytest
from matplotlib.figure import Figure

from tests.workflow.made_up import runs, together
from workflow.bench.standings import costs, rank
from workflow.report import history, tables
from workflow.report.convergence import curves
from workflow.report.costs import ratios
from workflow.report.panels import Cast

SPEEDS = {"rcd-v1": 4, "rcd-v2": 2, "ucdc-v1": 0.2, "ucdc-v2": 0.1, "hybrid": 8}


def costs_of(evidence):
    return costs(evidence.problems, evidence.traces, evidence.summary)


def test_methods_rank_by_time_and_those_that_miss_by_their_last_error():
    table = tables.ranking(rank(costs_of(runs("squared", SPEEDS))), {"hybrid": "Ours"})
    assert list(table["method"]) == ["Ours", "rcd-v1", "rcd-v2", "ucdc-v1", "ucdc-v2"]
    assert list(table["time (s)"]) == ["1.00", "2.00", "4.00", "> 10.0", "> 10.0"]
    assert list(table["solved"]) == 3 * ["1/1"] + 2 * ["0/1"]


def test_the_target_is_one_that_half_of_the_methods_reach():
    slow = {name: speed / 8.5 for name, speed in SPEEDS.items()}  # the third gains 2.35 digits
    assert set(costs_of(runs("squared", slow))["target"]) == {0.01}


def test_a_profile_holds_each_cost_over_the_least():
    both = together(runs("squared", SPEEDS), runs("squared", SPEEDS | {"rcd-v2": 16}, data="b"))
    spent = costs_of(both)
    table = ratios(spent, "time").droplevel("seed")
    assert list(table.loc["made up"]) == pytest.approx([2, 4, inf, inf, 1])
    assert list(table.loc["b"]) == pytest.approx([4, 1, inf, inf, 2])
    spent.loc[spent["method"] == "hybrid", "passes"] = nan
    assert list(ratios(spent, "passes").loc["made up"].iloc[0]) == pytest.approx([1, 2, inf, inf])


def test_a_method_looks_the_same_whoever_shares_its_figure():
    traces = runs("squared", {"mine": 1, "yours": 2}).traces
    cast = Cast({"mine": "My method", "yours": "Yours"})
    both, alone = (
        curves(traces[traces["method"].isin(names)], "time", "error", cast, Figure().subplots())
        for names in (["mine", "yours"], ["yours"])
    )
    looks = [(line.get_color(), line.get_marker()) for line in (*both.values(), alone["Yours"])]
    assert looks[0] != looks[1] == looks[2]


def test_the_history_is_read_from_asvs_results_in_the_order_of_the_commits(tmp_path):
    (tmp_path / "machine").mkdir()
    block = [[1e-4, None], [["'rcd-v1'", "'rcd-v2'"], ["'squared'"], ["64"]]]
    for commit, date in ("b" * 40, 1), ("a" * 40, 2):
        results = {history.BENCHMARKS[0]: block, history.BENCHMARKS[1]: [[date], [["'squared'"]]]}
        content = {"commit_hash": commit, "date": date, "params": {}, "python": "3.11"}
        content |= {"result_columns": ["result", "params", "version"], "results": results}
        (tmp_path / f"machine/{commit[:8]}-virtualenv.json").write_text(json.dumps(content))
    single, blocks = history.draw(history.read(tmp_path)).axes
    assert [label.get_text() for label in single.get_xticklabels()] == ["bbbbbbb", "aaaaaaa"]
    assert list(single.lines[0].get_ydata()) == [1e6, 2e6]
    assert [line.get_label() for line in blocks.lines] == ["rcd-v1"]
