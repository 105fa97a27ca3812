"""One job: `python -m workflow shared|alone CALL PATH...`, where CALL is from `jobs.call`."""

import fcntl
import json
import os
import platform
import sys
from contextlib import suppress
from importlib import import_module
from pathlib import Path

_, access, call, *paths = sys.argv
job = json.loads(call)
# These libraries read their thread counts on import.
for library in ("OMP", "OPENBLAS", "MKL", "BLIS"):
    os.environ[f"{library}_NUM_THREADS"] = "1"
os.environ["VECLIB_MAXIMUM_THREADS"] = "1"
os.environ["NUMBA_NUM_THREADS"] = str(job["arguments"].get("threads", 1))

# Given --jobs, Snakemake stops counting cores. This lock still keeps a timed job alone.
with Path(f".snakemake/machine-{platform.node()}.lock").open("a+") as lock:
    with suppress(OSError):  # some cluster file systems have no locks; Slurm isolates jobs there
        fcntl.flock(lock, fcntl.LOCK_EX if access == "alone" else fcntl.LOCK_SH)
    module, name = job["function"].rsplit(".", 1)
    function = getattr(import_module(f"workflow.{module}"), name)
    function(*map(Path, paths), **job["arguments"])
