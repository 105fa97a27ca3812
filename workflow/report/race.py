"""A race, as a view of the standings: the best peer's time over ours."""

from collections.abc import Collection, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from rcd._support.files import atomic_write
from workflow.bench.tables import read_table, write_table
from workflow.data.problems import EXACT_FIT
from workflow.experiment.methods import Spec
from workflow.report import race_tables, ratios
from workflow.report.panels import save
from workflow.report.race_figure import draw
from workflow.report.tables import markdown

COLUMNS = ["problem", "method", "peer", "status", "time", "tol", "error", "peak_mb", "score"]


def publish(
    csv: Path,
    page: Path,
    pdf: Path,
    png: Path,
    *files: Path,
    job: str,
    methods: dict[str, Spec],
    held_out: Collection[str],
    subsets: Mapping[str, Collection[str]],
    labels: Mapping[str, str],
) -> None:
    problems, summary, standings, provenance = map(read_table, files)
    key = ["problem", "method"]
    table = summary.drop(columns="time").merge(standings[[*key, "time"]], on=key)
    advice = table.reindex(columns=["message"])["message"].where(table["status"] == "not installed")
    table = ratios.add_ratios(table.reindex(columns=COLUMNS), ratios.one_thread_forms(methods))
    names = table["problem"]
    table["held_out"] = names.isin(held_out)
    table["subsets"] = [
        ratios.SEPARATOR.join(title for title in subsets if name in subsets[title])
        for name in names
    ]
    facts = problems.set_index("problem")
    table = table.assign(job=job, accuracy=names.map(facts["stop_error"]))
    table["caveat"] = np.where(advice.isna(), names.map(_caveats(facts)), advice)
    write_table(csv, table)
    note = race_tables.note(table, provenance)
    parts = [note]
    for heading, shown in race_tables.sections(table):
        parts += [*filter(None, [heading]), markdown(shown)]
    with atomic_write(page) as partial:
        partial.write_text("\n\n".join(parts) + "\n", encoding="utf-8")
    save(draw(table, problems, note, labels), pdf, png)


def _caveats(problems: pd.DataFrame) -> dict[str, str]:
    """For each problem whose error is not relative to a proven F*."""
    exact = problems.index[problems["f_star"] < problems.get("f_floor", 0)]
    unproven = problems.index[problems["f_star_source"] == "unproven"]
    found = dict.fromkeys(exact, f"The fit is exact, so errors are relative to {EXACT_FIT:g} F(0)")
    return found | dict.fromkeys(unproven, "F* is a stationary value, with no proof")
