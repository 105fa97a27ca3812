"""The best peer's time over ours, problem by problem and in sum."""

from typing import Any

import numpy as np
import pandas as pd


def add_ratios(table: pd.DataFrame) -> pd.DataFrame:
    """Give our rows the best peer's time over theirs, and say where that is only a lower bound."""
    timed = table[table["peer"] & table["status"].isin(["reached", "timeout"])]
    best = timed.sort_values(["time", "status"]).drop_duplicates("problem").set_index("problem")
    ours = table[~table["peer"] & (table["status"] == "reached")]
    return table.assign(
        best_peer=ours["problem"].map(best["method"]),
        ratio=ours["problem"].map(best["time"]) / ours["time"],
        ratio_is_bound=ours["problem"].map(best["status"] == "timeout"),
    )


def ratio(row: Any) -> str:
    return _shown(row.ratio, row.ratio_is_bound)


def geometric_mean(rows: pd.DataFrame) -> str:
    """Of one method's ratios, if none is missing."""
    mean = np.exp(np.log(rows["ratio"].to_numpy(float)).mean())
    return _shown(mean, rows["ratio_is_bound"].eq(True).any())


def worst_case(rows: pd.DataFrame) -> str:
    """One method's least ratio and its problem. A missing ratio is the worst."""
    worst = rows.sort_values("ratio", na_position="first").iloc[0]
    return f"{ratio(worst)} ({worst.problem})"


def _shown(value: float, is_bound: bool) -> str:
    return f"{'> ' if is_bound else ''}{value:.2f}" if value > 0 else "none"
