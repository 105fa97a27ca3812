"""All of an experiment on one self-contained page."""

from base64 import b64encode
from html import escape
from pathlib import Path

import pandas as pd

from rcd._support.files import atomic_write
from workflow.experiment import records
from workflow.paper.tables import read_table

STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 70rem; margin: auto; padding: 1rem;
  overflow-wrap: anywhere }
article { border-top: 1px solid #ccc; padding: .5rem 0 } article p { margin: .2rem 0 }
small, figcaption { color: #444 } figure { margin: 2rem 0 } img { width: 100%; min-width: 44rem }
.wide { overflow-x: auto } table { border-collapse: collapse; font-size: .85rem }
td, th { border-bottom: 1px solid #ddd; padding: .2rem .6rem; text-align: left;
  white-space: nowrap }
mark { padding: .1rem .5rem; border-radius: .3rem; background: #e4e4e4; white-space: nowrap }
.reproduced { background: #bfe8cf } .not-reproduced { background: #f8c9bd }
.inconclusive { background: #fbe9a9 }
"""
CAPTIONS = {
    "theory": "The theorems, step by step. (a–c) No point may lie below the line. (d) Stationarity "
    "on a loss that is not convex. (e) Unit steps from a distant start. (f) The slope is "
    "the order.",
    "sweeps": "When does second-order information pay? Where RCD v2 lies below the others. The top "
    "row varies the coupling between columns, and the bottom row the block size. Passes do not "
    "depend on the machine; time at the smallest τ includes a large share of Python's overhead.",
}
RANKINGS = """<p><b>Measured:</b> each ratio is the rival's cost over that of the method which the
paper favours, to an error that both reach (medians over seeds). Above 1, it agrees with the paper.
Passes do not depend on language or machine.</p><p><b>Computed:</b> the last column is the cost in
µs that, added to each iteration of both, would give the paper's order: 0 if it holds already, inf
if none would.</p><p><b>Supposed:</b> that an interpreter added such a cost to the paper's runs.
Its code was not timed here.</p>"""


def write(output: Path, *files: Path, name: str) -> None:
    tables = {file.stem: read_table(file) for file in files if file.suffix == ".csv"}
    counts = ", ".join(
        f"{n} {word}" for word, n in tables["claims"]["verdict"].value_counts().items()
    )
    page = [
        '<!doctype html><html lang="en"><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escape(name)}: report</title><style>{STYLE}</style>",
        f"<h1>Robust Block Coordinate Descent: experiment “{escape(name)}”</h1><h2>Verdicts</h2>",
        f"<p>The claims of Fountoulakis and Tappenden (2015): {counts}. A verdict speaks only for ",
        "the data named under it. There is one measured value a seed, and all must agree.</p>",
        *(_verdict(row) for _, row in tables["claims"].fillna("nothing").map(escape).iterrows()),
        "<h2>Figures</h2>",
        *(_figure(file, tables["problems"]) for file in files if file.suffix == ".png"),
        f"<h2>Why a ranking differs</h2>{RANKINGS}{_table(tables['rankings'])}",
        f"<h2>Problems</h2>{_table(tables['problems'])}<h2>Runs</h2>{_table(tables['summary'])}",
        "<h2>Provenance</h2>",
        _table(_provenance([file for file in files if file.suffix == ".json"])),
    ]
    with atomic_write(output) as partial:
        partial.write_text("\n".join(page), encoding="utf-8")


def _verdict(row: pd.Series) -> str:
    mark = f'<mark class="{row["verdict"].replace(" ", "-")}">{row["verdict"]}</mark>'
    facts = "<br>".join(f"<b>{key.title()}:</b> {row[key]}" for key in ("rule", "measured", "data"))
    head = f"<b>{row['claim']}</b> {mark} {row['statement']}"
    return f"<article><p>{head}</p><small>{facts}</small></article>"


def _figure(png: Path, problems: pd.DataFrame) -> str:
    shown = problems[problems["figure"] == png.stem]
    names = "; ".join(shown["problem"] + ", on " + shown["data"])
    caption = f"The objective and its relative error along each run: {names}."
    caption = escape(f"{png.stem}. {caption if names else CAPTIONS[png.stem]}")
    pixels = b64encode(png.read_bytes()).decode()
    image = f'<img alt="{escape(png.stem)}" src="data:image/png;base64,{pixels}">'
    return f'<figure><div class="wide">{image}</div><figcaption>{caption}</figcaption></figure>'


def _table(table: pd.DataFrame) -> str:
    html = table.to_html(index=False, border=0, na_rep="–", float_format="{:.4g}".format)
    return f'<div class="wide">{html}</div>' if len(table) else "<p>None in this experiment.</p>"


def _provenance(files: list[Path]) -> pd.DataFrame:
    """One row for each problem, or more if its runs differ in code or machine."""
    rows = []
    for record in map(records.read, files):
        found = record["provenance"]
        for name, facts in ({record["problem"]: found} if "problem" in record else found).items():
            versions = ", ".join(map(" ".join, facts["versions"].items()))
            rows.append(
                {"problem": name, **facts, "date": facts["date"][:10], "versions": versions}
            )
    return pd.DataFrame(rows).fillna("–").drop_duplicates()
