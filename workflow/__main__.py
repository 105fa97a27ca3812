"""One job: `python -m workflow CALL PATH...`, where CALL comes from `experiment.jobs.call`."""

import json
import os
import sys
from importlib import import_module
from pathlib import Path

job = json.loads(sys.argv[1])
# These libraries read their thread counts on import.
for library in ("OMP", "OPENBLAS", "MKL", "BLIS"):
    os.environ[f"{library}_NUM_THREADS"] = "1"
os.environ["VECLIB_MAXIMUM_THREADS"] = "1"
os.environ["NUMBA_NUM_THREADS"] = str(job["arguments"].get("threads", 1))

module, function = job["function"].rsplit(".", 1)
getattr(import_module(f"workflow.{module}"), function)(*map(Path, sys.argv[2:]), **job["arguments"])
