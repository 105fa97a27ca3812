"""Figure 3, and its table: time against τ/N, and the ladder from UCDC v1 to `auto`."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from textwrap import fill

import pandas as pd
from matplotlib.markers import CARETRIGHTBASE, CARETUPBASE
from matplotlib.patches import Patch

from rcd._drawing import Axes, styles
from workflow.bench.tables import read_table
from workflow.bench.traces import Bounds
from workflow.claims.bars import FAILS, HOLDS, OPEN
from workflow.claims.ingredients import PAYS, RUNGS
from workflow.experiment.methods import Spec
from workflow.report.panels import Lines, Panel, publish
from workflow.report.tables import Tables

ACROSS = 4  # panels in a row
LEVELS = {"ucdc-v1": "UCDC v1", "cdn": "cdn"}
SWEPT = {"rcd-v1": "RCD v1", "rcd-v2": "RCD v2", "explicit": "RCD with an explicit H"}
PAID = "#F0A060"
LOOKS = styles([*LEVELS, *SWEPT])
MISSED = "missed the target within the budget"


def block_sizes(
    pdf: Path, png: Path, folder: Path, *files: Path, grids: dict[str, dict[str, Spec]]
) -> None:
    tables = {file.stem: read_table(file) for file in files}
    _publish(pdf, png, folder, tables, "against the block size", partial(_against_tau, grids))


def ladder(pdf: Path, png: Path, folder: Path, *files: Path) -> None:
    tables = {file.stem: read_table(file) for file in files}
    title = "as ingredients are added, each rung at its quickest τ"
    _publish(pdf, png, folder, tables, title, partial(_rungs, tables))


def _publish(
    pdf: Path, png: Path, folder: Path, tables: Tables, what: str, draw: Callable[..., Lines]
) -> None:
    """A panel for each problem, drawn from its rows of the standings."""
    standings = tables["standings"]
    ranked = standings.assign(missed=2 * standings["reached"] <= standings["seeds"])
    ranked = ranked.merge(tables["problems"][["problem", "budget"]])
    span = ranked["time"].min() / 2, 2 * ranked["budget"].max()
    panels = [
        Panel(p.problem, partial(draw, ranked[ranked["problem"] == p.problem], span), _named(p))
        for p in tables["properties"].itertuples()
    ]
    targets = ", ".join(map("{:g}".format, standings["target"].unique()))
    n_seeds = standings["seeds"].max()
    seeds = f"median of {n_seeds} seeds" if n_seeds > 1 else "one seed"
    title = f"Time to error {targets}, {what}; {seeds}"
    rows = {  # the later rows' titles are blank, yet differ
        " " * start or title: panels[start : start + ACROSS]
        for start in range(0, len(panels), ACROSS)
    }
    publish(pdf, png, folder, rows)


def _named(problem: pd.Series) -> str:
    return problem.problem + " (held out)" * problem.held_out


def _against_tau(
    grids: dict[str, dict[str, Spec]], ranked: pd.DataFrame, span: tuple[float, float], ax: Axes
) -> Lines:
    """A level that is missed has no line."""
    runs = ranked.set_index("method")
    lines = {}
    for name, label in SWEPT.items():
        ratios = pd.Series({method: point["tau_ratio"] for method, point in grids[name].items()})
        points = runs.loc[ratios.sort_values().index].assign(ratio=ratios)
        reached = points["time"].mask(points["missed"])
        (lines[label],) = ax.plot(points["ratio"], reached, markerfacecolor="white", **LOOKS[name])
        missed = points[points["missed"]]
        lift = 1.2 ** list(SWEPT).index(name)  # or the marks of a miss would hide each other
        mark = {"marker": CARETUPBASE, "linestyle": "", "color": LOOKS[name]["color"]}
        ax.plot(missed["ratio"], lift * missed["time"], **mark)
    for name, label in LEVELS.items():
        if not runs.loc[name, "missed"]:
            look: Spec = LOOKS[name] | {"marker": ""}
            lines[label] = ax.axhline(runs.loc[name, "time"], **look)
    if absent := [label for label in LEVELS.values() if label not in lines]:
        ax.text(0.03, 0.03, f"{' and '.join(absent)} missed", transform=ax.transAxes, size=9)
    (lines[MISSED],) = ax.plot([], [], "k", marker=CARETUPBASE, linestyle="")
    ax.set(xscale="log", yscale="log", xlabel="τ/N", ylabel="time (s)", ylim=span)
    ax.set_xticks(ratios, map("{:g}".format, ratios))
    ax.set_xticks([], minor=True)
    ax.yaxis.set(major_formatter="{x:g}")
    ax.grid(alpha=0.25)
    return lines


def _rungs(tables: Tables, ranked: pd.DataFrame, span: tuple[float, float], ax: Axes) -> Lines:
    best = tables["gains"][["problem", "rung", "method"]].drop_duplicates()
    rungs = ranked.merge(best).merge(gains(tables), "left").set_index("rung").reindex(RUNGS)
    heights = pd.Series(range(len(rungs)), rungs.index)
    pays = rungs["outcome"] == HOLDS
    ax.barh(heights, rungs["time"], color=pays.map({True: PAID, False: "0.8"}))
    missed = rungs["missed"].eq(True)
    mark: Spec = {"marker": CARETRIGHTBASE, "linestyle": "", "color": "black"}
    (arrow,) = ax.plot(rungs["time"][missed], heights[missed], **mark)
    foot, *above = (rung.adds for rung in RUNGS.values())
    ax.set_yticks(heights, [foot, *(fill(f"+ {adds}", 14) for adds in above)], size=9)
    for height, gain in zip(heights, rungs["gain"], strict=True):
        if isinstance(gain, str):
            ax.text(0.03, height, gain, transform=ax.get_yaxis_transform(), va="center", size=9)
    ax.set(xscale="log", xlabel="time (s)", xlim=span, ylim=(len(rungs) - 0.4, -0.6))
    ax.xaxis.set(major_formatter="{x:g}")
    ax.grid(axis="x", alpha=0.25)
    paid = f"pays: its gain over every earlier rung, as printed, is at least {PAYS.holds:g}"
    return {paid: Patch(color=PAID), MISSED: arrow}


def gains(tables: Tables) -> pd.DataFrame:
    """Each rung's least lead in time over those below it, and whether that makes it pay."""
    leads = tables["gains"].query("cost == 'time'")
    least = leads.groupby(["problem", "rung", "seed"], sort=False)[["low", "high"]].min()
    rows = [
        [*key, str(Bounds(*seeds.median())), PAYS.outcome(list(map(Bounds, *seeds.T.values)))]
        for key, seeds in least.groupby(["problem", "rung"], sort=False)
    ]
    return pd.DataFrame(rows, columns=["problem", "rung", "gain", "outcome"])


def _predictions(tables: Tables) -> pd.DataFrame:
    """The gains, each with what was predicted and whether that held."""
    found = gains(tables).merge(tables["properties"])
    rows = []
    for row in found.itertuples():
        rule = RUNGS[row.rung].predicted
        expected = (HOLDS if rule(row) else FAILS) if rule else None
        fared = {expected: "right", OPEN: "open"}.get(row.outcome, "wrong")
        rows.append([_named(row), fared if rule else None])
    return found.join(pd.DataFrame(rows, columns=["data", "prediction"]))


def paying(tables: Tables) -> pd.DataFrame:
    """A row for each problem, and a column for each ingredient."""
    found = _predictions(tables)
    words = found["outcome"].map({HOLDS: ", pays", FAILS: "", OPEN: ""})
    told = (" (" + found["prediction"] + ")").fillna("")
    cells = found.assign(cell=found["gain"] + words + told)
    table = cells.pivot_table("cell", "data", "rung", "first", sort=False)
    headings = {name: rung.adds for name, rung in RUNGS.items()}
    table = table[[rung for rung in RUNGS if rung in table]]
    return table.rename(columns=headings).reset_index().rename_axis(columns=None)


def score(tables: Tables) -> str:
    """How the predictions fared, beside the guess that nothing pays."""
    found = _predictions(tables).dropna(subset="prediction")
    sentences = []
    for held_out, own in found.groupby("held_out"):
        right, wrong = (own["prediction"].eq(word).sum() for word in ("right", "wrong"))
        sentences.append(
            f"On the {'held-out data' if held_out else 'other data'}, {right} of "
            f"{len(own)} predictions were right and {wrong} wrong. A guess that nothing pays "
            f"would be right in {own['outcome'].eq(FAILS).sum()}."
        )
    return " ".join(reversed(sentences))


def described(tables: Tables) -> pd.DataFrame:
    """Each problem's size, and the properties that the predictions rest on."""
    table = tables["problems"][["problem", "n_samples", "n_features"]].merge(tables["properties"])
    table["problem"] = list(map(_named, table.itertuples()))
    return table.drop(columns="held_out").rename(columns={"n_samples": "m", "n_features": "N"})
