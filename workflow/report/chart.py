"""The chart of verdicts: where each seed of each claim lies against its threshold."""

from math import inf
from typing import NamedTuple

import numpy as np
import pandas as pd

from workflow.bench.traces import UNKNOWN, Bounds
from workflow.claims.bars import Bar
from workflow.claims.rules import CLAIMS
from workflow.claims.verdicts import Finding, findings

REACH = 4  # the axis runs from the threshold over this to the threshold times this


class Dot(NamedTuple):
    """One seed. Its place is in percent of its lane."""

    left: float
    top: float
    outcome: str
    shape: str  # an arrow if the value is only a bound, or is off the axis
    title: str


class Lane(NamedTuple):
    """One part of a claim, with a line of dots for each problem."""

    part: str
    threshold: str
    open_from: float  # where the band starts that noise leaves open; it ends at the threshold
    problems: int
    dots: list[Dot]
    medians: str


def lanes(comparisons: pd.DataFrame, claim: str) -> list[Lane]:
    found = findings(comparisons, claim)
    parts = [[f for f in found if f.part == rule.part] for rule in CLAIMS[claim].rules]
    return [_lane(cases) for cases in parts if cases]


def _lane(cases: list[Finding]) -> Lane:
    bar = cases[0].bar
    dots = [
        _dot(case, seed, top=100 * (number + 1) / (len(cases) + 1))
        for number, case in enumerate(cases)
        for seed in case.seeds
        if seed != UNKNOWN
    ]
    medians = "; ".join(str(case.median) for case in cases)
    return Lane(cases[0].part, f"{bar.holds:.3g}", _left(bar.fails, bar), len(cases), dots, medians)


def _dot(case: Finding, seed: Bounds, top: float) -> Dot:
    left = _left(seed.low or seed.high, case.bar)
    shape = "●"
    if left == 100 or seed.high == inf:
        shape = "▶"
    elif left == 0 or seed.low == 0:
        shape = "◀"
    return Dot(
        left, round(top, 1), case.outcome, shape, f"{case.problem}, {case.comparison}: {seed}"
    )


def _left(value: float, bar: Bar) -> float:
    """The axis is logarithmic, with the threshold in its middle."""
    ratio = np.clip(value / bar.holds, 1 / REACH, REACH)
    return round(float(50 + 50 * np.log(ratio) / np.log(REACH)), 1)
