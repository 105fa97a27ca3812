"""The tables that people read, made from an experiment's CSV files."""

from collections.abc import Mapping
from math import floor, log10

import pandas as pd

from workflow.bench.traces import Bounds
from workflow.claims.verdicts import each_comparison, findings
from workflow.experiment.records import TROUBLES

Tables = Mapping[str, pd.DataFrame]  # by the name of the file
LONG_RUNS = {"fig1-full": "full size", "fig2-tutor": "tutor"}  # kept runs, and their names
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


def rounded_down(value: float, decimals: int | None = None) -> float:
    """A lower bound must stay one when it is shown. By default it keeps three digits."""
    if not value > 0:
        return value
    scale = 10.0 ** (max(2 - floor(log10(value)), 0) if decimals is None else decimals)
    return floor(round(value * scale, 2)) / scale


def markdown(table: pd.DataFrame) -> str:
    cells = table.map(lambda value: cell(value).replace("|", r"\|"))
    return cells.to_markdown(index=False, disable_numparse=True)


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


def ranking(standings: pd.DataFrame, labels: Mapping[str, str]) -> pd.DataFrame:
    """As text. A method that missed the target shows what it spent, as a lower bound."""
    missed = 2 * standings["reached"] <= standings["seeds"]
    troubled = standings["status"].isin(TROUBLES)
    shown = {
        "problem": standings["problem"],
        "target": standings["target"].map(cell),
        "rank": standings["rank"].astype(str),
        "method": standings["method"].map(lambda name: labels.get(name, name)),
    }
    for heading, cost in {
        "time (s)": "time",
        "passes": "passes",
        "iterations": "iteration",
    }.items():
        bound = missed & standings[cost].notna()
        values = standings[cost].mask(bound, standings[cost].map(rounded_down))
        spent = values.map(cell if cost == "iteration" else _three_digits)
        shown[heading] = spent.mask(bound, "> " + spent)
    errors = standings["error"].clip(lower=0).map("{:.1e}".format, "ignore").fillna("–")
    shown["last error"] = errors.mask(troubled, standings["status"])
    shown["solved"] = standings["reached"].astype(str) + "/" + standings["seeds"].astype(str)
    return pd.DataFrame(shown)


def _three_digits(value: float) -> str:
    """With any trailing zeros, so that a column reads evenly."""
    return f"{value:#.3g}".rstrip(".") if value < 100 else cell(value)


def elsewhere(tables: Tables, claim: str) -> str:
    """A claim's verdict in each kept long run that judges it."""
    told = []
    for folder, name in LONG_RUNS.items():
        if f"{folder}/claims" in tables:
            row = tables[f"{folder}/claims"].set_index("claim").loc[claim]
            if row["verdict"] != "not run":
                in_part = "first part " if "not run" in row["measured"] else ""
                told.append(f"{name}: {in_part}{row['verdict']}")
    if claim == "C9" and "fig3/claims" in tables:  # its other verdicts are not at the paper's τ
        told.append(f"real data: {tables['fig3/claims'].set_index('claim').verdict[claim]}")
    return "; ".join(told)


def verdicts(tables: Tables) -> pd.DataFrame:
    claims = tables["claims"]
    shown = {"": claims["claim"], "claim": claims["statement"], "verdict": claims["verdict"]}
    return pd.DataFrame(shown | {"in longer runs": [elsewhere(tables, c) for c in claims["claim"]]})


def parts(tables: Tables, *claims: str) -> pd.DataFrame:
    """Each part's weakest comparison, with a column for each problem, long runs included."""
    sources = {"comparisons": ""} | {f"{key}/comparisons": name for key, name in LONG_RUNS.items()}
    cells: dict[tuple[str, str], dict[str, str]] = {}
    for claim in claims:
        for source in filter(tables.__contains__, sources):
            for found in findings(tables[source], claim):
                row = cells.setdefault((claim, found.part), {"": claim, "part": found.part})
                row[sources[source] or found.problem] = f"{found.median} ({found.outcome})"
    return pd.DataFrame(cells.values())


def budgets(tables: Tables, *claims: str) -> pd.DataFrame:
    """The ranges of budgets that stand beside these claims, long runs included."""
    sources = {"default": "claims"} | {name: f"{key}/claims" for key, name in LONG_RUNS.items()}
    rows = [
        {"": claim, "run": name, "measured": tables[source].set_index("claim").detail[claim]}
        for claim in claims
        for name, source in sources.items()
        if source in tables
    ]
    return pd.DataFrame(rows).dropna()


def lead(runs: pd.DataFrame) -> str:
    """The median over some rows of leads.csv."""
    return str(Bounds(*runs[["lead_low", "lead_high"]].median()))


def leads(tables: Tables, source: str = "leads") -> pd.DataFrame:
    """The ablation, as medians over the seeds."""
    rows = [
        {"problem": problem, "variant": method, "at error": runs["error"].median()}
        | {"lead over rcd-v1": lead(runs), "at its own best": runs["widest_lead"].median()}
        | {"most nonzeros": runs["most_nonzeros"].median()}
        | {"largest c‖x‖₁": runs["largest_penalty"].median()}
        for (problem, method), runs in tables[source].groupby(["problem", "method"], sort=False)
    ]
    return pd.DataFrame(rows)


def readings(tables: Tables) -> pd.DataFrame:
    """The ablation's leads on other instances, with a column for each."""
    table = leads(tables, "sensitivity/leads")
    wide = table.pivot_table("lead over rcd-v1", "variant", "problem", "first", sort=False)
    return wide.drop("rcd-v1").reset_index().rename_axis(columns=None)


def methods(tables: Tables) -> pd.DataFrame:
    """Where each method ends on each problem, as medians over the seeds."""
    runs = tables["summary"].dropna(subset="time")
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
