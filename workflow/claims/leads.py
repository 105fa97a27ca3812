"""The ablation in one table: what is left of RCD v2's lead after each change."""

from pathlib import Path

import pandas as pd

from workflow.bench.tables import read_table, write_table
from workflow.bench.traces import cost_to
from workflow.claims.evidence import V1, V2, Evidence
from workflow.experiment.records import KEY


def tabulate(leads_csv: Path, problems_csv: Path, ablation_csv: Path) -> None:
    """A row for each run. A lead is RCD v1's passes over the variant's."""
    evidence = Evidence(problems=read_table(problems_csv), ablation=read_table(ablation_csv))
    rows = []
    for trial in evidence.ablations():
        error = trial.widest_lead(V2, V1)
        for name in evidence.ablation["method"].unique():
            trace = trial.traces[name]
            low, high = trial.pass_lead(name, V1, error)
            row = dict(zip(KEY, (trial.problem["problem"], name, trial.seed), strict=True))
            row |= {"error": error, "passes": cost_to(trace, error, "passes").low}
            row |= {"lead_low": low, "lead_high": high}
            row["widest_lead"] = trial.pass_lead(name, V1, trial.widest_lead(name, V1)).low
            row["most_nonzeros"] = trace["n_nonzero"].max()
            rows.append(row | {"largest_penalty": trace["penalty"].max()})
    write_table(leads_csv, pd.DataFrame(rows))
