"""The tables that people read, made from an experiment's CSV files."""

from collections.abc import Mapping

import pandas as pd

from workflow.claims.verdicts import each_comparison

Tables = Mapping[str, pd.DataFrame]  # by the name of the file
COMPARISON = ["of", "problem", "part"]


def cell(value: str | float) -> str:
    """A table's entry as text, with three digits or all of the whole part."""
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return "yes" if value else "no"
    if pd.isna(value):
        return "–"
    return f"{value:,.0f}" if 100 <= abs(value) < 1e7 else f"{value:.3g}"


def comparisons(tables: Tables, claim: str, reference: Tables) -> pd.DataFrame:
    """Every comparison of one claim, and the same from the reference copy if there is one."""
    own = _comparisons(tables, claim)
    if "comparisons" not in reference:
        return own
    kept = _comparisons(reference, claim)
    kept["reference"] = kept["median"] + " (" + kept["outcome"] + ")"
    both = own.merge(kept[[*COMPARISON, "reference"]], "left", on=COMPARISON)
    return both[["outcome", "median", "reference", *COMPARISON, "seeds"]]


def _comparisons(tables: Tables, claim: str) -> pd.DataFrame:
    rows = []
    for found in each_comparison(tables["comparisons"].query("claim == @claim")):
        key = found.comparison, found.problem, found.part
        rows.append([found.outcome, str(found.median), *key, "; ".join(map(str, found.seeds))])
    # The result comes first, since a phone shows only the first columns.
    return pd.DataFrame(rows, columns=["outcome", "median", *COMPARISON, "seeds"], dtype=str)


def verdicts(tables: Tables) -> pd.DataFrame:
    claims = tables["claims"].rename(columns={"claim": "", "statement": "claim"})
    return claims[["", "claim", "verdict"]]


def measured(tables: Tables) -> pd.DataFrame:
    medians = tables["claims"]["measured"].fillna("–").astype(str).str.replace(" | ", ". ")
    return verdicts(tables).assign(**{"medians over the seeds": medians})


def methods(tables: Tables) -> pd.DataFrame:
    """Where each method ends on each problem, as medians over the seeds."""
    runs = tables["summary"]
    shown = {
        "seconds": runs["time"],
        "last error": runs["error"].clip(lower=0),
        "iterations": runs["iteration"],
        "passes": runs["passes"],
        "inner iterations each": runs.get("inner_iterations", float("nan")) / runs["iteration"],
        "unit steps": runs["unit_step_share"],
        "training accuracy": runs["accuracy"],
    }
    table = pd.DataFrame(shown).groupby([runs["problem"], runs["method"]], sort=False).median()
    table["inner iterations each"] = table["inner iterations each"].where(lambda count: count > 0)
    table["training accuracy"] = table["training accuracy"].map("{:.2%}".format, "ignore")
    return table.reset_index()


def pairs(tables: Tables) -> pd.DataFrame:
    headings = {
        "error": "at error",
        "time_ratio": "time",
        "passes_ratio": "passes",
        "iteration_ratio": "iterations",
        "extra_us_per_iteration": "extra µs",
        "seeds_crossing": "seeds that cross",
        "crossing_error": "cross at error",
        "crossing_time": "cross after (s)",
        "tenfold_time_ratio": "time, to a tenfold cut",
        "least_iteration_ratio": "iterations, at their worst",
    }
    return tables["rankings"].rename(columns=headings)


def solvers(tables: Tables) -> pd.DataFrame:
    """Each part of a claim on each problem, with a column for each inner solver."""
    found = tables["sensitivity"]
    cells = found.assign(cell=found["measured"].astype(str) + " (" + found["outcome"] + ")")
    key = ["claim", "part", "problem"]
    table = cells.pivot_table("cell", key, "solver", aggfunc="first", sort=False)
    return table.reset_index().sort_values("claim", kind="stable").rename_axis(columns=None)


def twins(tables: Tables) -> pd.DataFrame:
    ratios = tables["twins"].groupby(["problem", "method"], sort=False)["ratio"]
    seeds = ratios.agg(lambda values: "; ".join(map("{:.3f}".format, values)))
    return seeds.reset_index(name="ratio of times, by seed")


def sweeps(tables: Tables) -> pd.DataFrame:
    """Each method's median passes to the target. A miss gives a lower bound."""
    runs = tables["sweeps"].assign(scaling=lambda runs: runs.get("scaling", 1))
    key = ["tau", "coupling", "scaling"]
    runs = runs.drop_duplicates([*key, "method", "seed"])  # the sweeps cross
    points = runs.groupby([*key, "method"])
    signs = points["reached"].all().map({True: "", False: "≥ "})
    cells = signs + points["passes"].median().map(cell)
    table = cells.unstack()[runs["method"].unique()].reset_index()
    return table.rename(columns={"tau": "τ"}).rename_axis(columns=None)
