"""The verdict rules, on made-up traces."""

import re
from math import inf, nan

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.workflow.made_up import ablation, runs, steps, sweep, together, two_problems, without
from workflow.bench.traces import Bounds, cost_to, exactly
from workflow.claims.bars import Timing
from workflow.claims.evidence import CLOSER, DIAGONAL, PRECONDITIONED, RESCALED, Evidence
from workflow.claims.rankings import rank
from workflow.claims.rules import CLAIMS
from workflow.claims.sensitivity import judge_each
from workflow.claims.verdicts import compare, judge

YES = "reproduced"
NO = "not reproduced"
MIXED = "mixed"
UNSURE = "inconclusive"
NOT_RUN = "not run"
NEAR = 1.09  # under the least lead of 1.1, but by less than the made-up twins' 2%


def late(time):
    """Behind a steady 0.2 digits a second until the fifth second, and twice as far at the end."""
    return 0.04 * time**2


def ahead(*spans):
    """Two digits ahead of SLOW within these spans of time, and level with it elsewhere."""
    return lambda time: 0.1 * time + 2 * sum((a <= time) & (time <= b) for a, b in spans)


def lasso(v1=0.1, v2=0.1, **options):
    return runs("squared", SLOW | {"rcd-v1": v1, "rcd-v2": v2}, **options)


def real(webspam=0.995, kdda=0.995, prefix="LIBSVM data set", **options):
    accuracies = {f"{prefix} webspam": webspam, f"{prefix} kdda": kdda}
    return together(
        *(runs("logistic", data=d, accuracy=a, **options) for d, a in accuracies.items())
    )


def by_hand(kdda_rows=8_407_752):
    """Files of the real shapes. The largest index in one is a little low."""
    evidence = real(prefix="file")
    evidence.problems["n_samples"] = [350_000, kdda_rows]
    evidence.problems["n_features"] = [16_609_143, 20_216_000]
    return evidence


STUCK = dict.fromkeys(("rcd-v1", "rcd-v2", "ucdc-v1", "hybrid"), 0.1)
SLOW = {"ucdc-v1": 0.1, "ucdc-v2": 0.1}
NO_LEAD = dict.fromkeys((CLOSER, PRECONDITIONED, RESCALED), 0.5)
CASES = [
    ("C1", YES, lasso(v2=ahead((2, 6)))),
    ("C1", YES, lasso(v2=1)),  # from 1.1 s until the budget ends
    ("C1", YES, lasso(v1=lambda time: 10.0 * (time > 5), v2=1)),  # though v1 finishes first
    ("C1", YES, lasso(v2=ahead((0.5, 1.5), (5, 9)))),  # the widest range counts, not the longest
    ("C1", NO, runs("squared")),
    ("C1", NO, lasso(v2=ahead((4, 6)))),
    ("C1", NO, lasso(v2=ahead((2, 3), (4, 6)))),  # two narrow ranges are not one wide one
    ("C1", NO, lasso(v1=2, v2=2.2)),  # v2 finishes first, but is never a digit ahead
    ("C1", NO, lasso(v1=ahead((2, 6)), v2=ahead((2, 6)))),  # it is not alone
    ("C1", MIXED, together(lasso(v2=1), lasso(data="other"))),
    ("C1", UNSURE, lasso(v2=ahead((8, 10)))),  # the budget cuts the range short
    ("C1", UNSURE, lasso(v2=ahead((2.95, 5.95)))),  # within the noise of the threshold
    ("C1", UNSURE, lasso(v2=[1, 1, 0.1])),
    ("C1", UNSURE, lasso(v2=ahead((2, 5)), twins=None)),  # separate jobs need a wider range
    ("C1", YES, lasso(v2=ahead((2, 8)), twins=None)),
    ("C1", NOT_RUN, runs("logistic")),
    ("C2", YES, runs("squared")),
    ("C2", YES, lasso(v1=ahead((1, 3)), v2=ahead((4, 10)))),
    ("C2", MIXED, lasso(v1=ahead((3, 9)), v2=ahead((1, 2)))),  # v1's lead is not the early one
    ("C2", MIXED, runs("squared", {"hybrid": 7.5})),
    ("C2", MIXED, runs("squared", {"rcd-v1": 1})),
    ("C2", NO, runs("squared", {"rcd-v1": 1, "hybrid": 2})),
    ("C2", UNSURE, lasso(v1=ahead((8, 10)))),
    ("C3", YES, runs("squared")),
    ("C3", NO, runs("squared", rates={"ucdc-v2": 5e4})),
    ("C3", MIXED, two_problems("squared", rates={"ucdc-v2": 5e4})),
    ("C3", UNSURE, runs("squared", rates={"ucdc-v2": 1e4})),
    ("C4", YES, runs("squared")),  # though under half of all searches, counting those in rounding
    ("C4", NO, runs("logistic", share=0.3)),
    ("C4", MIXED, two_problems("logistic", share=0.3)),
    ("C4", UNSURE, runs("logistic", rates={"rcd-v2": 0})),
    ("C5", YES, runs("logistic")),
    ("C5", YES, runs("logistic", {"rcd-v1": late, "rcd-v2": late, "ucdc-v1": 0.2})),
    ("C5", NO, runs("logistic", {"ucdc-v1": 7.5})),
    ("C5", MIXED, runs("logistic", {"rcd-v2": 1})),
    ("C5", MIXED, two_problems("logistic", speeds={"ucdc-v2": 20})),
    ("C5", UNSURE, runs("logistic", {"rcd-v2": NEAR})),
    ("C5", UNSURE, runs("logistic", {"rcd-v2": [3, 3, 0.9]})),
    ("C5", UNSURE, runs("logistic", {"rcd-v2": [3, 0.9, 0.9]})),
    ("C5", YES, runs("logistic", {"rcd-v2": [1.2, 1.2, 1.04]})),  # one seed's lead is merely small
    ("C5", UNSURE, runs("logistic", {"rcd-v2": 2}, twins=None)),
    ("C5", YES, runs("logistic", twins=None)),
    ("C5", UNSURE, runs("logistic", {"rcd-v2": 1.15}, twins=1.2)),
    ("C6", YES, runs("logistic")),
    ("C6", NO, runs("logistic", {"rcd-v2": 7.5})),
    ("C6", MIXED, runs("logistic", {"ucdc-v1": 20})),
    ("C6", MIXED, runs("logistic", rates={"rcd-v1": 300})),  # faster by cheaper iterations alone
    ("C6", UNSURE, runs("logistic", {"ucdc-v1": 7.5 / NEAR})),
    ("C7", YES, runs("logistic", rates={"rcd-v2": 55})),
    ("C7", NO, runs("logistic", rates={"rcd-v2": 45})),
    ("C7", NO, runs("logistic", rates={"rcd-v1": 45})),
    ("C7", MIXED, two_problems("logistic", rates={"rcd-v2": 45})),
    ("C7", UNSURE, runs("logistic", rates={"rcd-v2": 50})),
    ("C8", YES, real()),
    ("C8", YES, by_hand()),
    ("C8", NOT_RUN, by_hand(kdda_rows=510_302)),
    ("C8", NO, real(0.9, 0.98)),
    ("C8", MIXED, real(kdda=0.9)),
    ("C8", UNSURE, real(speeds=STUCK)),
    ("C8", NOT_RUN, real(prefix="file")),
    ("C8", NOT_RUN, real(c=1)),
    ("C8", NOT_RUN, runs("logistic", data="LIBSVM data set kdda")),
    ("C9", YES, sweep()),
    ("C9", YES, sweep(ucdc=(10, 1000), kind="scaling")),
    ("C9", NO, sweep(v1=(10, 100), v2=(10, 1000))),
    ("C9", MIXED, sweep(v1=(10, 100), v2=(20, 120))),  # v2 degrades less, from a worse start
    ("C9", MIXED, together(sweep(), sweep(ucdc=(10, 20), tau=4))),
    ("C9", MIXED, together(sweep(), sweep(ucdc=(10, 10), kind="scaling"))),
    ("C9", UNSURE, sweep(v2=(10, 950), ucdc=(10, 1000))),  # UCDC's cost is only a bound
    ("E1", YES, ablation()),
    ("E1", NO, ablation(NO_LEAD | {DIAGONAL: 4})),
    ("E1", NO, ablation(dict.fromkeys(NO_LEAD, 0.01) | {DIAGONAL: 5})),  # they never get there
    ("E1", MIXED, ablation({DIAGONAL: 4})),
    ("E1", MIXED, ablation({CLOSER: 0.5})),
    ("E1", MIXED, ablation({PRECONDITIONED: 1})),
    ("E1", MIXED, ablation({RESCALED: 0.5})),
    ("E1", MIXED, together(ablation(), ablation(NO_LEAD | {DIAGONAL: 4}, data="other"))),
    ("E1", UNSURE, ablation({"rcd-v2": 1})),  # there is no lead to explain
    ("E1", UNSURE, ablation({CLOSER: [4, 4, 0.5]})),
    ("E1", NOT_RUN, runs("squared")),
    ("T1", YES, steps("bounds")),
    ("T1", NO, steps("bounds", last={"size": 0.05})),
    ("T1", MIXED, steps("bounds", last={"printed_size_bound": 1.5})),
    ("T1", MIXED, steps("bounds", last={"decrease": 0})),
    ("T1", UNSURE, steps("bounds", last={"size_bound": nan})),
    ("T2", YES, steps("bounds")),
    ("T2", NO, steps("bounds", last={"length": 1e-9})),
    ("T2", UNSURE, steps("bounds", last={"length_bound": nan})),
    ("T3", YES, steps("nonconvex")),
    ("T3", NO, steps("nonconvex", last={"stationarity": 0.5})),
    ("T3", UNSURE, steps("nonconvex", lowest_eigenvalue=1.0)),
    ("T4", YES, steps("local")),
    ("T4", NO, steps("local", last={"size": 0.5})),
    ("T4", UNSURE, steps("local", radius=1e-8)),
    ("T5", YES, steps("local")),
    ("T5", NO, steps("local", order=1.0, vanishing=1.0)),
    ("T5", MIXED, steps("local", order=1.0)),
    ("T5", MIXED, steps("local", vanishing=1.0)),
    ("T5", UNSURE, steps("local", order=1.6)),
]


def row(claim, evidence):
    return judge(compare(evidence, [claim]), evidence).set_index("claim").loc[claim]


@pytest.mark.parametrize(("claim", "expected", "evidence"), CASES)
def test_verdict(claim, expected, evidence):
    assert row(claim, evidence)["verdict"] == expected


def test_every_rule_is_tested_for_every_verdict():
    wanted = {(claim, verdict) for claim in CLAIMS for verdict in (YES, NO, MIXED, UNSURE)}
    one_part_on_one_problem = {(claim, MIXED) for claim in ("T2", "T3", "T4")}
    assert {case[:2] for case in CASES} >= wanted - one_part_on_one_problem


def test_another_penalty_is_not_the_papers_problem():
    evidence = runs("squared")
    evidence.problems["penalty"] = "groups of 5"
    assert set(judge(compare(evidence), evidence)["verdict"]) == {NOT_RUN}


def test_without_data_nothing_is_run():
    assert set(judge(compare(Evidence()), Evidence())["verdict"]) == {NOT_RUN}


def test_a_verdict_names_its_data_and_the_parts_that_did_not_run():
    judged = row("C2", without(runs("squared", {"rcd-v1": [5, 7.5, 10]}), "hybrid"))
    assert judged["data"] == "made up: made up, 5 × 7, c = 10, up to 10 s a run, 3 seeds"
    assert judged["measured"].endswith("(holds) | v1 then v2 beats both: not run")


def test_the_range_of_budgets_is_given_in_seconds_beside_the_order_of_finishing():
    # RCD v2 is a digit ahead of v1 from 1/(4 − 2) s, until v1 is a digit from 1e-8 at 7/2 s.
    judged = row("C1", lasso(v1=2, v2=4))
    first, last = map(float, re.search(r"from (\S+) to (\S+) s", judged["detail"]).groups())
    assert (first, last) == pytest.approx((0.5, 3.5), rel=0.01)
    assert judged["detail"].endswith("1e-8: rcd-v2 2, rcd-v1 4, ucdc-v1 ≥ 10, ucdc-v2 ≥ 10.")
    assert "at no budget" in row("C1", lasso())["detail"]


def test_the_lead_comes_with_the_error_at_its_ends():
    detail = row("C1", lasso(v1=0.1, v2=ahead((2, 6))))["detail"]
    first, last = map(float, re.search(r"falls from (\S+) to (\S+)\. ", detail).groups())
    assert 10**-2.3 < first < 10**-1.1 and 10**-2.7 < last < 10**-1.5


def test_the_logistic_claims_have_their_ranges_too():
    rates = {"rcd-v1": late, "rcd-v2": 0.1, "ucdc-v1": 0.2, "ucdc-v2": 0.1}
    v1, v2, ucdc = row("C5", runs("logistic", rates))["detail"].split("; ")
    (overtakes,) = re.search(r"from (\S+) to 10 s, where the runs end", v1).groups()
    assert float(overtakes) == pytest.approx(5, rel=0.01)
    assert v2 == "RCD v2 is at no budget"
    assert float(re.search(r"to (\S+) s\.", ucdc)[1]) == pytest.approx(5, rel=0.01)
    assert f"from {overtakes} to 10 s" in row("C6", runs("logistic", rates))["detail"]


def test_the_ablation_is_judged_where_the_lead_is_widest():
    def v2(time):  # 4 times as quick as v1 for two digits, and then as slow
        return np.minimum(4 * time, 1.5 + time)

    table = compare(ablation({"rcd-v2": v2, CLOSER: v2}), ["E1"]).set_index("comparison")
    assert table["low"][f"rcd-v1 / {CLOSER}"] == pytest.approx(4)


def test_every_pair_is_given_and_a_tie_is_told_from_a_loss():
    table = compare(runs("logistic", {"rcd-v1": 1, "rcd-v2": 0.5}), ["C5"]).set_index("comparison")
    assert table["low"].to_dict() == pytest.approx(
        {
            "ucdc-v1 / rcd-v1": 1,
            "ucdc-v2 / rcd-v1": 10,
            "ucdc-v1 / rcd-v2": 0.5,
            "ucdc-v2 / rcd-v2": 5,
        }
    )
    assert list(table["outcome"]) == ["tie", "holds", "fails", "holds"]


@pytest.mark.parametrize(
    ("twins", "margin"), [(1, 1.1), ([1.01, 0.99, 2], 1.1), ([0.8, 0.8, 1], 1.25**2), (None, 2.25)]
)
def test_the_margin_comes_from_the_twins(twins, margin):
    assert Timing.of(runs("squared", twins=twins)).margin == pytest.approx(margin)


def test_costs_are_interpolated_and_a_miss_is_a_bound():
    trace = runs("squared").traces.query("method == 'ucdc-v1'")
    assert cost_to(trace, 10**-2.345, "passes") == pytest.approx((7.035, 7.035))
    assert cost_to(trace, 1e-11) == Bounds(10, inf)


@settings(derandomize=True)
@given(st.floats(0.9, 1.3), st.floats(1.001, 1.2), st.floats(0, 0.999))
def test_an_error_within_the_noise_never_reverses_an_outcome(lead, noise, share):
    bar = Timing(turns=True, noise=noise).lead()
    outcomes = {bar.outcome([exactly(value)]) for value in (lead, lead * noise**share)}
    assert "holds" not in outcomes or outcomes <= {"holds", "open"}


def test_the_extra_cost_levels_the_times():
    # To 1e-8: RCD v2 takes 4 s and 360 iterations, UCDC v1 2 s and 200,000, RCD v1 2 s and 200.
    evidence = runs("squared", {"rcd-v1": 4, "rcd-v2": 2, "ucdc-v1": 4}, {"rcd-v2": 90})
    extra = rank(evidence).query("claim == 'C1'").set_index("rival")["extra_us_per_iteration"] / 1e6
    assert 4 + 360 * extra["ucdc-v1"] == pytest.approx(2 + 200_000 * extra["ucdc-v1"])
    assert (extra["rcd-v1"], extra["ucdc-v2"]) == (inf, 0)


@pytest.mark.parametrize(("v1", "ucdc"), [(late, 0.2), (0.2, late)])
def test_curves_cross_where_they_meet(v1, ucdc):
    table = rank(runs("logistic", {"rcd-v1": v1, "ucdc-v1": ucdc})).set_index(["favoured", "rival"])
    crossed = table.loc["rcd-v1", "ucdc-v1"]
    assert np.log10(crossed["crossing_error"]) == pytest.approx(-1, abs=0.03)
    assert crossed["crossing_time"] == pytest.approx(5, abs=0.1)
    assert table.loc["rcd-v2", "ucdc-v2"]["seeds_crossing"] == 0
    # Before the crossing the other one leads, and the columns that are not judged show it.
    ends_ahead = crossed["time_ratio"] > 1
    assert (crossed["least_iteration_ratio"] < 0.9 * crossed["iteration_ratio"]) == ends_ahead


def test_steady_rates_give_one_lead_all_the_way():
    table = rank(runs("squared", {"rcd-v1": 4, "rcd-v2": 2})).set_index(["favoured", "rival"])
    pair = table.loc["rcd-v1", "rcd-v2"]
    assert pair["tenfold_time_ratio"] == pytest.approx(2)
    assert pair["least_iteration_ratio"] == pytest.approx(pair["iteration_ratio"])


def test_each_problem_is_judged_alone_for_each_inner_solver():
    plain = {"options": {"preconditioned": False}}
    methods = {name: {"preset": name} for name in ("rcd-v1", "ucdc-v1", "ucdc-v2")}
    methods |= {name: {"preset": name} | plain for name in ("rcd-v2", "hybrid")}
    methods |= {"quick": {"preset": "rcd-v2", "options": {"preconditioned": True}}}
    evidence = together(runs("squared", {"quick": 40}), runs("squared", {"quick": 1}, data="other"))
    table = judge_each(evidence, methods)
    assert table.query("claim == 'C1'").set_index(["solver", "problem"])["verdict"].to_dict() == {
        ("rcd-v2, plain OWL-QN", "made up"): NO,
        ("rcd-v2, plain OWL-QN", "other"): NO,
        ("quick, preconditioned OWL-QN", "made up"): YES,
        ("quick, preconditioned OWL-QN", "other"): NO,
    }
    combined = table[table["comparison"].str.endswith("hybrid")]
    assert set(combined["solver"]) == {"rcd-v2, plain OWL-QN"}
