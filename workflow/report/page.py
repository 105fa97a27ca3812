"""All of an experiment on one self-contained page. Its layout and its words are in page.html."""

from base64 import b64encode
from collections.abc import Iterable
from pathlib import Path

import pandas as pd
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from rcd._support.files import atomic_write
from workflow.claims.bars import Timing
from workflow.claims.evidence import Evidence
from workflow.claims.rules import CLAIMS
from workflow.experiment import records
from workflow.experiment.jobs import ROOT
from workflow.paper.tables import read_table
from workflow.report import chart, reference, tables

# Kept results of the experiments that are too long for `make figures`.
LONG_RUNS = {
    "sensitivity": "docs/sensitivity.png",
    "full_figure": "docs/fig1-full/fig1.png",
    "full_summary": "docs/fig1-full/summary.csv",
}


def write(output: Path, *files: Path, name: str, root: Path = ROOT) -> None:
    """The default experiment is shown beside the results that are kept under `root`."""
    own = {file.stem: read_table(file) for file in files if file.suffix == ".csv"}
    timed = Evidence(problems=own["problems"], twins=own.get("twins", pd.DataFrame()))
    default = name == "default"
    kept = {key: root / path for key, path in LONG_RUNS.items() if (root / path).exists()}
    sources = [file for file in files if file.suffix == ".json"]
    copy_sources = (root / reference.FOLDER).glob("*.json")
    templates = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {"cell": tables.cell, "pixels": _pixels, "read_table": read_table}
    page = templates.get_template("page.html").render(
        name=name,
        own=own,
        copy=reference.load(root) if default else {},
        kept=kept if default else {},
        claims=CLAIMS,
        timing=Timing.of(timed),
        figures=[file for file in files if file.suffix == ".png"],
        provenance=_provenance(sources),
        copy_provenance=_provenance(copy_sources),
        chart=chart,
        tables=tables,
    )
    with atomic_write(output) as partial:
        partial.write_text(page, encoding="utf-8")


def _pixels(png: Path) -> str:
    return "data:image/png;base64," + b64encode(png.read_bytes()).decode()


def _provenance(files: Iterable[Path]) -> pd.DataFrame:
    """One row for each problem, or more if its runs differ in code, machine or data."""
    rows = []
    for record in map(records.read, files):
        found = record["provenance"]
        for name, facts in ({record["problem"]: found} if "problem" in record else found).items():
            versions = ", ".join(map(" ".join, facts["versions"].items()))
            day = facts["date"].partition("T")[0]
            rows.append({"problem": name, **facts, "date": day, "versions": versions})
    return pd.DataFrame(rows).drop_duplicates()
