"""asv can run each kind of benchmark, and their data are what they claim to be."""

import json
import os
import re
import subprocess
import sys
import timeit
from pathlib import Path

import numpy as np
import pytest

import rcd
from benchmarks import skewed, start

ROOT = Path(__file__).parents[2]
ONE_OF_EACH_KIND = [
    "methods.Coordinate.time_iteration('squared')",  # with a timer of its own
    "methods.Accuracy.track_passes('rcd-v2', 'squared')",
    "start.Generator.peakmem_nesterov",
    "start.ColdStart.timeraw_first_lasso",
]


def test_asv_runs_each_kind_of_benchmark(tmp_path):
    config = json.loads((ROOT / "asv.conf.json").read_text())
    config |= {"repo": str(ROOT), "benchmark_dir": str(ROOT / "benchmarks")}
    (tmp_path / "asv.conf.json").write_text(json.dumps(config))
    env = os.environ | {"ASV_PYTHONPATH": str(ROOT)}
    env |= {"HOME": str(tmp_path), "USERPROFILE": str(tmp_path)}  # `asv machine` writes there

    def asv(*arguments):
        command = [sys.executable, "-m", "asv", *arguments]
        done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    asv("machine", "--yes")
    chosen = [f"--bench={re.escape(name)}" for name in ONE_OF_EACH_KIND]
    output = asv("run", "--python=same", "--quick", "--show-stderr", *chosen)
    assert f"Running {len(ONE_OF_EACH_KIND)} total benchmarks" in output
    assert "failed" not in output


@pytest.mark.parametrize("name", [name for name in vars(start.ColdStart) if "timeraw" in name])
def test_timeit_accepts_each_cold_start(name):
    """They take too long to run them all. `Timer` raises if it cannot compile one."""
    timeit.Timer(*getattr(start.ColdStart(), name)())


def test_skewed_data_have_kddas_traits(tmp_path, monkeypatch):
    monkeypatch.setattr(skewed, "PIECE", 3000)  # less than the fullest column
    skewed.write(tmp_path / "s.rcd", n_samples=8000, n_features=100_000, nnz=288_000)
    A, b = rcd.datasets.open_store(tmp_path / "s.rcd")
    A.check_format()
    assert A.has_canonical_format and A.dtype == np.float32 and (A.data == 1).all()
    assert A.shape == (8000, 100_000) and A.nnz == pytest.approx(288_000, rel=1e-3)
    counts = np.diff(A.indptr)
    assert counts.max() > 3900 and np.median(counts) <= 2
    assert np.mean(b == 1) == pytest.approx(0.85, abs=0.02)
