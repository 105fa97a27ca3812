"""Run the workflow as a user does, in a folder of the test's own."""

import atexit
import os
import re
import shutil
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

import yaml

ROOT = Path(__file__).parents[2]


def snakemake(folder, config, *arguments, root=ROOT, python=sys.executable, cores=2, **options):
    """Return Snakemake's output. `config` is a path, a dict, or None for the default."""
    command = [python, "-m", "snakemake", *arguments, "--snakefile", root / "Snakefile"]
    command += ["--cores", str(cores)] if cores else []
    command += ["--configfile", _as_file(folder, config)] if config else []
    return _output(command, folder, **options)


def console(folder, config, *arguments, fails=False):
    """Return what `make figures` would print."""
    command = [sys.executable, "-m", "workflow.console", _as_file(folder, config), *arguments]
    command += ["--snakefile", ROOT / "Snakefile", "--cores", "2"]
    return _output(command, folder, {"PYTHONPATH": str(ROOT)}, fails)


def planned(folder, config, *targets, **options):
    """The number of jobs of each rule that Snakemake would run."""
    output = snakemake(folder, config, *targets, "--dry-run", **options)
    return {rule: int(count) for rule, count in re.findall(r"^(\w+) +(\d+)$", output, re.M)}


def checkout(root):
    """A copy of the code that a test may edit. It keeps the dates, and so what is compiled."""
    for name in "rcd", "workflow", "profiles":
        shutil.copytree(ROOT / name, root / name, ignore=shutil.ignore_patterns("*.tmp*"))
    shutil.copy(ROOT / "Snakefile", root)
    return root


def append(path, text="EDITED = True\n"):
    path.write_text(path.read_text(encoding="utf-8") + text, encoding="utf-8")


def _as_file(folder, config):
    if not isinstance(config, dict):
        return config
    (folder / "config.yaml").write_text(yaml.safe_dump(config, sort_keys=False))
    return folder / "config.yaml"


def _output(command, folder, env=None, fails=False):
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
