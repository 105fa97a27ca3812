"""Publish the races of an experiment."""

from collections.abc import Collection, Mapping
from pathlib import Path

import pandas as pd

from rcd._support.files import atomic_write
from workflow.data.problems import EXACT_FIT
from workflow.experiment import records
from workflow.experiment.methods import Spec
from workflow.paper.panels import save
from workflow.paper.tables import read_table, write_table
from workflow.race import ratios, tables
from workflow.race.figure import draw

COLUMNS = ["problem", "method", "peer", "status", "time", "tol", "error", "peak_mb", "score"]
_SCORED = "Ours are certified; each peer has its best tolerance."
_NOTES = {
    "solve": f"Seconds to (F − F*)/F* ≤ {{accuracy:g}} on {{cpu}}. {_SCORED}",
    "path": f"Seconds a path, to (F − F*)/F* ≤ {{accuracy:g}} at every c, on {{cpu}}. {_SCORED}",
    "cv": "Seconds to cross-validate and refit on {cpu}, at each library's default accuracy.",
    "fit": f"Seconds for a whole call on {{cpu}}, to (F − F*)/F* ≤ {{accuracy:g}}. {_SCORED}",
}


def publish(
    csv: Path,
    markdown: Path,
    pdf: Path,
    png: Path,
    problems_csv: Path,
    *paths: Path,
    held_out: Collection[str] = (),
    labels: Mapping[str, str] | None = None,
    subsets: Mapping[str, Collection[str]] | None = None,
) -> None:
    problems = read_table(problems_csv)
    races = [records.read(path) for path in paths]
    rows = [
        {"problem": name, **row}
        for name, race in zip(problems["problem"], races, strict=True)
        for row in race["rows"]
    ]
    table = pd.DataFrame(rows).reindex(columns=COLUMNS).astype({"time": float})
    table = ratios.add_ratios(table, ratios.one_thread_forms(_methods(races)))
    table["held_out"] = table["problem"].isin(held_out)
    table["subsets"] = [_subsets_of(problem, subsets or {}) for problem in table["problem"]]
    write_table(csv, table)
    note = explain(races[0], problems)
    parts = [note]
    for heading, shown in tables.sections(table):
        parts += [*filter(None, [heading]), tables.markdown(shown)]
    with atomic_write(markdown) as partial:
        partial.write_text("\n\n".join(parts) + "\n", encoding="utf-8")
    save(draw(table, problems, note, labels or {}), pdf, png)


def keep(csv: Path, provenance: Path, race_csv: Path, problems_csv: Path, *paths: Path) -> None:
    """A small copy for the docs: those who took part, and where their figures came from."""
    table = read_table(race_csv)
    problems = read_table(problems_csv)
    races = [records.read(path) for path in paths]
    with atomic_write(csv) as partial:
        table[table["status"] != "not applicable"].to_csv(partial, index=False, float_format="%.6g")
    sources = dict(zip(problems["problem"], (race["provenance"] for race in races), strict=True))
    records.write(provenance, {"caveats": _caveats(problems), "provenance": sources})


def explain(race: Spec, problems: pd.DataFrame) -> str:
    """What the times are, from one of the records."""
    validates = race.get("job") == "fit" and problems["f_star"].isna().any()
    defaults = ["Cross-validation is at each library's defaults."] * bool(validates)
    return " ".join([_note(race), *defaults, *_caveats(problems)])


def _subsets_of(problem: str, subsets: Mapping[str, Collection[str]]) -> str:
    return ratios.SEPARATOR.join(name for name, members in subsets.items() if problem in members)


def _methods(races: list[Spec]) -> dict[str, Spec]:
    """Ours, on any of the problems."""
    entrants = (race.get("options", {}).get("methods", {}) for race in races)
    return {name: spec for methods in entrants for name, spec in methods.items()}


def _caveats(problems: pd.DataFrame) -> list[str]:
    """Where an error is not relative to a proven F*."""
    exact = problems["f_star"] < problems.get("f_floor", 0)
    unproven = problems["f_star_source"] == "unproven"
    cases = {
        f"The fit is exact, so errors are relative to {EXACT_FIT:g} F(0)": exact,
        "F* is a stationary value, with no proof": unproven,
    }
    names = problems["problem"]
    return [
        f"{what}, on {', '.join(names[where])}." for what, where in cases.items() if where.any()
    ]


def _note(race: Spec) -> str:
    template = _NOTES[race.get("job", "solve")]  # the first release had one job, and no such key
    what = template.format(accuracy=race["accuracy"], cpu=race["provenance"]["cpu"])
    return f'{what} ">" marks a fit that was cut off.'
