"""The best peer's time over ours, or one thread's over several's, by problem and in sum."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from workflow.experiment.methods import Spec
from workflow.report.tables import rounded_down

BEST_PEER = "best peer"  # no method's name has a space
SEPARATOR = ";"  # between the subsets that a problem is in
BRIEF = 0.002  # seconds: Python's own overhead decides a fit that is shorter


def one_thread_forms(methods: Mapping[str, Spec]) -> dict[str, str]:
    """For each method on several threads, the one that differs only in having one, if any."""
    single = {name: spec for name, spec in methods.items() if spec.get("threads", 1) == 1}
    return {
        name: other
        for name, spec in methods.items()
        for other, other_spec in single.items()
        if name not in single and spec | {"threads": 1} == other_spec | {"threads": 1}
    }


def add_ratios(table: pd.DataFrame, one_thread: Mapping[str, str] | None = None) -> pd.DataFrame:
    """Give our rows a rival's time over theirs, and say where that is only a lower bound.

    The rival, `against`, is a method's form in `one_thread`, or else the best peer.
    """
    forms = one_thread or {}
    ours = table[~table["peer"]]
    against = ours["method"].map(lambda name: forms.get(name, BEST_PEER))
    rivals = timed(table)
    rivals["against"] = rivals["method"].mask(rivals["peer"], BEST_PEER)
    key = ["problem", "against"]
    finished = ours.assign(against=against)[ours["status"] == "reached"]
    rival = finished[key].join(rivals.drop_duplicates(key).set_index(key), on=key)
    return table.assign(
        best_peer=rival["method"].where(rival["against"] == BEST_PEER),
        ratio=rival["time"] / finished["time"],
        ratio_is_bound=rival["status"].dropna() == "timeout",
        against=against,
    )


def timed(table: pd.DataFrame) -> pd.DataFrame:
    """The rows that have a time or a bound on one, quickest first."""
    return table[table["status"].isin(["reached", "timeout"])].sort_values(["time", "status"])


def headline(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of the first of our methods that is set against the peers."""
    method = table["method"][table["against"] == BEST_PEER].iloc[0]
    return table[table["method"] == method]


def subsets(rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """One method's rows in each of the config's subsets, and without its briefest fits."""
    found = {}
    brief = rows["time"] < BRIEF
    if brief.any() and not brief.all():
        found[f"without our fits under {1000 * BRIEF:g} ms"] = rows[~brief]
    if "subsets" in rows:
        names = rows["subsets"].astype("string").fillna("").str.split(SEPARATOR).explode()
        found |= {name: rows.loc[names.index[names == name]] for name in names.unique() if name}
    return found


def title(rows: pd.DataFrame) -> str:
    """What one method's ratios are."""
    first = rows.iloc[0]
    return f"{first.against} / {first.method}"


def ratio(row: Any) -> str:
    return _shown(row.ratio, row.ratio_is_bound)


def geometric_mean(rows: pd.DataFrame) -> str:
    """Of one method's ratios, if none is missing."""
    mean = np.exp(np.log(rows["ratio"].astype(float)).mean(skipna=False))
    return _shown(mean, rows["ratio_is_bound"].eq(True).any())


def worst_case(rows: pd.DataFrame) -> str:
    """One method's least ratio and its problem. A missing ratio is the worst."""
    worst = rows.sort_values("ratio", na_position="first").iloc[0]
    return f"{ratio(worst)} ({worst.problem})"


def _shown(value: float, is_bound: bool) -> str:
    if not value > 0:
        return "none"
    return f"> {rounded_down(value, 2):.2f}" if is_bound else f"{value:.2f}"
