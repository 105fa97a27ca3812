"""Copy a long experiment's results into docs/, thinned to a size that suits version control.

python -m scripts.keep_results results/fig1-full docs/fig1-full
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from rcd._support.files import atomic_write
from workflow.experiment import records
from workflow.paper.tables import read_table, write_table

POINTS = 80  # on each of a linear and a logarithmic time axis


def thin(trace: pd.DataFrame) -> pd.DataFrame:
    time = trace["time"].to_numpy()
    wanted = [*np.linspace(0, time[-1], POINTS), *np.geomspace(time[1], time[-1], POINTS)]
    return trace.iloc[np.unique(np.searchsorted(time, wanted).clip(max=len(time) - 1))]


def main(source: Path, target: Path) -> None:
    runs = read_table(source / "traces.csv").groupby(["problem", "method", "seed"], sort=False)
    write_table(target / "traces.csv", pd.concat(thin(trace) for _, trace in runs))
    provenance = [records.read(run)["provenance"] for run in sorted(source.glob("runs/*/*/*.json"))]
    records.write(target / "provenance.json", {"runs": provenance})
    whole = [source / f"{name}.csv" for name in ("problems", "summary", "claims")]
    for file in [*whole, *source.glob("figures/fig*.png")]:
        with atomic_write(target / file.name) as copy:
            copy.write_bytes(file.read_bytes())


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
