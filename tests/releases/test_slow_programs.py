"""The slower programs of the releases' docs."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from tests.releases import manuals
from tests.releases.manuals import RELEASES, ROOT, blocks, files, reader  # noqa: F401
from tests.test_release import QUICK_PAGES
from workflow.console import find
from workflow.experiment.config import Experiment
from workflow.experiment.values import load

pytestmark = pytest.mark.slow
CONFIGS = {
    text: f"{release}:{path}"
    for release in RELEASES
    for path, text in files(release).items()
    if path.endswith(".yaml") and "name" in yaml.safe_load(text)
}
SHOWN = {
    text: f"{page}:{k}" for page, shown in blocks("yaml").items() for k, text in enumerate(shown)
}

# What a page leaves out when it shows a part of a config.
REST = {
    "name": "shown",
    "budget": 1,
    "problems": {"p": {"data": {"file": "train.svm"}, "loss": "squared", "c": 1, "tau_ratio": 1}},
    "methods": {"rcd-v1": None},
}
OWN_METHOD = "class MyMethod:\n    def __init__(self, step): ...\n    def steps(self, state): ...\n"


def snakemake(config, *options):
    Path("config.yaml").write_text(config, encoding="utf-8")
    command = [sys.executable, "-m", "snakemake", "--snakefile", ROOT / "Snakefile", "--cores", "1"]
    done = subprocess.run([*command, "--configfile", "config.yaml", *options], capture_output=True)
    assert done.returncode == 0, (done.stdout + done.stderr).decode()[-2000:]


def without_adelie(config):
    """It needs an environment of its own, which only `make race` builds."""
    peers = config.get("race", {}).get("peers", {})
    for peer in peers.values():
        if "Adelie" in peer["object"]:
            stand_in = "SkglmEstimator" if "Estimator" in peer["object"] else "Skglm"
            peer.update(object=f"workflow.peers:{stand_in}", options={})
    return config


@pytest.fixture
def own_files(reader):  # noqa: F811
    Path("my_methods.py").write_text(blocks("python")["a34eb43:docs/tutorial.md"][0])
    Path("my_module.py").write_text(OWN_METHOD)
    Path("data").mkdir()
    Path("data/spam.svm.bz2").write_bytes(Path("train.svm").read_bytes())


def test_the_history_is_here():
    assert all(map(files, RELEASES)), "run `git fetch --unshallow`"


@pytest.mark.parametrize("page", [page for page in blocks("python") if page not in QUICK_PAGES])
def test_a_page_runs(page, reader):  # noqa: F811
    manuals.run_python(page, reader)


@pytest.mark.parametrize("line", manuals.commands("make"))
def test_a_make_command_has_its_target_and_config(line):
    words = shlex.split(line.partition("&&")[0])
    subprocess.run([*words, "--dry-run"], cwd=ROOT, check=True, capture_output=True)
    configs = {word.removeprefix("CONFIG=") for word in words if word.startswith("CONFIG=")}
    assert all((ROOT / find(Path(config))).is_file() for config in configs - {"config/mine.yaml"})


@pytest.mark.parametrize("config", CONFIGS, ids=CONFIGS.values())
def test_a_shipped_config_is_accepted(config, own_files):
    for name in re.findall(r"\$RCD_DATA/([\w.-]+)", config):  # the user was to put them there
        Path(name).write_bytes(Path("train.svm").read_bytes())
    upgraded = config.replace('object: "examples.methods:CyclicDescent", ', "")  # by the changelog
    given = without_adelie(load(upgraded))
    assert Experiment(given).problems.keys() >= given["problems"].keys()


@pytest.mark.parametrize("config", SHOWN, ids=SHOWN.values())
def test_a_shown_config_is_planned(config, own_files):
    shown = without_adelie(load(config))
    rest = {key: value for key, value in REST.items() if key not in shown}
    if "race" not in shown and "estimator:" in config:
        peers = {"skglm": {"object": "workflow.peers:SkglmEstimator"}}
        rest |= {"methods": {"auto": None}, "race": {"job": "fit", "peers": peers}}
    snakemake(yaml.safe_dump(shown if "name" in shown else shown | rest), "--dry-run")


def test_the_tutorial_leaves_the_files_that_it_names(own_files):
    snakemake(blocks("yaml")["a34eb43:docs/tutorial.md"][0], "--config", "seeds=[0]")
    for name in "report.html", "summary.tex", "panels/mydata/mydata-error-time.pdf":
        assert Path("results/mine", name).stat().st_size
