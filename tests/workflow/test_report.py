"""The studies, the report and the reference copy."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import rcd
from tests.workflow.made_up import ablation, runs, sweep, together
from tests.workflow.snake import smoke_results
from workflow.bench.standings import costs, rank
from workflow.bench.tables import read_table, write_table
from workflow.claims import leads, sweeps
from workflow.claims.ablation import VARIANTS, with_unit_columns
from workflow.claims.publish import publish
from workflow.experiment.methods import build_method
from workflow.report import figures, kept, page

METHODS = {name: {"preset": name} for name in ("rcd-v1", "rcd-v2", "ucdc-v1", "ucdc-v2", "hybrid")}
JUDGED = ("claims", "comparisons", "rankings", "sensitivity")


def judged(folder, evidence, methods=METHODS):
    """Write the tables of `evidence` and their verdicts, and return all the files."""
    tables = {folder / f"{name}.csv": table for name, table in vars(evidence).items()}
    tables = {path: table for path, table in tables.items() if len(table.columns)}
    for path, table in tables.items():
        write_table(path, table)
    outputs = [folder / f"{name}.csv" for name in JUDGED]
    publish(*outputs, *tables, methods=methods)
    outputs.append(folder / "standings.csv")
    write_table(outputs[-1], rank(costs(evidence.problems, evidence.traces, evidence.summary)))
    outputs.append(folder / "provenance.csv")
    write_table(outputs[-1], pd.DataFrame({"problem": ["made up"]}))
    if not evidence.ablation.empty:
        outputs.append(folder / "leads.csv")
        leads.tabulate(outputs[-1], folder / "problems.csv", folder / "ablation.csv")
    return [*outputs, *tables]


def report(folder, evidence, name="mine"):
    page.write(folder / "report.html", *judged(folder / "own", evidence), name=name, root=folder)
    return (folder / "report.html").read_text(encoding="utf-8")


def keep(project, name="default", evidence=None):
    """By default, a run in which C1 fails."""
    files = judged(project / name, evidence or together(ablation({"rcd-v1": 3.9}), sweep()))
    kept.keep(*(project / kept.FOLDER / name / file.name for file in files), *files)


def test_a_method_that_borrows_a_name_is_not_judged(tmp_path):
    judged(tmp_path, runs("squared"), METHODS | {"rcd-v2": {"preset": "auto"}})
    assert set(read_table(tmp_path / "claims.csv")["verdict"]) == {"not run"}


def test_smoke_judges_all_but_the_real_data_and_the_theorems_hold():
    verdicts = read_table(smoke_results() / "claims.csv").set_index("claim")["verdict"]
    assert list(verdicts.index[verdicts == "not run"]) == ["C8"]
    assert set(verdicts["T2":]) == {"reproduced"}
    steps = read_table(smoke_results() / "comparisons.csv").query("claim == 'T1'")
    broken = steps[steps["outcome"] != "holds"]
    assert list(broken["comparison"]) == ["10 × identity: printed bound"]


def test_rescaling_gives_unit_columns_and_keeps_the_steps_of_rcd_v1():
    lasso = rcd.datasets.nesterov(200, 100, 0.2, 5)
    given = rcd.Problem(rcd.LeastSquares(lasso.A, lasso.b), rcd.L1(1))
    rescaled = with_unit_columns(given)
    assert np.linalg.norm(rescaled.loss.A.toarray(), axis=0) == pytest.approx(1)
    one, other = (rcd.solve(p, "rcd-v1", tol=0, max_iter=300).objective for p in (given, rescaled))
    assert one == pytest.approx(other, rel=1e-12)


@pytest.mark.parametrize("name", ["no off-diagonals", "closer solve", "preconditioned"])
def test_a_variant_of_the_ablation_takes_other_steps_than_rcd_v2(name):
    lasso = rcd.datasets.nesterov(n_features=60, n_samples=120, density=0.1, n_nonzero=4)
    problem = rcd.Problem(rcd.LeastSquares(lasso.A, lasso.b), rcd.L1(1))
    methods = (build_method(VARIANTS[key], tau=20) for key in (name, "rcd-v2"))
    varied, plain = (rcd.solve(problem, method, tol=0, max_iter=5).x for method in methods)
    assert not np.allclose(varied, plain)


def test_the_papers_report_opens_on_what_was_measured(tmp_path):
    text = report(
        tmp_path, together(ablation({"closer solve": 0.5}), runs("logistic", data="b")), "paper"
    )
    opening = text.partition("<h2>")[0]
    assert "accuracy holds over a range of budgets.</b>" in opening
    assert "second-order information, holds in part" in opening
    assert "needs 4 times the passes of v2, and 1 times if" in opening
    assert "That lead is gone if the subproblem is solved more closely." in opening
    assert "rcd-v2 beats ucdc-v1 on 1 and ucdc-v2 on 1." in opening


def test_a_sweep_run_ends_at_the_accuracy_or_at_the_cap():
    table = read_table(smoke_results() / "sweeps.csv")
    assert set(table["reached"]) == {True, False}
    assert table.query("reached")["error"].between(-1e-12, 1e-6).all()
    assert (table.query("not reached and method != 'ucdc-v2'")["passes"] >= 300).all()
    passes = table.pivot(index=["sweep", "coupling", "scaling", "tau"], columns="method")["passes"]
    assert (passes["ucdc-v2"] >= passes["ucdc-v1"]).all()


def test_scaling_spreads_the_columns_and_keeps_the_optimum():
    generator = {"n_features": 200, "n_samples": 100, "density": 0.2, "n_nonzero": 5, "seed": 0}
    plain, _ = sweeps.instance(generator, sweeps.Point(coupling=0, scaling=1, tau=1))
    scaled, f_star = sweeps.instance(generator, sweeps.Point(coupling=0, scaling=100, tau=1))
    units = abs(scaled.loss.A).sum(axis=0) / abs(plain.loss.A).sum(axis=0)
    assert 80 < units.max() / units.min() <= 100
    assert rcd.solve(scaled, tol=1e-10).objective == pytest.approx(f_star, rel=1e-9)


def test_the_report_is_self_contained_and_shows_the_claims_that_it_can_judge():
    text = (smoke_results() / "report.html").read_text(encoding="utf-8")
    assert re.findall(r'(?:src|href)="([^#].{4})', text) == ["data:"] * 6
    assert text.count("<figcaption>") == 6
    assert text.count('<div class="row">') == 14 and 'id="C8"' not in text


def test_the_report_gives_the_provenance_of_every_measurement():
    text = (smoke_results() / "report.html").read_text(encoding="utf-8")
    sources = re.findall(r"<tr><td>(.*?)</td>", text.split("<h2>Provenance")[1])
    assert set(sources) == {"lasso", "logistic", "theory", "sweeps"}


def test_the_chart_places_each_seed_against_its_threshold(tmp_path):
    # Hybrid's lead over v1 is the threshold of 1.1 times 1/2, 2 and 5, on an axis from 1/4 to 4.
    evidence = runs("squared", {"rcd-v1": 2, "hybrid": [1.1, 4.4, 11], "rcd-v2": 0.01})
    c2 = report(tmp_path, evidence).split('<div class="row">')[2].partition("v1 then v2")[2]
    dots = re.findall(r'class="dot open" style="left: ([\d.]+)%[^>]*>(.)', c2)
    assert dots == [("25.0", "●"), ("75.0", "●"), ("100.0", "▶")]


def test_the_report_says_which_margin_was_used(tmp_path):
    assert "within 2.0% in the median" in report(tmp_path, runs("squared"))
    assert "wide margin of 2.25" in report(tmp_path, runs("squared", twins=None))


def test_tables_without_twins_timing_or_scaling_are_reported(tmp_path):
    evidence = replace(together(runs("squared"), sweep()), twins=pd.DataFrame())
    del evidence.problems["timing"], evidence.sweeps["scaling"]
    assert "wide margin of 2.25" in report(tmp_path, evidence)


def test_names_stay_text(tmp_path):
    text = report(tmp_path, runs("squared", data='"><i>a&b'), name="<i>")
    assert "<i>" not in text
    assert "&#34;&gt;&lt;i&gt;a&amp;b" in text


def test_the_sensitivity_figure_is_drawn(tmp_path):
    judged(tmp_path, together(runs("squared"), runs("logistic", data="other")))
    figures.sensitivity(tmp_path / "f.pdf", tmp_path / "f.png", tmp_path / "sensitivity.csv")
    assert (tmp_path / "f.png").read_bytes().startswith(b"\x89PNG")


def test_the_default_report_shows_the_reference_beside_the_readers_values(tmp_path):
    mine = runs("squared", {"rcd-v2": 40})
    assert "reference:" not in report(tmp_path, mine, "default")
    keep(tmp_path)
    text = report(tmp_path, mine, "default")
    assert "<td>1 (fails)</td><td>last budget / first</td>" in text
    assert "reference: not reproduced" in text.split('<div class="row">')[1]
    assert "reference:" not in report(tmp_path, mine, "other")


def test_the_page_of_results_shows_a_long_runs_verdict_beside_the_defaults(tmp_path):
    keep(tmp_path)
    keep(tmp_path, "fig1-full", runs("squared", {"rcd-v2": 40}))
    text = (tmp_path / kept.FOLDER / "claims.md").read_text(encoding="utf-8")
    assert re.search(r"C1 .*\| not reproduced +\| full size: reproduced ", text)
