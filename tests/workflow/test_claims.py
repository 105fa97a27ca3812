"""The verdict rules, on made-up traces."""

from math import inf, nan

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.workflow.made_up import runs, steps, sweep, together, two_problems, without
from workflow.claims.bars import Timing
from workflow.claims.evidence import Bounds, Evidence, cost_to, exactly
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


def real(webspam=0.995, kdda=0.995, prefix="LIBSVM data set", **options):
    accuracies = {f"{prefix} webspam": webspam, f"{prefix} kdda": kdda}
    return together(
        *(runs("logistic", data=d, accuracy=a, **options) for d, a in accuracies.items())
    )


STUCK = dict.fromkeys(("rcd-v1", "rcd-v2", "ucdc-v1", "hybrid"), 0.1)
CASES = [
    ("C1", YES, runs("squared", {"rcd-v2": 7.5 * 1.15})),
    ("C1", YES, runs("squared", {"rcd-v1": 0.5, "ucdc-v1": 0.5})),  # the others never get there
    ("C1", NO, runs("squared")),
    ("C1", NO, runs("squared", {"rcd-v2": 0.1})),
    ("C1", NO, runs("squared", {"rcd-v2": 7.5})),  # a tie is a result
    ("C1", MIXED, two_problems("squared", speeds={"rcd-v2": 20})),
    ("C1", UNSURE, runs("squared", {"rcd-v2": 7.5 * NEAR})),
    ("C1", UNSURE, runs("squared", {"rcd-v2": [20, 20, 7]})),
    ("C1", UNSURE, runs("squared", {"rcd-v2": [20, 7, 7]})),
    ("C1", YES, runs("squared", {"rcd-v2": [9, 9, 7.8]})),  # one seed's lead is merely small
    ("C1", UNSURE, runs("squared", {"rcd-v2": 7.5}, twins=None)),  # separate jobs measure no tie
    ("C1", UNSURE, runs("squared", {"rcd-v2": 15}, twins=None)),
    ("C1", YES, runs("squared", {"rcd-v2": 20}, twins=None)),
    ("C1", NO, runs("squared", twins=None)),
    ("C1", UNSURE, runs("squared", {"rcd-v2": 7.5 * 1.15}, twins=1.2)),
    ("C1", NOT_RUN, runs("logistic")),
    ("C2", YES, runs("squared")),
    ("C2", MIXED, runs("squared", {"hybrid": 7.5})),
    ("C2", MIXED, runs("squared", {"rcd-v1": 1})),
    ("C2", NO, runs("squared", {"rcd-v1": 1, "hybrid": 2})),
    ("C2", UNSURE, runs("squared", {"rcd-v1": 2.5 * NEAR})),
    ("C2", YES, runs("squared", {"rcd-v1": 0.4, "rcd-v2": lambda time: 0.06 * time**2})),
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
    ("T1", YES, steps("bounds")),
    ("T1", NO, steps("bounds", last={"size": 0.05})),
    ("T1", NO, steps("bounds", last={"decrease": 0})),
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
    return judge(compare(evidence, [claim])).set_index("claim").loc[claim]


@pytest.mark.parametrize(("claim", "expected", "evidence"), CASES)
def test_verdict(claim, expected, evidence):
    assert row(claim, evidence)["verdict"] == expected


def test_every_rule_is_tested_for_every_verdict():
    wanted = {(claim, verdict) for claim in CLAIMS for verdict in (YES, NO, MIXED, UNSURE)}
    one_part_on_one_problem = {(claim, MIXED) for claim in ("T1", "T2", "T3", "T4")}
    assert {case[:2] for case in CASES} >= wanted - one_part_on_one_problem


def test_without_data_nothing_is_run():
    assert set(judge(compare(Evidence()))["verdict"]) == {NOT_RUN}


def test_a_verdict_names_its_data_and_the_parts_that_did_not_run():
    judged = row("C2", without(runs("squared", {"rcd-v1": [5, 7.5, 10]}), "hybrid"))
    assert judged["data"] == "made up: made up, 5 × 7, c = 10, up to 10 s a run, 3 seeds"
    assert (
        judged["measured"]
        == "v1 leads v2 early: made up 3 (holds) | v1 then v2 beats both: not run"
    )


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
    methods |= {"quick": {"preset": "rcd-v2"}}
    evidence = together(runs("squared", {"quick": 20}), runs("squared", {"quick": 1}, data="other"))
    table = judge_each(evidence, methods)
    assert table.query("claim == 'C1'").set_index(["solver", "problem"])["verdict"].to_dict() == {
        ("rcd-v2, plain OWL-QN", "made up"): NO,
        ("rcd-v2, plain OWL-QN", "other"): NO,
        ("quick, preconditioned OWL-QN", "made up"): YES,
        ("quick, preconditioned OWL-QN", "other"): NO,
    }
    combined = table[table["comparison"].str.endswith("hybrid")]
    assert set(combined["solver"]) == {"rcd-v2, plain OWL-QN"}
