"""The verdict rules, on made-up traces."""

from math import inf

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.workflow.made_up import runs, steps, sweep
from workflow.claims.evidence import Bounds, Evidence, cost_to
from workflow.claims.rules import CLAIMS, judge

YES, NO, UNSURE, NOT_RUN = "reproduced", "not reproduced", "inconclusive", "not run"
REAL = ("LIBSVM data set webspam", "LIBSVM data set kdda")
CASES = [
    ("C1", YES, runs("squared", {"rcd-v2": 20})),
    ("C1", YES, runs("squared", {"rcd-v1": 0.5, "ucdc-v1": 0.5})),  # the others never get there
    ("C1", NO, runs("squared")),
    ("C1", NO, runs("squared", {"rcd-v2": 0.1})),
    ("C1", UNSURE, runs("squared", {"rcd-v2": 5})),
    ("C1", UNSURE, runs("squared", {"rcd-v1": 0.1, "rcd-v2": 0.7, "ucdc-v1": 0.1})),  # nobody does
    ("C1", UNSURE, runs("squared", {"rcd-v2": [20, 20, 1]}, seeds=3)),
    ("C1", NOT_RUN, runs("logistic")),
    ("C2", YES, runs("squared")),
    ("C2", UNSURE, runs("squared", {"rcd-v1": 5})),  # twice as fast is within the noise
    ("C2", NO, runs("squared", {"rcd-v1": 1})),
    ("C3", YES, runs("squared")),
    ("C3", NO, runs("squared", rates={"ucdc-v2": 5e4})),
    ("C4", YES, runs("squared")),  # though under half of all searches, counting those in rounding
    ("C4", NO, runs("logistic", share=0.3)),
    ("C4", UNSURE, runs("logistic", share=0.5)),
    ("C5", YES, runs("logistic")),
    ("C5", YES, runs("logistic", {"rcd-v1": 0.4, "rcd-v2": 0.3, "ucdc-v1": 0.1})),
    ("C5", NO, runs("logistic", {"rcd-v2": 0.4})),
    ("C5", UNSURE, runs("logistic", {"ucdc-v1": 1.8})),
    ("C6", YES, runs("logistic")),
    ("C6", NO, runs("logistic", {"ucdc-v1": 20})),
    ("C7", YES, runs("logistic")),
    ("C7", NO, runs("logistic", rates={"rcd-v2": 20})),
    ("C7", NO, runs("logistic", rates={"rcd-v1": 20})),
    ("C8", YES, runs("logistic", data=REAL)),
    ("C8", NO, runs("logistic", data=REAL, accuracy=0.9)),
    ("C8", NOT_RUN, runs("logistic", data=("file webspam", "file kdda"))),
    ("C8", NOT_RUN, runs("logistic", data=REAL[:1])),
    ("C8", NOT_RUN, runs("logistic", data=REAL, c=1)),
    ("C9", YES, sweep(rcd=20, ucdc=100)),
    ("C9", YES, sweep(rcd=20, ucdc=1000)),
    ("C9", NO, sweep(rcd=100, ucdc=100)),
    ("C9", UNSURE, sweep(rcd=950, ucdc=1000)),  # UCDC's cost is only a bound
    ("C9", UNSURE, sweep(rcd=1000, ucdc=1000)),
    ("T1", YES, steps("bounds")),
    ("T1", NO, steps("bounds", last={"size": 0.05})),
    ("T1", NO, steps("bounds", last={"decrease": 0})),
    ("T2", YES, steps("bounds")),
    ("T2", NO, steps("bounds", last={"length": 1e-9})),
    ("T3", YES, steps("nonconvex")),
    ("T3", NO, steps("nonconvex", last={"stationarity": 0.5})),
    ("T3", UNSURE, steps("nonconvex", lowest_eigenvalue=1.0)),
    ("T4", YES, steps("local")),
    ("T4", NO, steps("local", last={"size": 0.5})),
    ("T4", UNSURE, steps("local", radius=1e-8)),
    ("T5", YES, steps("local")),
    ("T5", NO, steps("local", order=1.0)),
    ("T5", NO, steps("local", vanishing=1.0)),
]


def verdict(claim, evidence):
    return judge(evidence).set_index("claim").loc[claim, "verdict"]


@pytest.mark.parametrize(("claim", "expected", "evidence"), CASES)
def test_verdict(claim, expected, evidence):
    assert verdict(claim, evidence) == expected


def test_every_rule_is_tested_both_ways():
    assert {case[:2] for case in CASES} >= {(claim, way) for claim in CLAIMS for way in (YES, NO)}


def test_without_data_nothing_is_run():
    assert set(judge(Evidence())["verdict"]) == {NOT_RUN}


def test_a_verdict_names_its_data_and_scale():
    row = judge(runs("squared", seeds=3)).iloc[0]
    assert row["data"] == "made up: made up, 5 × 7, c = 10, 10 s a run, 3 seeds"
    assert row["measured"] == "made up: 0.333, 0.333, 0.333"


def test_costs_are_interpolated_and_a_miss_is_a_bound():
    trace = runs("squared").traces.query("method == 'ucdc-v1'")
    assert cost_to(trace, 10**-2.345, "passes") == pytest.approx((7.035, 7.035))
    assert cost_to(trace, 1e-11) == Bounds(10, inf)


@settings(derandomize=True, max_examples=15, deadline=None)
@given(st.floats(2, 25))
def test_timings_that_move_by_a_third_never_reverse_a_verdict(speed):
    lucky, unlucky = {"rcd-v2": speed * 4 / 3}, {"rcd-v2": speed, "rcd-v1": 7.5 * 4 / 3}
    assert {verdict("C1", runs("squared", speeds)) for speeds in (lucky, unlucky)} != {YES, NO}
