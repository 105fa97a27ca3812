"""Why a ranking may differ from the paper's: the same comparisons by passes and by iterations."""

from itertools import product
from pathlib import Path

import pandas as pd

from workflow.claims.evidence import Evidence, cost_to, shared_error
from workflow.claims.rules import ACCURACY, EARLY, HIGH_ACCURACY, RCD, UCDC, V1, V2, judge
from workflow.paper.tables import read_table, write_table

# The claim, its loss, its error (None for the early one), whom the paper favours, and over whom.
PAIRS = [
    ("C1", "squared", HIGH_ACCURACY, [V2], [V1, *UCDC]),
    ("C2", "squared", None, [V1], [V2]),
    ("C2", "squared", HIGH_ACCURACY, ["hybrid"], RCD),
    ("C5", "logistic", ACCURACY, RCD, UCDC),
    ("C6", "logistic", ACCURACY, [V1], [V2]),
]
KEY = ["claim", "problem", "favoured", "rival"]
MEASURES = ["error", "time_ratio", "passes_ratio", "iteration_ratio", "extra_us_per_iteration"]


def publish(claims_csv: Path, rankings_csv: Path, *tables: Path, presets: list[str]) -> None:
    """Only `presets` are judged: another method may have borrowed one of the paper's names."""
    evidence = Evidence(**{path.stem: read_table(path) for path in tables})
    evidence.traces = evidence.traces[evidence.traces["method"].isin(presets)]
    write_table(claims_csv, judge(evidence))
    write_table(rankings_csv, compare(evidence))


def compare(evidence: Evidence) -> pd.DataFrame:
    """Medians over seeds of the rival's cost over the favoured method's, to an error both reach."""
    rows = []
    for claim, loss, target, favoured, rivals in PAIRS:
        for pair in product(favoured, rivals):
            for problem, _, runs in evidence.runs(loss, *pair):
                traces = [runs[name] for name in pair]
                error = shared_error(problem, target or EARLY * traces[0]["error"].iloc[0], *traces)
                time, passes, steps = (
                    [cost_to(trace, error, cost).low for trace in traces]
                    for cost in ("time", "passes", "iteration")
                )
                ratios = [b / a if a else float("nan") for a, b in (time, passes, steps)]
                extra = 1e6 * break_even(time[0] - time[1], steps[1] - steps[0])
                rows.append([claim, problem["problem"], *pair, error, *ratios, extra])
    table = pd.DataFrame(rows, columns=KEY + MEASURES)
    return table.groupby(KEY, sort=False, as_index=False).median() if rows else table


def break_even(seconds_behind: float, iterations_saved: float) -> float:
    """The cost that, added to every iteration of both methods, lets the favoured one draw level."""
    if seconds_behind <= 0:
        return 0.0
    return seconds_behind / iterations_saved if iterations_saved > 0 else float("inf")
