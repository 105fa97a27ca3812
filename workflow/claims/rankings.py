"""Every pair of methods by time, passes and iterations, and where their curves cross."""

from collections.abc import Sequence
from itertools import product
from math import inf, nan
from typing import NamedTuple

import numpy as np
import pandas as pd

from workflow.bench.traces import HIGH_ACCURACY, cost_to
from workflow.claims.bars import LEAST_LEAD
from workflow.claims.evidence import RCD, UCDC, V1, V2, Evidence, Trial

KEY = ["claim", "problem", "favoured", "rival"]
RATIOS = {"time_ratio": "time", "passes_ratio": "passes", "iteration_ratio": "iteration"}
CROSSING = ["seeds_crossing", "crossing_error", "crossing_time"]
ALONG = ["tenfold_time_ratio", "least_iteration_ratio"]  # shown beside the rules, and not judged
COLUMNS = [*KEY, "error", *RATIOS, "extra_us_per_iteration", *CROSSING, *ALONG]


class Pairs(NamedTuple):
    """Whom the paper favours, and over whom."""

    claim: str
    loss: str
    favoured: Sequence[str]
    rivals: Sequence[str]


PAIRS = [
    Pairs("C1", "squared", [V2], [V1, *UCDC]),
    Pairs("C2", "squared", [V1], [V2]),
    Pairs("C2", "squared", ["hybrid"], RCD),
    Pairs("C5", "logistic", RCD, UCDC),
    Pairs("C6", "logistic", [V1], [V2]),
]


def rank(evidence: Evidence) -> pd.DataFrame:
    """Medians over seeds of the rival's cost over the favoured method's, to an error both reach."""
    rows = []
    for pairs in PAIRS:
        for pair in product(pairs.favoured, pairs.rivals):
            for trial in evidence.trials(pairs.loss, *pair):
                key = dict(zip(KEY, (pairs.claim, trial.problem["problem"], *pair), strict=True))
                rows.append(key | _measure(trial, *pair, trial.shared_error(HIGH_ACCURACY, *pair)))
    table = pd.DataFrame(rows, columns=COLUMNS)
    summaries = dict.fromkeys(COLUMNS[len(KEY) :], "median") | {"seeds_crossing": "sum"}
    return table.groupby(KEY, sort=False, as_index=False).agg(summaries) if rows else table


def _measure(trial: Trial, favoured: str, rival: str, error: float) -> dict[str, float]:
    def extra(cost: str) -> float:
        spent = [cost_to(trial.traces[name], error, cost).low for name in (favoured, rival)]
        return spent[0] - spent[1]

    row = {name: trial.lead(favoured, rival, error, cost).low for name, cost in RATIOS.items()}
    row["error"] = error
    row["extra_us_per_iteration"] = 1e6 * break_even(extra("time"), -extra("iteration"))
    row["tenfold_time_ratio"] = trial.lead(favoured, rival, trial.first_error / 10).low
    leads = (trial.lead(favoured, rival, level, "iteration").low for level in trial.levels(error))
    row["least_iteration_ratio"] = min(leads, default=nan)
    if crossed := last_crossing(trial, favoured, rival, error):
        time = cost_to(trial.traces[favoured], crossed).low
        return row | {"seeds_crossing": 1, "crossing_error": crossed, "crossing_time": time}
    return row | {"seeds_crossing": 0, "crossing_error": nan, "crossing_time": nan}


def break_even(seconds_behind: float, iterations_saved: float) -> float:
    """The cost that, added to every iteration of both methods, lets the favoured one draw level."""
    if seconds_behind <= 0:
        return 0.0
    return seconds_behind / iterations_saved if iterations_saved > 0 else inf


def last_crossing(trial: Trial, favoured: str, rival: str, error: float) -> float | None:
    """The error at which the final leader draws level, after last being clearly behind."""
    levels = trial.levels(error)
    if not len(levels):
        return None
    leads = np.array([trial.lead(favoured, rival, level).low for level in levels])
    if leads[-1] < 1:
        leads = np.array([trial.lead(rival, favoured, level).low for level in levels])
    behind = np.flatnonzero(leads < 1 / LEAST_LEAD)
    if not len(behind):
        return None
    return levels[behind[-1] + np.argmax(leads[behind[-1] :] >= 1)]
