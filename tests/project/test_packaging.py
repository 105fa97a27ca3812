"""The wheel, lazy imports, and extras that are missing."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import rcd

ROOT = Path(__file__).parents[2]
EXTRAS = ["sklearn", "matplotlib", "pandas"]


def python(code, *args, without=(), **options):
    block = f"import sys; sys.modules.update(dict.fromkeys({without!r})); "
    command = [sys.executable, "-c", block + code, *map(str, args)]
    return subprocess.run(command, capture_output=True, text=True, **{"cwd": ROOT} | options)


def command(*args, **options):
    return python("import runpy; runpy.run_module('rcd', run_name='__main__')", *args, **options)


def test_the_wheel_is_whole_and_runs_elsewhere(tmp_path):
    build = [sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path)
        packed = {name for name in wheel.namelist() if ".dist-info/" not in name}
    sources = {file.relative_to(ROOT).as_posix() for file in ROOT.glob("rcd/**/*.py")}
    assert packed == sources | {"rcd/py.typed", "rcd/__init__.pyi"}
    script = "from importlib.metadata import distribution as d; wheel = d('robust-cd'); "
    script += "print(wheel.version, wheel.locate_file('')); wheel.entry_points['rcd'].load()()"
    out = python(script, "--version", cwd=tmp_path, env=os.environ | {"PYTHONPATH": ""}).stdout
    assert out.split() == [rcd.__version__, ".", "rcd", rcd.__version__]


@pytest.mark.parametrize("name", ["", "solve", "predict", "convert", "fetch"])
def test_help_needs_nothing_heavy(name):
    done = command(*name.split(), "--help", without=["numpy", "numba", "scipy", "tqdm"])
    assert done.returncode == 0 and f"usage: rcd {name}" in done.stdout


def test_the_core_needs_no_extra(tmp_path):
    assert python("from rcd import *; path, LinearModel", without=EXTRAS).returncode == 0
    (data := tmp_path / "data").write_text("1 1:1\n-1 2:1\n")
    done = command("solve", data, "--loss", "logistic", "--c", 0.1, without=EXTRAS)
    assert "converged" in done.stdout and not done.stderr


def test_a_missing_extra_gives_the_install_command():
    assert "pip install 'scikit-learn" in python("import rcd.estimators", without=EXTRAS).stderr
    done = command("solve", "x", "--loss", "squared", "--c", 1, "--plot", "x.png", without=EXTRAS)
    assert done.returncode == 2 and done.stderr.count("\n") == 1 and "pip install" in done.stderr
