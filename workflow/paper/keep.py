"""Copy a long experiment's results, thinned to a size that suits version control."""

from pathlib import Path

import numpy as np
import pandas as pd

from rcd._support.files import atomic_write
from workflow.experiment import records
from workflow.paper.tables import KEY, read_table, write_table

POINTS = 80  # on each of a linear and a logarithmic time axis


def keep(traces: Path, provenance: Path, *paths: Path) -> None:
    """`paths` are the other copies to make, then the originals of all, then the runs' records."""
    copies = [path for path in paths if path.parent == traces.parent]
    originals = {path.name: path for path in paths[len(copies) :]}
    runs = read_table(originals[traces.name]).groupby(list(KEY), sort=False)
    write_table(traces, pd.concat(thin(trace) for _, trace in runs))
    jobs = [records.read(path) for path in paths if path.suffix == ".json"]
    records.write(provenance, {"runs": [job["provenance"] for job in jobs]})
    for copy in copies:
        with atomic_write(copy) as partial:
            partial.write_bytes(originals[copy.name].read_bytes())


def thin(trace: pd.DataFrame) -> pd.DataFrame:
    if len(trace) <= POINTS:
        return trace
    time = trace["time"].to_numpy()
    wanted = [*np.linspace(0, time[-1], POINTS), *np.geomspace(time[1], time[-1], POINTS)]
    return trace.iloc[np.unique(np.searchsorted(time, wanted).clip(max=len(time) - 1))]
