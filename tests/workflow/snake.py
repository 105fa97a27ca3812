"""Run the workflow as a user does, in a folder of the test's own."""

import atexit
import os
import shutil
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

import yaml

ROOT = Path(__file__).parents[2]


def snakemake(folder, config, *arguments, root=ROOT, env=None, fails=False):
    """Return Snakemake's output. `config` is a path, a dict, or None for the default."""
    if isinstance(config, dict):
        (folder / "config.yaml").write_text(yaml.safe_dump(config, sort_keys=False))
        config = folder / "config.yaml"
    command = [sys.executable, "-m", "snakemake", *arguments, "--snakefile", root / "Snakefile"]
    command += ["--cores", "2", *(["--configfile", config] if config else [])]
    done = subprocess.run(
        command,
        cwd=folder,
        env=os.environ | (env or {}),
        text=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    )
    assert bool(done.returncode) == fails, done.stdout
    return done.stdout


@cache
def smoke_results():
    """The smoke experiment's results. It runs once for all tests, so only read them."""
    folder = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, folder)
    snakemake(folder, ROOT / "config/smoke.yaml")
    return folder / "results/smoke"
