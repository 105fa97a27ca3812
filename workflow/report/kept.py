"""The results that are kept with the code, a folder for each experiment, and the pages on them.

`make keep` adds a run. `python -m workflow.report.kept` only writes the pages again.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from rcd._support.files import atomic_write
from workflow.bench.tables import read_table, write_table
from workflow.experiment.records import KEY
from workflow.report import ingredients, race_tables, tables, widths, winners

FOLDER = Path("docs/results")
POINTS = 80  # of a trace, on each of a linear and a logarithmic time axis
WIDTHS = ("widths", "default", "fig1-full")  # the experiments that have Figure 1's lasso
OWN_PAGES = {"winners": "suite.md", "gains": "ingredients.md"}  # of a run that has this table


def keep(*paths: Path) -> None:
    """`paths` are the copies to make, and then their originals."""
    folder = paths[0].parent
    for original in paths[len(paths) // 2 :]:
        copy = folder / original.name
        if original.name == "traces.csv":
            traces = read_table(original)
            write_table(copy, traces[traces.groupby(KEY)["time"].transform(_stays).astype(bool)])
            if folder.name in WIDTHS:
                problems = read_table(original.with_name("problems.csv"))
                write_table(folder / "passes.csv", widths.passes(problems, traces))
        else:
            with atomic_write(copy) as partial:
                partial.write_bytes(original.read_bytes())
    refresh(folder.parent)


def _stays(times: pd.Series) -> np.ndarray:
    """Which points of a trace are kept."""
    if len(times) <= POINTS:
        return np.ones(len(times))
    second, last = times.iloc[[1, -1]]
    wanted = [*np.linspace(0, last, POINTS), *np.geomspace(second, last, POINTS)]
    return np.isin(range(len(times)), np.searchsorted(times, wanted).clip(max=len(times) - 1))


def load(folder: Path) -> dict[str, pd.DataFrame]:
    """Each table as `experiment/name`. Those of the default, the reference copy, by name alone."""
    files = sorted(set(folder.glob("*/*.csv")) - set(folder.glob("*/traces.csv")))
    names = (f"{file.parent.name}/{file.stem}".removeprefix("default/") for file in files)
    return dict(zip(names, map(read_table, files), strict=True))


def pages(folder: Path) -> dict[str, str]:
    """The text of each page for which there are results."""
    copy = load(folder)
    races = {name.removesuffix("/race"): copy[name] for name in copy if name.endswith("/race")}
    loader = FileSystemLoader(Path(__file__).parent)
    templates = Environment(loader=loader, undefined=StrictUndefined, trim_blocks=True)
    templates.filters |= {"markdown": tables.markdown, "cell": tables.cell}
    values = {"copy": copy, "races": races, "tables": tables, "race": race_tables}
    values |= {"winners": winners, "ingredients": ingredients}
    wanted = {"claims.md": "claims" in copy, "races.md": races}
    found = {name: templates.get_template(name).render(values) for name in wanted if wanted[name]}
    for name, _, table in (key.partition("/") for key in copy):
        if table in OWN_PAGES:
            own = {key.partition("/")[2]: copy[key] for key in copy if key.startswith(f"{name}/")}
            figures = [png.stem for png in (folder / name).glob("*.png")]
            page = templates.get_template(OWN_PAGES[table])
            found[f"{name}.md"] = page.render(values, name=name, own=own, figures=figures)
    return found


def refresh(folder: Path) -> None:
    for name, text in pages(folder).items():
        with atomic_write(folder / name) as partial:
            partial.write_text(text, encoding="utf-8")
    files = [folder / name / "passes.csv" for name in WIDTHS]
    if all(map(Path.exists, files)):
        widths.draw(pd.concat(map(read_table, files)), folder / "widths.png")


if __name__ == "__main__":
    refresh(FOLDER)
