"""config/paper.yaml, scaled down: what it survives, and what it does not do twice."""

import bz2
import io
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import yaml
from sklearn.datasets import dump_svmlight_file

from tests.datasets.loopback import serve
from tests.workflow.snake import ROOT, append, checkout, console, planned, snakemake
from workflow.experiment import code
from workflow.experiment.jobs import measuring

PAPER = ROOT / "config/paper.yaml"
METHODS = ["rcd-v1", "ucdc-v1"]  # of its five, to save time
SUMMARY = "results/paper/summary.csv"


def compressed_data(seed):
    rng = np.random.default_rng(seed)
    A = rng.normal(size=(400, 30))
    dump_svmlight_file(
        A, np.sign(A[:, 0] + rng.normal(size=400)), text := io.BytesIO(), zero_based=False
    )
    return bz2.compress(text.getvalue())


def scaled_down(url):
    config = yaml.safe_load(PAPER.read_text(encoding="utf-8")) | {"budget": 0.1}
    lasso = {"n_features": 200, "n_samples": 50, "density": 0.2, "n_nonzero": 2}
    config["problems"]["lasso"] |= {"data": {"nesterov": lasso}, "budget": 0.1}
    for name in "webspam", "kdda":
        config["problems"][name]["data"] = {"url": f"{url}{name}.bz2"}
    return config | {"methods": {name: config["methods"][name] for name in METHODS}}


def finished(folder):
    return {path: path.stat().st_mtime_ns for path in folder.glob("results/paper/runs/*/*/0.json")}


def kill_after_two_runs(folder, root, env):
    command = [sys.executable, "-m", "snakemake", SUMMARY, "--snakefile", root / "Snakefile"]
    command += ["--cores", "2", "--configfile", "config.yaml"]
    with subprocess.Popen(command, cwd=folder, env=os.environ | env, start_new_session=True) as run:
        while len(finished(folder)) < 3 and run.poll() is None:
            time.sleep(0.05)
        os.killpg(run.pid, signal.SIGKILL)
    return dict(sorted(finished(folder).items(), key=lambda item: item[1])[:2])


@pytest.mark.slow
def test_a_cut_file_a_kill_and_an_edit_to_auto_redo_no_finished_run(tmp_path):
    root = checkout(tmp_path / "checkout")
    whole = compressed_data(1)
    env = {"RCD_DATA": str(tmp_path / "cache")}
    options = {"root": root, "env": env}
    with serve({"webspam.bz2": compressed_data(0), "kdda.bz2": whole[:-99]}) as server:
        config = scaled_down(server.url)
        output = snakemake(tmp_path, config, SUMMARY, **options, fails=True)
        assert re.search(r"kdda.bz2.*truncated", output) and "Timing" not in output
        kdda = Path(re.search(r"move \S+ to (\S+kdda.bz2);", output)[1])
        kdda.write_bytes(whole)  # as if downloaded by hand
        before = kill_after_two_runs(tmp_path, root, env)
    append(root / "rcd/_auto/anderson.py")
    snakemake(tmp_path, config, SUMMARY, **options)
    assert len(before) == 2 and before.items() < finished(tmp_path).items()
    assert len(finished(tmp_path)) == 3 * len(METHODS)

    before = finished(tmp_path)
    kdda.write_bytes(whole[:-99])
    assert "Timing" not in snakemake(tmp_path, config, SUMMARY, **options, fails=True)
    kdda.write_bytes(compressed_data(2))
    assert planned(tmp_path, config, SUMMARY, **options)["run"] == len(METHODS)
    kdda.write_bytes(whole)
    assert planned(tmp_path, config, SUMMARY, **options) == {}
    assert finished(tmp_path) == before


def test_one_figure_needs_only_its_own_problems(tmp_path):
    jobs = planned(tmp_path, PAPER, "results/paper/figures/fig1.png")
    assert jobs == {"generate": 1, "reference": 1, "run": 5, "figure_1": 1, "total": 8}


def test_the_plan_names_the_data_and_totals_the_needs(tmp_path, monkeypatch):
    monkeypatch.setenv("RCD_DATA", str(tmp_path))
    (tmp_path / "kdda.bz2").touch()
    plan = console(tmp_path, "paper", "plan", "--no-hooks")
    assert f"kdda: kdda, found at {tmp_path}/kdda.bz2; a store of about 3.6 GB" in plan
    assert "webspam: webspam, not found" in plan
    hours = (5 * 10_000 + 10 * 3600) / 3600
    assert f"at most {hours:.1f} hours of timed runs in all, and 8.0 hours to certify" in plan
    disk, memory = (float(re.search(rf"{w}: about (\S+) GB", plan)[1]) for w in ("Disk", "Memory"))
    assert disk > 15.6 + 3.6 + 1.3 and memory > 15.6


def test_a_methods_code_is_all_that_it_imports_and_no_library(tmp_path, monkeypatch):
    files = {
        "solo.py": "import numpy\nimport rcd\ndef make():\n    from kit.steps import size\n",
        "kit/__init__.py": "",
        "kit/steps.py": "from . import rules\nfrom .. import beyond\nsize = 1",
        "kit/rules.py": "import kit.steps\nimport not_installed",
        "unused.py": "",
    }
    (tmp_path / "kit").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    assert code.of_object("solo:make") == (str(tmp_path / "solo.py"), str(tmp_path / "kit"))


def test_a_method_of_the_field_counts_its_own_file_and_no_others():
    def files(spec):
        return {source.rpartition("/")[2] for source in measuring(spec) if "rcd/methods" in source}

    shared = {"__init__.py", "_shared.py", "_support_parts.py"}
    assert files({"preset": "rcd-support"}) == shared | {"rcd_support.py"}
    assert files({"parts": {"sampling": "SupportSampling"}}) == shared
    assert files({"preset": "rcd-v2"}) == set()


def test_auto_counts_for_itself_and_for_a_users_code_which_may_call_it():
    def runs_auto(spec):
        return any(source.endswith("rcd/_auto") for source in measuring(spec))

    assert runs_auto({"preset": "auto"}) and runs_auto({"object": "examples.methods:Fista"})
    assert not runs_auto({"preset": "rcd-v2"})
    assert not runs_auto({"object": "workflow.peers:ScikitLearn"})


def test_only_what_runs_is_in_a_checksum(tmp_path):
    texts = ["def f():\n  return 1", 'def f():\n    """Why."""\n    return (1)  # so', "f = 2"]
    for number, text in enumerate(texts):
        (tmp_path / f"{number}.py").write_text(text)
    first, reworded, other = (code.checksum(str(tmp_path / f"{k}.py")) for k in range(3))
    assert first == reworded != other
