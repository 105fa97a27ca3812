"""All of an experiment on one self-contained page. Its layout and words are in the templates."""

from base64 import b64encode
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from rcd._support.files import atomic_write
from workflow.bench.tables import read_table
from workflow.claims.bars import Timing
from workflow.claims.evidence import Evidence
from workflow.claims.rules import CLAIMS
from workflow.experiment.code import ROOT
from workflow.experiment.entrants import told
from workflow.experiment.methods import Spec
from workflow.report import chart, ingredients, kept, lead, race_tables, tables, winners

OF_THE_PAPER = ("default", "paper")  # these open on its claims, and others on their own methods
# Figures of the experiments that are too long for `make figures`.
KEPT_FIGURES = ("fig1-full/fig1", "widths", "fig2-tutor/fig2", "sensitivity/sensitivity")


def write(
    output: Path,
    *files: Path,
    name: str,
    labels: Mapping[str, str] | None = None,
    by_family: bool = False,
    root: Path = ROOT,
) -> None:
    """The default experiment is shown beside the results that are kept under `root`."""
    own = {file.stem: read_table(file) for file in files if file.suffix == ".csv"}
    timed = Evidence(problems=own["problems"], twins=own.get("twins", pd.DataFrame()))
    default = name == "default"
    longer = {key: root / kept.FOLDER / f"{key}.png" for key in KEPT_FIGURES}
    claims = own["claims"]
    copy = kept.load(root / kept.FOLDER) if default else {}
    _render(
        output,
        "page.html",
        name=name,
        own=own,
        labels=labels or {},
        of_the_paper=name in OF_THE_PAPER,
        judged=claims if name in OF_THE_PAPER else claims[claims["verdict"] != "not run"],
        copy=copy if "claims" in copy else {},
        kept={key: png for key, png in longer.items() if default and png.exists()},
        claims=CLAIMS,
        timing=Timing.of(timed),
        figures={file.stem: file for file in files if file.suffix == ".png"},
        chart=chart,
        lead=lead,
        tables=tables,
        winners=winners,
        ingredients=ingredients,
        by_family=by_family,
    )


def write_race(
    output: Path, png: Path, *files: Path, name: str, labels: Mapping[str, str], peers: Spec
) -> None:
    own = {file.stem: read_table(file) for file in files}
    table = own["race"]
    for column in "method", "against":
        table[column] = table[column].map(lambda method: labels.get(method, method))
    rows = [
        (labels[name], spec.get("object", ""), told(spec.get("options", {})))
        for name, spec in peers.items()
    ]
    adapters = pd.DataFrame(rows, columns=["peer", "adapter", "options"])
    _render(output, "race.html", name=name, png=png, own=own, peers=adapters, race=race_tables)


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
