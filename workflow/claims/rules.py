"""The paper's claims, each with the rule that judges it. docs/claims.md explains the rules."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import inf, nan
from typing import Any

import numpy as np
import pandas as pd

from workflow.claims.evidence import (
    ENOUGH,
    Bounds,
    Evidence,
    cost_to,
    exactly,
    fitted_order,
    least,
    shared_error,
)
from workflow.paper.tables import before_rounding

RCD, UCDC = ("rcd-v1", "rcd-v2"), ("ucdc-v1", "ucdc-v2")
V1, V2 = RCD
HIGH_ACCURACY, ACCURACY, EARLY = 1e-8, 1e-6, 1e-2  # the last is relative to the first error
MARGIN = 1.5**2  # for a ratio of two timings, each of which may be off by a factor of 1.5
Values = Iterator[tuple[str, str, Bounds]]  # for each seed: the case, its data, the quantity


@dataclass(frozen=True)
class Rule:
    quantity: str
    measure: Callable[[Evidence], Values]
    holds: float = MARGIN
    fails: float = 1 / MARGIN

    def __str__(self) -> str:
        return f"{self.quantity}: holds from {self.holds:.3g}, fails below {self.fails:.3g}."


def _case(problem: pd.Series) -> tuple[str, str]:
    sizes = f"{problem['n_samples']:,} × {problem['n_features']:,}"
    settings = f"c = {problem['c']:.4g}, {problem['budget']:g} s a run"
    return problem["problem"], f"{problem['problem']}: {problem['data']}, {sizes}, {settings}"


def _only_v2(evidence: Evidence) -> Values:
    for problem, _, runs in evidence.runs("squared", *RCD, *UCDC):
        others = least(*(cost_to(runs[name], HIGH_ACCURACY) for name in (V1, *UCDC)))
        yield *_case(problem), others / cost_to(runs[V2], HIGH_ACCURACY)


def _early_lead(evidence: Evidence) -> Values:
    for problem, _, runs in evidence.runs("squared", *RCD):
        error = EARLY * runs[V1]["error"].iloc[0]
        yield *_case(problem), cost_to(runs[V2], error) / cost_to(runs[V1], error)


def _rate(trace: pd.DataFrame) -> Bounds:
    point = before_rounding(trace)
    return exactly(point["iteration"]) / exactly(point["time"])


def _fewer_iterations(evidence: Evidence) -> Values:
    for problem, _, runs in evidence.runs("squared", *RCD, *UCDC):
        ratios = (_rate(runs["ucdc-v1"]) / _rate(runs[name]) for name in (*RCD, "ucdc-v2"))
        yield *_case(problem), least(*ratios)


def _unit_steps(evidence: Evidence) -> Values:
    for problem, _, runs in evidence.runs(None, *RCD):
        points = [before_rounding(runs[name]) for name in RCD]
        shares = (
            exactly(point["unit_steps"]) / exactly(point["line_searches"]) for point in points
        )
        yield *_case(problem), least(*shares)


def _beat(winners: tuple[str, ...], losers: tuple[str, ...]) -> Callable[[Evidence], Values]:
    def measure(evidence: Evidence) -> Values:
        for problem, _, runs in evidence.runs("logistic", *winners, *losers):
            leads = []
            for winner, loser in ((runs[a], runs[b]) for a in winners for b in losers):
                error = shared_error(problem, ACCURACY, winner, loser)
                leads.append(cost_to(loser, error) / cost_to(winner, error))
            yield *_case(problem), least(*leads)

    return measure


def _similar_iterations(evidence: Evidence) -> Values:
    for problem, _, runs in evidence.runs("logistic", *RCD):
        a, b = (_rate(runs[name]) for name in RCD)
        yield *_case(problem), least(a / b, b / a)


def _accuracy(evidence: Evidence) -> Values:
    real = {"LIBSVM data set webspam", "LIBSVM data set kdda"}  # only the catalogue's are so named
    cases = [(p, s) for p, s, _ in evidence.runs("logistic") if p["data"] in real and p["c"] == 10]
    for problem, seed in cases if {p["data"] for p, _ in cases} == real else ():
        runs = evidence.summary.set_index("problem").loc[[problem["problem"]]]
        best = runs[runs["seed"] == seed].sort_values("error").iloc[0]
        yield *_case(problem), exactly(best["accuracy"] if best["error"] <= 1e-2 else nan)


def _robustness(evidence: Evidence) -> Values:
    def growth(runs: pd.DataFrame, family: tuple[str, ...]) -> Bounds:
        runs = runs[runs["method"].isin(family)]
        passes = [
            least(*(Bounds(r.passes, r.passes if r.reached else inf) for r in group.itertuples()))
            for _, group in runs.groupby("coupling")
        ]
        return passes[-1] / passes[0]

    if not evidence.sweeps.empty:
        for _, runs in evidence.sweeps.query("sweep == 'coupling'").groupby("seed"):
            low, high, tau = runs["coupling"].min(), runs["coupling"].max(), runs["tau"].iloc[0]
            data = f"{runs['data'].iloc[0]}, coupling {low:g} to {high:g}, τ = {tau:,}"
            yield "sweep", data, growth(runs, UCDC) / growth(runs, RCD)


def _steps(study: str, value: Callable[[Any], float], variant: str = "") -> Any:
    """A measure that takes `value` of the steps of each run of one study in theory.csv."""

    def measure(evidence: Evidence) -> Values:
        if not evidence.theory.empty:
            steps = evidence.theory[evidence.theory["study"] == study]
            for (name, _), run in steps.groupby(["variant", "seed"], sort=False):
                if variant in ("", name):
                    yield name, run["data"].iloc[0], exactly(value(run))

    return measure


def _slack(column: str) -> Any:
    return _steps("bounds", lambda run: (run[column] / run[f"{column}_bound"]).min(skipna=False))


def _digits_gained(run: pd.DataFrame) -> float:
    first, last = run["stationarity"].iloc[[0, -1]].clip(lower=1e-16)
    return np.log10(first / last) if (run["lowest_eigenvalue"] < 0).any() else nan


def _unit_share_nearby(run: pd.DataFrame) -> float:
    sizes = run["size"][run["length"] <= run["radius"]]
    return (sizes == 1).mean() if len(sizes) >= ENOUGH else nan


def _contraction_gain(run: pd.DataFrame) -> float:
    ratios, tenth = run["after"].clip(lower=1e-16) / run["before"], len(run) // 10
    return ratios.head(tenth).median() / ratios.tail(tenth).median() if tenth > 1 else nan


# fmt: off
CLAIMS: dict[str, tuple[str, list[Rule]]] = {
    "C1": ("On the lasso, only RCD v2 reaches high accuracy within the budget.", [
        Rule("Time to error 1e-8, the fastest other method's over RCD v2's", _only_v2)]),
    "C2": ("RCD v1 leads early, so v1 followed by v2 may beat both.", [
        Rule("Time to cut the first error 100-fold, RCD v2's over RCD v1's", _early_lead)]),
    "C3": ("Block methods take far fewer iterations than UCDC v1.", [
        Rule("Iterations a second, UCDC v1's over the quickest block method's",
             _fewer_iterations, 15, 10 / 1.5)]),
    "C4": ("Both RCD versions accept unit steps most of the time.", [
        Rule("The lower of their shares of unit steps, until error 1e-9", _unit_steps, 0.6, 0.4)]),
    "C5": ("On logistic problems both RCD versions beat both UCDC versions.", [
        Rule("Time to a shared error, UCDC's over RCD's, for the worst pair", _beat(RCD, UCDC))]),
    "C6": ("On logistic problems RCD v1 is the fastest.", [
        Rule("Time to a shared error, the best rival's over RCD v1's", _beat((V1,), (V2, *UCDC)))]),
    "C7": ("On logistic problems RCD v1 and v2 make a similar number of iterations.", [
        Rule("Iterations a second, the slower's over the quicker's",
             _similar_iterations, 0.9, 1 / 3)]),
    "C8": ("c = 10 gives over 99% accuracy on webspam and kdda.", [
        Rule("Training accuracy of the best run, on the real files", _accuracy, 0.99, 0.99)]),
    "C9": ("RCD is more robust on ill-conditioned or highly nonseparable problems.", [
        Rule("Growth in passes from the least to the most coupled instance, "
             "the better UCDC's over the better RCD's", _robustness, 1.5, 1.1)]),
    "T1": ("The accepted step and the decrease of F have lower bounds.", [
        Rule("The least α over its bound", _slack("size"), 1, 1),
        Rule("The least decrease over its bound", _slack("decrease"), 1, 1)]),
    "T2": ("‖t‖ ≥ (1 − η) ‖gᵢ(x; 0)‖ / (1/β + 2Λᵢ).", [
        Rule("The least ‖t‖ over its bound", _slack("length"), 1, 1)]),
    "T3": ("g(xₖ; 0) → 0 even where f is not convex.", [
        Rule("Digits by which ‖g‖ falls, in a run that meets negative curvature",
             _steps("nonconvex", _digits_gained), 6, 2)]),
    "T4": ("Near the optimum, under the ξ condition, every step is a unit step.", [
        Rule("Share of unit steps among those with ‖t‖ ≤ 3λᵢ(ξ − θ)/Mᵢ",
             _steps("local", _unit_share_nearby), 1, 1)]),
    "T5": ("‖gᵢ‖ falls quadratically over a step with η = min(½, ‖gᵢ‖), superlinearly if η → 0.", [
        Rule("Fitted order with η = min(½, ‖gᵢ‖)",
             _steps("local", fitted_order, "adaptive"), 1.8, 1.5),
        Rule("With η → 0, the median of ‖gᵢ‖ after over before, the first tenth's over the last's",
             _steps("local", _contraction_gain, "vanishing"), 3, 1.5)]),
}
# fmt: on


def judge(evidence: Evidence) -> pd.DataFrame:
    """One row per claim. It holds if every seed of every case says so, and fails if all the seeds
    of some case do."""
    rows = []
    for claim, (statement, rules) in CLAIMS.items():
        holds, fails, measured, scales = [], [], [], {}
        for rule in rules:
            cases = defaultdict(list)
            for case, data, value in rule.measure(evidence):
                cases[case, data].append(value)
            for (_, data), values in cases.items():
                holds.append(all(value.low >= rule.holds for value in values))
                fails.append(all(value.high < rule.fails for value in values))
                scales[data] = f"{data}, {len(values)} seed{'s' * (len(values) > 1)}"
            parts = [f"{case}: {', '.join(map(str, seeds))}" for (case, _), seeds in cases.items()]
            measured += ["; ".join(parts)] if parts else []
        verdict = "not reproduced" if any(fails) else "reproduced" if all(holds) else "inconclusive"
        rows.append(
            {
                "claim": claim,
                "verdict": verdict if holds else "not run",
                "statement": statement,
                "measured": " | ".join(measured),
                "rule": " | ".join(map(str, rules)),
                "data": " | ".join(scales.values()) or "This experiment lacks its data or methods.",
            }
        )
    return pd.DataFrame(rows)
