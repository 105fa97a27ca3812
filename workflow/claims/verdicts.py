"""From the seeds of each comparison, through the parts and problems, to a claim's verdict."""

from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from workflow.bench.traces import Bounds
from workflow.claims.bars import FAILS, HOLDS, OPEN, TIE, Bar, Timing
from workflow.claims.evidence import Evidence
from workflow.claims.rules import CLAIMS

COMPARISON = ["claim", "part", "problem", "comparison"]
COLUMNS = [*COMPARISON, "seed", "low", "high", "holds", "fails", "outcome", "data"]


class Finding(NamedTuple):
    """One part of a claim on one problem, told by the comparison that decides it."""

    part: str
    problem: str
    comparison: str
    outcome: str
    seeds: list[Bounds]
    bar: Bar

    @property
    def median(self) -> Bounds:
        return Bounds(*np.median(self.seeds, axis=0).tolist())


def compare(evidence: Evidence, claims: Iterable[str] = CLAIMS) -> pd.DataFrame:
    """One row per seed of each comparison, with its bar and the outcome of all its seeds."""
    timing = Timing.of(evidence)
    rows = []
    for claim in claims:
        for rule in CLAIMS[claim].rules:
            bar = rule.bar if isinstance(rule.bar, Bar) else rule.bar(timing)
            groups: dict[tuple[str, str], list] = {}
            for value in rule.measure(evidence):
                groups.setdefault((value.problem, value.comparison), []).append(value)
            for key, values in groups.items():
                judged = bar.holds, bar.fails, bar.outcome([value.bounds for value in values])
                rows += [
                    [claim, rule.part, *key, v.seed, *v.bounds, *judged, v.data] for v in values
                ]
    return pd.DataFrame(rows, columns=COLUMNS)


def each_comparison(comparisons: pd.DataFrame) -> Iterator[Finding]:
    """Gather the seeds of the rows that `compare` gives."""
    for (_, part, problem, name), rows in comparisons.groupby(COMPARISON, sort=False):
        first = rows.iloc[0]
        seeds = list(map(Bounds, rows["low"], rows["high"]))
        bar = Bar(first["holds"], first["fails"])
        yield Finding(part, problem, name, first["outcome"], seeds, bar)


def findings(comparisons: pd.DataFrame, claim: str) -> list[Finding]:
    """A part needs all its comparisons, so on each problem the weakest one decides it."""
    weakness = [FAILS, TIE, OPEN, HOLDS]
    rows = comparisons[comparisons["claim"] == claim]
    return [
        min(each_comparison(group), key=lambda found: (weakness.index(found.outcome), found.median))
        for _, group in rows.groupby(["part", "problem"], sort=False)
    ]


def verdict(outcomes: Collection[str]) -> str:
    """What the findings of one claim come to. An open one matters only if all the rest hold."""
    if not outcomes:
        return "not run"
    if FAILS in outcomes or TIE in outcomes:
        return "mixed" if HOLDS in outcomes else "not reproduced"
    return "inconclusive" if OPEN in outcomes else "reproduced"


def judge(comparisons: pd.DataFrame, evidence: Evidence) -> pd.DataFrame:
    """One row per claim."""
    table = pd.DataFrame([_row(name, comparisons) for name in CLAIMS])
    return table.assign(detail=[claim.detail(evidence) for claim in CLAIMS.values()])


def _row(name: str, comparisons: pd.DataFrame) -> dict[str, str]:
    claim = CLAIMS[name]
    found = findings(comparisons, name)
    measured = []
    rules = []
    for rule in claim.rules:
        cases = [finding for finding in found if finding.part == rule.part]
        told = "; ".join(f"{case.problem} {case.median} ({case.outcome})" for case in cases)
        measured.append(f"{rule.part}: {told or 'not run'}")
        rules.append(f"{rule.quantity}: {cases[0].bar}." if cases else f"{rule.quantity}.")
    seeds = comparisons[comparisons["claim"] == name].groupby("data", sort=False)["seed"].nunique()
    scales = [f"{data}, {count} seed{'s' * (count > 1)}" for data, count in seeds.items()]
    return {
        "claim": name,
        "verdict": verdict([finding.outcome for finding in found]),
        "statement": claim.statement,
        "measured": " | ".join(measured) if found else "",
        "rule": " | ".join(dict.fromkeys(rules)),
        "data": " | ".join(scales) or "This experiment lacks its data or methods.",
        "source": claim.source,
    }
