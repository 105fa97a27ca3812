"""All of an experiment on one self-contained page. Its layout and words are in the templates."""

from base64 import b64encode
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from rcd._support.files import atomic_write
from workflow.claims.bars import Timing
from workflow.claims.evidence import Evidence
from workflow.claims.rules import CLAIMS
from workflow.experiment import records
from workflow.experiment.code import ROOT
from workflow.experiment.entrants import told
from workflow.paper.tables import read_table
from workflow.race import standings
from workflow.race.tables import sections
from workflow.report import chart, lead, reference, tables

OF_THE_PAPER = ("default", "paper")  # these open on its claims, and others on their own methods
# Figures of the experiments that are too long for `make figures`.
KEPT_FIGURES = ("fig1-full/fig1", "widths", "fig2-tutor/fig2", "sensitivity")


def write(
    output: Path,
    *files: Path,
    name: str,
    labels: Mapping[str, str] | None = None,
    root: Path = ROOT,
) -> None:
    """The default experiment is shown beside the results that are kept under `root`."""
    own = {file.stem: read_table(file) for file in files if file.suffix == ".csv"}
    timed = Evidence(problems=own["problems"], twins=own.get("twins", pd.DataFrame()))
    default = name == "default"
    kept = {key: root / f"docs/{key}.png" for key in KEPT_FIGURES}
    claims = own["claims"]
    copy = reference.load(root) if default else {}
    _render(
        output,
        "page.html",
        name=name,
        own=own,
        labels=labels or {},
        of_the_paper=name in OF_THE_PAPER,
        judged=claims if name in OF_THE_PAPER else claims[claims["verdict"] != "not run"],
        copy=copy if "claims" in copy else {},
        kept={key: png for key, png in kept.items() if default and png.exists()},
        claims=CLAIMS,
        timing=Timing.of(timed),
        figures={file.stem: file for file in files if file.suffix == ".png"},
        provenance=_provenance(file for file in files if file.suffix == ".json"),
        copy_provenance=_provenance((root / reference.FOLDER).glob("*.json")),
        chart=chart,
        lead=lead,
        tables=tables,
    )


def write_race(
    output: Path,
    race_csv: Path,
    problems_csv: Path,
    png: Path,
    *paths: Path,
    name: str,
    labels: Mapping[str, str],
) -> None:
    problems = read_table(problems_csv)
    races = list(map(records.read, paths))
    table = read_table(race_csv)
    for column in "method", "against":
        table[column] = table[column].map(lambda method: labels.get(method, method))
    found = dict(zip(problems["problem"], (race["provenance"] for race in races), strict=True))
    _render(
        output,
        "race.html",
        name=name,
        png=png,
        note=standings.explain(races[0], problems),
        sections=list(sections(table)),
        problems=problems,
        peers=_peers(races[0], labels),
        provenance=pd.DataFrame(map(_source, found, found.values())),
    )


def _peers(race: dict[str, Any], labels: Mapping[str, str]) -> pd.DataFrame:
    specs = race.get("options", {}).get("peers", {})
    rows = [
        (labels.get(name, name), spec.get("object", ""), told(spec.get("options", {})))
        for name, spec in specs.items()
    ]
    return pd.DataFrame(rows, columns=["peer", "adapter", "options"])


def _render(output: Path, template: str, **values: Any) -> None:
    templates = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {"cell": tables.cell, "pixels": _pixels}
    with atomic_write(output) as partial:
        partial.write_text(templates.get_template(template).render(values), encoding="utf-8")


def _pixels(png: Path) -> str:
    return "data:image/png;base64," + b64encode(png.read_bytes()).decode()


def _provenance(files: Iterable[Path]) -> pd.DataFrame:
    """One row for each problem, or more if its runs differ in code, machine or data."""
    rows: list[dict[str, Any]] = []
    for record in map(records.read, files):
        found = record["provenance"]
        by_problem = {record["problem"]: found} if "problem" in record else found
        rows += map(_source, by_problem, by_problem.values())
    return pd.DataFrame(rows).drop_duplicates()


def _source(problem: str, facts: dict[str, Any]) -> dict[str, Any]:
    versions = ", ".join(map(" ".join, facts["versions"].items()))
    day = facts["date"].partition("T")[0]
    return {"problem": problem, **facts, "date": day, "versions": versions}
