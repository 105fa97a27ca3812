"""The workflow agrees with Snakemake's options, and fails in few words."""

import os
import re
import subprocess
import sys
from math import inf
from pathlib import Path

import pytest
import yaml

from tests.workflow.snake import ROOT, console, snakemake
from workflow.console import find
from workflow.experiment.values import load

SMOKE = ROOT / "config/smoke.yaml"
# Each step asks the kernel whether any other job could take the machine's lock now.
OWN_METHODS = """
import fcntl
from pathlib import Path

import rcd

class Alone:
    def steps(self, state):
        (lock,) = Path(".snakemake").glob("machine-*.lock")
        with lock.open() as file:
            try:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
            except BlockingIOError:
                raise RuntimeError("no other job can start") from None
        yield rcd.Step()
"""


@pytest.mark.parametrize("flag", ["--dag", "--summary"])
def test_flags_that_run_nothing_need_no_cores(flag, tmp_path):
    assert "generate" in snakemake(tmp_path, SMOKE, flag, cores=None)


def test_a_timed_job_keeps_others_out_despite_jobs_and_its_failure_shows_its_cause(tmp_path):
    (tmp_path / "mine.py").write_text(OWN_METHODS)
    config = yaml.safe_load(SMOKE.read_text())
    config["methods"] = {"mine": {"object": "mine:Alone"}}
    target = "results/smoke/runs/lasso/mine/0.json"
    printed = console(tmp_path, config, target, "--jobs", "3", fails=True)
    assert "RuntimeError: no other job can start" in printed
    assert len(printed.splitlines()) < 50


# Snakemake's own log leaves out the resources of a job that has a message.
SHOW_RESOURCES = """
import pathlib, sys
from workflow import console

def show(self, job):
    if getattr(job, "event", None) == console.LogEvent.JOB_INFO:
        print(job.rule_name, job.threads, job.resources.get("slurm_extra"))

console.LogHandler.emit = show
console.main(pathlib.Path(sys.argv[1]), sys.argv[2:])
"""


def test_timed_jobs_take_all_cores_and_add_to_the_users_slurm_options(tmp_path):
    own = ["--default-resources", "slurm_extra='--qos=long'"]
    options = ["--dry-run", "--cores", "3", "--snakefile", ROOT / "Snakefile", *own]
    command = [sys.executable, "-c", SHOW_RESOURCES, SMOKE, *options]
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    plan = subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)
    jobs = re.findall(r"^run .*", plan, re.M)
    assert len(jobs) > 1
    assert set(jobs) == {"run 3 --qos=long --exclusive"}


def test_config_on_the_command_line_is_read_as_yaml(tmp_path):
    changes = ["theory=false", "seeds=[7]", "problems={lasso: {c: 0.5, methods: [rcd-v1]}}"]
    plan = snakemake(tmp_path, SMOKE, "--dry-run", "--config", "name=2024_02", *changes)
    assert "rule theory" not in plan
    assert set(re.findall(r"results/2024_02/runs/lasso/([\w/-]+).json", plan)) == {"rcd-v1/7"}


def test_values_are_read_as_yaml_1_2():
    text = "[2024_02, 2024-02-01, no, '1e3', .nan, 1e-3, 1e3, 010, .inf, true, ~, {1: %d}]"
    names = ["2024_02", "2024-02-01", "no", "1e3", ".nan"]
    values = [*names, 0.001, 1000, 10, inf, True, None, {"1": 2**53 + 1}]
    assert repr(load(text % (2**53 + 1))) == repr(values)
    assert load("{a: &a {x: 1, y: 2}, b: {<<: *a, y: 3}}")["b"] == {"x": 1, "y": 3}


def test_a_date_names_an_experiment(tmp_path):
    text = SMOKE.read_text(encoding="utf-8").replace("name: smoke", "name: 2024-02-01")
    (tmp_path / "c.yaml").write_text(text, encoding="utf-8")
    assert "Plan for 2024-02-01:" in console(tmp_path, "c.yaml", "plan", "--no-hooks")


@pytest.mark.parametrize("given", ["poisson", "config/poisson.yaml"])
def test_a_shipped_config_is_found_by_its_name(given):
    assert find(Path(given)) == ROOT / "config/races/poisson.yaml"
    assert find(Path("mine/poisson.yaml")) == Path("mine/poisson.yaml")


@pytest.mark.parametrize(
    ("content", "message"),
    [("name: x".encode("utf-16"), "not UTF-8"), (b"name: [", "line 1"), (None, "No such file")],
)
def test_a_config_that_cannot_be_read_fails_in_one_line(content, message, tmp_path):
    if content:
        (tmp_path / "c.yaml").write_bytes(content)
    (line,) = console(tmp_path, tmp_path / "c.yaml", fails=True).splitlines()
    assert message in line
