"""The studies, the rankings and the report."""

import re
from math import inf

import pytest

from tests.workflow.made_up import runs
from tests.workflow.snake import smoke_results
from workflow.claims import rankings
from workflow.paper.tables import read_table, write_table
from workflow.report import page as report


def test_the_extra_cost_levels_the_times():
    # To 1e-8: RCD v2 takes 4 s and 360 iterations, UCDC v1 2 s and 200,000, RCD v1 2 s and 200.
    evidence = runs("squared", {"rcd-v1": 4, "rcd-v2": 2, "ucdc-v1": 4}, {"rcd-v2": 90})
    table = rankings.compare(evidence).query("claim == 'C1'")
    extra = table.set_index("rival")["extra_us_per_iteration"] / 1e6
    assert 4 + 360 * extra["ucdc-v1"] == pytest.approx(2 + 200_000 * extra["ucdc-v1"])
    assert (extra["rcd-v1"], extra["ucdc-v2"]) == (inf, 0)


def test_a_method_that_borrows_a_name_is_not_judged(tmp_path):
    tables = [smoke_results() / f"{name}.csv" for name in ("problems", "traces", "summary")]
    rankings.publish(tmp_path / "c.csv", tmp_path / "r.csv", *tables, presets=["rcd-v1"])
    assert set(read_table(tmp_path / "c.csv")["verdict"]) == {"not run"}


def test_smoke_judges_all_but_the_real_data_and_the_theorems_hold():
    verdicts = read_table(smoke_results() / "claims.csv").set_index("claim")["verdict"]
    assert list(verdicts.index[verdicts == "not run"]) == ["C8"]
    assert set(verdicts["T1":]) == {"reproduced"}


def test_a_sweep_run_ends_at_the_accuracy_or_at_the_cap():
    sweeps = read_table(smoke_results() / "sweeps.csv")
    assert set(sweeps["reached"]) == {True, False}
    assert sweeps.query("reached")["error"].between(-1e-12, 1e-6).all()
    assert (sweeps.query("not reached")["passes"] >= 300).all()


def test_the_report_is_self_contained():
    page = (smoke_results() / "report.html").read_text(encoding="utf-8")
    assert re.findall(r'(?:src|href)="(.{5})', page) == ["data:"] * 4
    assert page.count("<figcaption>") == 4
    assert page.index("C1") < page.index("<figure>")


def test_the_report_gives_the_provenance_of_every_measurement():
    page = (smoke_results() / "report.html").read_text(encoding="utf-8")
    sources = re.findall(r"<tr>\s*<td>(.*)</td>", page.split("<h2>Provenance")[1])
    assert set(sources) == {"lasso", "logistic", "theory", "coupling 0", "coupling 0.8"}


def test_names_stay_text(tmp_path):
    for name in "claims", "rankings", "problems", "summary":
        table = read_table(smoke_results() / f"{name}.csv").assign(data="file <i>a&b")
        write_table(tmp_path / f"{name}.csv", table)
    files = *tmp_path.glob("*.csv"), smoke_results() / "figures/fig1.png"
    report.write(tmp_path / "report.html", *files, name="<i>")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<i>" not in page
    assert "file &lt;i&gt;a&amp;b" in page
