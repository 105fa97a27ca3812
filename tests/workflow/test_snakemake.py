"""The workflow agrees with Snakemake's options, and fails in few words."""

import re

import pytest
import yaml

from tests.workflow.snake import ROOT, console, snakemake
from workflow.experiment.values import from_command_line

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


def test_timed_jobs_take_all_cores_and_add_to_the_users_slurm_options(tmp_path):
    own = ["--default-resources", "slurm_extra='--qos=long'"]
    plan = snakemake(tmp_path, SMOKE, "--dry-run", *own, cores=3)
    jobs = re.findall(r"^rule run:.*?resources:.*?$", plan, re.M | re.S)
    assert len(jobs) > 1
    assert all("threads: 3" in job and "=--qos=long --exclusive" in job for job in jobs)


def test_config_on_the_command_line_is_read_as_yaml(tmp_path):
    changes = ["theory=false", "seeds=[7]", "problems={lasso: {c: 0.5, methods: [rcd-v1]}}"]
    plan = snakemake(tmp_path, SMOKE, "--dry-run", "--config", *changes)
    assert "rule theory" not in plan
    assert set(re.findall(r"runs/lasso/([\w/-]+).json", plan)) == {"rcd-v1/7"}


def test_names_on_the_command_line_stay_text():
    given = {"name": "true", "p": {"figure": "1", "hard": "true", "c": "1e-3"}, "auto": ""}
    wanted = {"name": "true", "p": {"figure": "1", "hard": True, "c": 0.001}, "auto": None}
    assert from_command_line(given) == wanted


@pytest.mark.parametrize(
    ("content", "message"),
    [("name: x".encode("utf-16"), "not UTF-8"), (b"name: [", "line 1"), (None, "No such file")],
)
def test_a_config_that_cannot_be_read_fails_in_one_line(content, message, tmp_path):
    if content:
        (tmp_path / "c.yaml").write_bytes(content)
    (line,) = console(tmp_path, tmp_path / "c.yaml", fails=True).splitlines()
    assert message in line
